//! The output directory of a fit.

mod destination;
mod number;
mod sheet;
mod summary;
mod tables;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::Fit;

pub use destination::Destination;
pub use number::significant;
pub use sheet::{Cells, Sheet};

pub(crate) const MODEL_FILE: &str = "model.mmsb";

type Writer = fn(&Fit, &mut Sheet<File>) -> io::Result<()>;

/// A file of the directory: its name, whether a fit has it, and what writes it.
struct Part(&'static str, fn(&mmsb_model::Fit) -> bool, Writer);

/// `summary.json` is last: where files must be moved into place one by one, it marks the directory as whole.
const PARTS: &[Part] = &[
    Part("memberships.csv", |_| true, tables::memberships),
    Part("shares.csv", |_| true, tables::shares),
    Part("groups.csv", |_| true, tables::groups),
    Part("blocks.csv", |_| true, tables::blocks),
    Part("trace.csv", |_| true, tables::trace),
    Part(
        "activities.csv",
        |fit| fit.model == mmsb_model::Model::DegreeCorrected,
        tables::activities,
    ),
    Part(
        "preferences.csv",
        |fit| fit.best().preferences.is_some(),
        tables::preferences,
    ),
    Part(
        "intervals.csv",
        |fit| fit.posterior.is_some(),
        tables::intervals,
    ),
    Part("moved.csv", |fit| fit.prior.is_some(), tables::moved),
    Part(
        "selection.csv",
        |fit| fit.selection.is_some(),
        tables::selection,
    ),
    Part(
        "report.html",
        |_| true,
        |fit, sheet| sheet.raw().write_all(fit.report().as_bytes()),
    ),
    Part(
        MODEL_FILE,
        |_| true,
        |fit, sheet| mmsb_store::write_model(sheet.raw(), &fit.network, &fit.inner),
    ),
    Part(
        "summary.json",
        |_| true,
        |fit, sheet| summary::write(fit, sheet.raw()),
    ),
];

/// Writes every file into an empty directory. Returns whether any name was guarded against spreadsheets.
fn write_parts(fit: &Fit, directory: &Path, raw_names: bool) -> io::Result<bool> {
    let write = |Part(name, _, write): &Part| {
        let mut sheet = Sheet::new(File::create(directory.join(name))?, raw_names);
        write(fit, &mut sheet).map(|()| sheet.guarded())
    };
    PARTS
        .par_iter()
        .with_max_len(1)
        .filter(|part| part.1(&fit.inner))
        .map(write)
        .try_reduce(|| false, |a, b| Ok(a || b))
}
