//! The files of the output directory.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use mmsb_graph::Network;
use mmsb_model::{extra_files, facts};
use rayon::prelude::*;

use super::sheet::{Sheet, buffered_cells};
use super::summary::summary_json;
use super::tables;
use crate::fitted::Fit;
use crate::report::SEARCH_NODES;
use crate::stored::MODEL_FILE;

type Condition = fn(&mmsb_model::Fit) -> bool;
type Writer = fn(&Fit, &mut Sheet<File>) -> io::Result<()>;

/// A file of the directory.
struct Part {
    name: &'static str,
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

/// Those that any model may have.
const PARTS: &[Part] = &[
    Part::new("memberships.csv", tables::memberships),
    Part::new("shares.csv", tables::shares),
    Part::new("members.csv", tables::members),
    Part::new("levels.csv", tables::levels).only_if(|fit| !fit.levels.is_empty()),
    Part::new("groups.csv", tables::groups),
    Part::new("blocks.csv", tables::blocks),
    Part::new("trace.csv", tables::trace),
    Part::new("moved.csv", tables::moved).only_if(|fit| fit.prior.is_some()),
    Part::new("selection.csv", tables::selection).only_if(|fit| fit.selection.is_some()),
    Part::new("report.html", report),
    Part::new(MODEL_FILE, model),
    Part::new("summary.json", summary),
];

/// The name of every file that a fit may have. `summary.json` is last: where files must be moved into
/// place one by one, it marks the directory as whole.
pub fn file_names() -> Vec<&'static str> {
    let extra = extra_files().map(|file| file.name);
    extra.chain(PARTS.iter().map(|part| part.name)).collect()
}

/// About so many long tables are written side by side, and a number takes about this much text.
const LONG_TABLES: usize = 3;
const NUMBER_BYTES: usize = 12;
/// What the report, the overview and the list of members need for each node, and for pictures.
const REPORT_BYTES_A_NODE: usize = 90;
const REPORT_BYTES: usize = 4_000_000;
/// And for each node that can be searched for.
const SEARCH_BYTES_A_NODE: usize = 400;

/// About how much memory it takes to write a fit of this network, beside the fit itself.
pub fn writing_bytes(network: &Network) -> u64 {
    let nodes = network.nodes();
    let name_bytes: usize = network.names.iter().map(str::len).sum();
    let cell_bytes = NUMBER_BYTES + name_bytes / nodes.max(1) / 2;

    let tables = LONG_TABLES * buffered_cells() * cell_bytes;
    let search = SEARCH_BYTES_A_NODE * nodes.min(SEARCH_NODES);
    (tables + search + REPORT_BYTES_A_NODE * nodes + REPORT_BYTES) as u64
}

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
    let extra = facts(fit.inner.model).extra_files;
    let write = |name: &str| {
        let mut sheet = Sheet::new(File::create(directory.join(name))?, raw_names);
        if let Some(part) = PARTS.iter().find(|part| part.name == name) {
            (part.write)(fit, &mut sheet)?;
        }
        if let Some(file) = extra.iter().find(|file| file.name == name) {
            tables::extra(fit, file, &mut sheet)?;
        }
        Ok(sheet.guarded())
    };

    let wanted = PARTS.iter().filter(|part| (part.is_wanted)(&fit.inner));
    let mut names: Vec<&str> = wanted.map(|part| part.name).collect();
    names.extend(extra.iter().map(|file| file.name));
    let written = names.into_par_iter().with_max_len(1).map(write);
    written.try_reduce(|| false, |a, b| Ok(a || b))
}
