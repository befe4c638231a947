//! The command line.

mod assign;
mod cluster;
mod completions;
mod console;
mod evaluate;
mod export;
mod fit;
mod fit_flags;
mod info;
mod one_file;
mod out_flags;
mod overview;
mod predict;
mod read_flags;
mod report;
mod simulate;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use mmsb_graph::ReadError;

#[derive(Debug, Parser)]
#[command(
    name = "mmsb",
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

pub fn run() -> ExitCode {
    let result = match Command::parse() {
        Command::Fit(fit) => fit.run(),
        Command::Info(info) => info.run(),
        Command::Predict(predict) => predict.run(),
        Command::Assign(assign) => assign.run(),
        Command::Evaluate(evaluate) => evaluate.run(),
        Command::Simulate(simulate) => simulate.run(),
        Command::Report(report) => report.run(),
        Command::Export(export) => export.run(),
        Command::Completions(completions) => completions.run(),
        Command::Cluster(cluster) => cluster.run(),
    };
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    // Nothing more can be done if standard error is closed too.
    let _ = writeln!(io::stderr(), "error: {error:#}");
    ExitCode::from(if is_usage(&error) { 2 } else { 1 })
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
