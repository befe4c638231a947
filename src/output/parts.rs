//! Writes the output directory. Each member of a team writes a piece of each.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use mmsb_graph::Network;
use mmsb_model::{ByNode, Engine, Tuning, facts};
use mmsb_store::Front;
use rayon::prelude::*;

use super::catalogue::{REPORT_FILE, SUMMARY_FILE, TABLES, Table, Writers};
use super::sheet::{Sheet, buffered_cells};
use super::summary::summary_of;
use super::tables::Piece;
use crate::census::Census;
use crate::fit_part::FitPart;
use crate::overview::overview;
use crate::report::{self, SEARCH_NODES};
use crate::stored::MODEL_FILE;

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

pub type Fill<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;

/// Takes one member's pieces. A file is its pieces by round, and within a round by member.
pub trait Pieces: Sync {
    /// A file's rounds come in order.
    ///
    /// # Errors
    /// If the piece cannot be kept, or `fill` fails.
    fn write(&self, name: &'static str, round: usize, fill: Fill<'_>) -> io::Result<()>;
}

/// What the user should hear of a directory that was written.
#[derive(Clone, Debug)]
pub struct Written {
    /// The summary for a terminal.
    pub overview: String,
    /// Whether a spreadsheet would run some name as a formula.
    pub has_formulas: bool,
}

struct Writer<'a> {
    held: FitPart<'a>,
    pieces: &'a dyn Pieces,
    raw_names: bool,
    has_formulas: AtomicBool,
}

/// Writes this member's pieces of every file. Waits for the whole team.
///
/// # Errors
/// If a piece cannot be kept, or a member is lost.
pub fn write_pieces(
    held: FitPart<'_>,
    pieces: &dyn Pieces,
    raw_names: bool,
) -> io::Result<Written> {
    let writer = Writer {
        held,
        pieces,
        raw_names,
        has_formulas: false.into(),
    };
    let (overview, alone) = rayon::join(|| writer.together(), || writer.alone());
    alone?;
    Ok(Written {
        overview: overview?,
        has_formulas: held.part.team.any(writer.has_formulas.into_inner())?,
    })
}

impl Writer<'_> {
    fn is_first(&self) -> bool {
        self.held.part.team.rank() == 0
    }

    fn sheet(
        &self,
        name: &'static str,
        round: usize,
        write: impl Fn(&mut Piece<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        self.pieces.write(name, round, &mut |piece| {
            let piece: &mut dyn Write = piece;
            let mut sheet =
                Sheet::new(piece, self.raw_names).continued(round > 0 || !self.is_first());
            write(&mut sheet)?;
            self.has_formulas
                .fetch_or(sheet.has_formulas(), Ordering::Relaxed);
            Ok(())
        })
    }

    fn table(&self, table: &Table) -> io::Result<()> {
        if table.writers == Writers::First && !self.is_first() {
            return Ok(());
        }
        let mut files = table.files(self.held.fit);
        files.try_for_each(|(name, mode)| {
            self.sheet(name, 0, |sheet| (table.write)(self.held, mode, sheet))
        })
    }

    /// The tables that need no other member, side by side.
    fn alone(&self) -> io::Result<()> {
        let FitPart { part, fit } = self.held;
        let tables = TABLES
            .par_iter()
            .with_max_len(1)
            .filter(|table| table.writers != Writers::Team);
        tables.try_for_each(|table| self.table(table))?;

        for file in facts(fit.model).extra_files {
            let table = (file.table)(part.network, fit);
            for round in 0..table.rounds {
                self.sheet(file.name, round, |sheet| {
                    sheet.node_table(part.network.nodes(), &table, round)
                })?;
            }
        }
        Ok(())
    }

    /// All other files, in turn. Returns the overview.
    fn together(&self) -> io::Result<String> {
        for table in TABLES.iter().filter(|table| table.writers == Writers::Team) {
            self.table(table)?;
        }

        let census = Census::new(self.held)?;
        let page = report::render(&census)?;
        let overview = overview(&census)?;
        if self.is_first() {
            let summary = summary_of(self.held, census.edges, census.targets);
            self.pieces
                .write(SUMMARY_FILE, 0, &mut |piece| writeln!(piece, "{summary}"))?;
            self.pieces.write(REPORT_FILE, 0, &mut |piece| {
                piece.write_all(page.as_bytes())
            })?;
        }
        drop(census);

        self.model(page)?;
        Ok(overview)
    }

    /// A large fit, and any that several members hold, is stored in parts. A timeline is not cut by node.
    fn model(&self, report: String) -> io::Result<()> {
        let FitPart { part, fit } = self.held;
        let is_large =
            fit.engine == Engine::Sparse && part.nodes >= Tuning::default().sizes.large_nodes;
        if part.team.is_solo() && (!is_large || part.network.timed) {
            return self.pieces.write(MODEL_FILE, 0, &mut |piece| {
                mmsb_store::write_model(piece, part.network, fit)
            });
        }

        let front = Front {
            network: part.network.skeleton(),
            fit: fit.take_apart().0,
            nodes: part.nodes,
            widths: self.held.widths()?,
            report,
        };
        self.pieces.write(MODEL_FILE, 0, &mut |piece| {
            if self.is_first() {
                mmsb_store::write_front(&mut *piece, &front)?;
            }
            mmsb_store::write_parts(piece, part, fit)
        })
    }
}
