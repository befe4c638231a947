//! The command line.

mod info;
mod read_flags;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use mmsb_graph::ReadError;

#[derive(Debug, Parser)]
#[command(name = "mmsb", version, about)]
enum Command {
    Info(info::Info),
}

pub fn run() -> ExitCode {
    let result = match Command::parse() {
        Command::Info(info) => info.run(),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    // Nothing more can be done if standard error is closed too.
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::from(if error.is::<ReadError>() { 2 } else { 1 })
}
