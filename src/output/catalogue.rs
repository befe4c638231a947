//! Which files the output directory has, and what their columns hold.

use std::io::{self, Write};

use mmsb_graph::Mode;
use mmsb_model::{ExtraFile, Fit, RowWriter, extra_files, facts};

use self::Kind::{Real, Text, Whole};
use super::sheet::Sheet;
use super::tables::{self, Piece};
use crate::fit_part::FitPart;
use crate::stored::MODEL_FILE;

pub(super) const REPORT_FILE: &str = "report.html";
pub const SUMMARY_FILE: &str = "summary.json";

/// What a column holds.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Text,
    Whole,
    Real,
}

/// Who writes a table's rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Writers {
    /// Each member those of its own nodes.
    Each,
    /// The first member alone.
    First,
    /// All members, in calls that wait for each other.
    Team,
}

type WriteTable = fn(FitPart<'_>, Mode, &mut Piece<'_>) -> io::Result<()>;

pub(super) struct Table {
    name: &'static str,
    /// That of its twin for the targets of two modes, if it has one.
    twin: Option<&'static str>,
    pub writers: Writers,
    is_wanted: fn(&Fit) -> bool,
    pub write: WriteTable,
    /// The last stands for all further columns.
    columns: &'static [Kind],
}

impl Table {
    const fn new(name: &'static str, writers: Writers, write: WriteTable) -> Self {
        Self {
            name,
            twin: None,
            writers,
            is_wanted: |_| true,
            write,
            columns: &[Text, Real],
        }
    }

    const fn and(self, twin: &'static str) -> Self {
        Self {
            twin: Some(twin),
            ..self
        }
    }

    const fn of(self, columns: &'static [Kind]) -> Self {
        Self { columns, ..self }
    }

    const fn only_if(self, is_wanted: fn(&Fit) -> bool) -> Self {
        Self { is_wanted, ..self }
    }

    /// The files that a fit has of it.
    pub fn files(&self, fit: &Fit) -> impl Iterator<Item = (&'static str, Mode)> {
        let names = [Some(self.name), self.twin.filter(|_| fit.modes.is_some())];
        let is_wanted = (self.is_wanted)(fit);
        names
            .into_iter()
            .flatten()
            .zip(Mode::BOTH)
            .filter(move |_| is_wanted)
    }
}

/// Those that any model may have.
pub(super) const TABLES: &[Table] = &[
    Table::new("memberships.csv", Writers::Each, tables::memberships)
        .of(&[Text, Text, Real])
        .and("memberships-targets.csv"),
    Table::new("shares.csv", Writers::Each, tables::shares)
        .of(&[Text, Text, Real])
        .and("shares-targets.csv"),
    Table::new("members.csv", Writers::Team, tables::members)
        .of(&[Text, Text, Real])
        .and("members-targets.csv"),
    Table::new("levels.csv", Writers::Each, tables::levels)
        .of(&[Text, Whole])
        .and("levels-targets.csv")
        .only_if(|fit| !fit.levels.is_empty()),
    Table::new("groups.csv", Writers::Team, tables::groups)
        .of(&[Text, Whole, Real])
        .and("groups-targets.csv"),
    Table::new("blocks.csv", Writers::First, tables::blocks),
    Table::new("trace.csv", Writers::First, tables::trace).of(&[Whole, Real]),
    Table::new("moved.csv", Writers::Team, tables::moved)
        .of(&[Text, Real, Text])
        .only_if(|fit| fit.prior.is_some()),
    Table::new("selection.csv", Writers::First, tables::selection)
        .of(&[Whole, Text, Real])
        .only_if(|fit| fit.selection.is_some()),
    Table::new("attributes.csv", Writers::First, tables::attributes)
        .and("attributes-targets.csv")
        .only_if(|fit| !fit.associations.is_empty()),
    Table::new("effects.csv", Writers::First, tables::effects)
        .of(&[Text, Text, Text, Real])
        .only_if(|fit| fit.effects.is_some()),
];

/// The name of every file that a fit may have. The summary is last: where files must be moved into
/// place one by one, it marks the directory as whole.
pub fn file_names() -> Vec<&'static str> {
    let mut names: Vec<&str> = extra_files().map(|file| file.name).collect();
    names.sort_unstable();
    names.dedup();

    names.extend(
        TABLES
            .iter()
            .flat_map(|table| [Some(table.name), table.twin])
            .flatten(),
    );
    names.extend([REPORT_FILE, MODEL_FILE, SUMMARY_FILE]);
    names
}

/// The CSV files that a fit has.
pub fn table_names(fit: &Fit) -> Vec<&'static str> {
    let common = TABLES
        .iter()
        .flat_map(|table| table.files(fit))
        .map(|(name, _)| name);
    common
        .chain(facts(fit.model).extra_files.iter().map(|file| file.name))
        .collect()
}

fn common_table(fit: &Fit, name: &str) -> Option<(&'static Table, Mode)> {
    TABLES.iter().find_map(|table| {
        let (_, mode) = table.files(fit).find(|&(file, _)| file == name)?;
        Some((table, mode))
    })
}

fn extra_file(fit: &Fit, name: &str) -> Option<&'static ExtraFile> {
    facts(fit.model)
        .extra_files
        .iter()
        .find(|file| file.name == name)
}

/// Writes one of a whole fit's [`table_names`], with its names as they are.
pub fn write_table(fit: &crate::fitted::Fit, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let held = fit.whole();
    if let Some((table, mode)) = common_table(held.fit, name) {
        return (table.write)(held, mode, &mut Sheet::new(out, true));
    }

    let file = extra_file(held.fit, name).ok_or(io::ErrorKind::NotFound)?;
    let table = (file.table)(held.part.network, held.fit);
    for round in 0..table.rounds {
        let mut sheet = Sheet::new(&mut *out, true).continued(round > 0);
        sheet.node_table(held.part.nodes, &table, round)?;
    }
    Ok(())
}

/// The text of one table, with its names as they are; `None` if the fit has no such file.
pub fn table_text(fit: &crate::fitted::Fit, name: &str) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    write_table(fit, name, &mut text).ok()?;
    Some(text)
}

/// For one of a whole fit's [`table_names`]. The last kind stands for all further columns.
pub fn column_kinds(fit: &crate::fitted::Fit, name: &str) -> Vec<Kind> {
    let (network, fit) = fit.parts();
    if let Some((table, _)) = common_table(fit, name) {
        let has_relation = name == "blocks.csv" && network.relations.len() > 1;
        let first: &[Kind] = if has_relation { &[Text] } else { &[] };
        return [first, table.columns].concat();
    }

    // A model's own table shows its kinds by writing a row.
    let mut first_row = KindsOfCells(Vec::new());
    if let Some(file) = extra_file(fit, name) {
        let table = (file.table)(network, fit);
        for node in 0..network.nodes() {
            (table.write)(0, node, &mut first_row);
            if !first_row.0.is_empty() {
                return first_row.0;
            }
        }
    }
    vec![Text]
}

struct KindsOfCells(Vec<Kind>);

impl RowWriter for KindsOfCells {
    fn name(&mut self, _: &str) {
        self.0.push(Text);
    }

    fn number(&mut self, _: f64) {
        self.0.push(Real);
    }

    fn end_row(&mut self) {}
}
