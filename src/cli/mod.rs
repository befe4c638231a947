//! The command line.

mod assign;
mod buckets;
mod cluster;
mod completions;
mod console;
mod evaluate;
mod export;
mod fit;
mod fit_flags;
mod info;
mod one_file;
mod option_flags;
mod out_flags;
mod predict;
mod refusal;
mod report;
mod simulate;
mod target;

use std::ffi::OsString;
use std::io;

use clap::{CommandFactory, Parser};
use mmsb_graph::ReadError;

#[derive(Debug, Parser)]
#[command(
    name = "mmsb",
    bin_name = "mmsb",
    version,
    about,
    after_help = "Example:\n  mmsb fit links.csv -k 4 -o groups"
)]
enum Command {
    Fit(Box<fit::Fit>),
    Info(info::Info),
    Predict(predict::Predict),
    Assign(assign::Assign),
    Evaluate(evaluate::Evaluate),
    Simulate(simulate::Simulate),
    Report(report::Report),
    Export(export::Export),
    Completions(completions::Completions),
    #[command(flatten)]
    Cluster(Box<cluster::Cluster>),
}

/// The first word is the program's name. Returns the exit status.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Command::parse_from(words) {
        Command::Fit(fit) => fit.run(),
        Command::Info(info) => info.run(),
        Command::Predict(predict) => predict.run(),
        Command::Assign(assign) => assign.run(),
        Command::Evaluate(evaluate) => evaluate.run(),
        Command::Simulate(simulate) => simulate.run(),
        Command::Report(report) => report.run(),
        Command::Export(export) => export.run(),
        Command::Completions(completions) => completions.run(Command::command()),
        Command::Cluster(cluster) => cluster.run(),
    };

    match result {
        Ok(()) => 0,
        // The reader has seen enough, as `head` does.
        Err(error) if is_broken_pipe(&error) => 0,
        Err(error) => {
            cluster::write_fatal(&format!("{error:#}"));
            if is_usage(&error) { 2 } else { 1 }
        }
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe)
}

/// Whether the user's input or options are at fault.
fn is_usage(error: &anyhow::Error) -> bool {
    error.is::<ReadError>()
        || matches!(error.downcast_ref(), Some(mmsb::Error::Input(_)))
        || error
            .downcast_ref()
            .is_some_and(mmsb_model::Error::is_usage)
        || cluster::is_usage(error)
}
