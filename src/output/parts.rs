//! The files of the output directory.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use mmsb_model::Model;
use rayon::prelude::*;

use super::sheet::Sheet;
use super::summary::summary_json;
use super::tables;
use crate::fitted::Fit;
use crate::stored::MODEL_FILE;

type Condition = fn(&mmsb_model::Fit) -> bool;
type Writer = fn(&Fit, &mut Sheet<File>) -> io::Result<()>;

/// A file of the directory.
pub struct Part {
    pub name: &'static str,
    is_wanted: Condition,
    write: Writer,
}

impl Part {
    const fn new(name: &'static str, write: Writer) -> Self {
        Self {
            name,
            is_wanted: |_| true,
            write,
        }
    }

    const fn only_if(self, is_wanted: Condition) -> Self {
        Self { is_wanted, ..self }
    }
}

/// `summary.json` is last: where files must be moved into place one by one, it marks the directory as whole.
pub const PARTS: &[Part] = &[
    Part::new("memberships.csv", tables::memberships),
    Part::new("shares.csv", tables::shares),
    Part::new("groups.csv", tables::groups),
    Part::new("blocks.csv", tables::blocks),
    Part::new("trace.csv", tables::trace),
    Part::new("activities.csv", tables::activities)
        .only_if(|fit| fit.model == Model::DegreeCorrected),
    Part::new("preferences.csv", tables::preferences)
        .only_if(|fit| fit.best().preferences.is_some()),
    Part::new("intervals.csv", tables::intervals).only_if(|fit| fit.posterior.is_some()),
    Part::new("moved.csv", tables::moved).only_if(|fit| fit.prior.is_some()),
    Part::new("selection.csv", tables::selection).only_if(|fit| fit.selection.is_some()),
    Part::new("report.html", report),
    Part::new(MODEL_FILE, model),
    Part::new("summary.json", summary),
];

fn report(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    sheet.raw().write_all(fit.report().as_bytes())
}

fn model(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    mmsb_store::write_model(sheet.raw(), &fit.network, &fit.inner)
}

fn summary(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    writeln!(sheet.raw(), "{}", summary_json(fit))
}

/// Writes every file into an empty directory. Returns whether any name was guarded against spreadsheets.
pub fn write_parts(fit: &Fit, directory: &Path, raw_names: bool) -> io::Result<bool> {
    let write = |part: &Part| {
        let file = File::create(directory.join(part.name))?;
        let mut sheet = Sheet::new(file, raw_names);
        (part.write)(fit, &mut sheet)?;
        Ok(sheet.guarded())
    };

    PARTS
        .par_iter()
        .with_max_len(1)
        .filter(|part| (part.is_wanted)(&fit.inner))
        .map(write)
        .try_reduce(|| false, |a, b| Ok(a || b))
}
