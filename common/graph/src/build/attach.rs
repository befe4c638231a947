//! Matches tables of attributes to a network's nodes.

use mmsb_team::Team;
use rayon::prelude::*;

use super::scattered::Scattered;
use crate::error::{Result, refuse};
use crate::side::{NodeColumn, NodeTable, read_nodes};
use crate::text::{counted, listed, quoted};
use crate::{Files, Mode, Names, ReadError, ReadOptions, Reading};

/// The rows of a run are looked up by one thread.
const ROWS_PER_TASK: usize = 1 << 14;

/// A column for each attribute so far, with a cell for each own node.
pub struct Attached<'a> {
    team: &'a dyn Team,
    scattered: &'a Scattered,
    pub columns: Vec<NodeColumn>,
}

impl<'a> Attached<'a> {
    pub fn new(team: &'a dyn Team, scattered: &'a Scattered) -> Self {
        Self {
            team,
            scattered,
            columns: Vec::new(),
        }
    }

    fn names(&self) -> &'a Names {
        &self.scattered.network.names
    }

    /// The columns have a row for each of some nodes of the whole network.
    pub fn add_by_number(&mut self, nodes: &[u32], columns: Vec<NodeColumn>) {
        let mut rows = vec![None; self.names().len()];
        for (row, node) in (0..).zip(nodes) {
            if let Some(own) = rows.get_mut(node.wrapping_sub(self.scattered.first) as usize) {
                *own = Some(row);
            }
        }
        self.add(&rows, columns);
    }

    /// The tables that the options name. A member keeps only its own nodes' rows.
    pub fn add_files(
        &mut self,
        files: &dyn Files,
        options: &ReadOptions,
        reading: &mut Reading,
    ) -> Result<()> {
        if options.target_nodes.is_some() && !self.scattered.network.two_mode {
            refuse!("--target-nodes is for a network of two modes; give --two-mode, or --nodes");
        }

        let tables = [
            (
                &options.nodes,
                options.target_nodes.as_ref().map(|_| Mode::Sources),
            ),
            (&options.target_nodes, Some(Mode::Targets)),
        ];
        for (path, mode) in tables {
            let Some(path) = path else { continue };
            let directory = self.scattered.directory(self.team);
            let known = |names: &[&str]| {
                let [sources, targets] =
                    Mode::BOTH.map(|mode| directory.of(mode).resolve_all(names));
                Ok(sources?
                    .into_iter()
                    .zip(targets?)
                    .filter_map(|(a, b)| a.or(b))
                    .count())
            };
            let is_own = |name: &str| self.team.is_solo() || self.names().resolve(name).is_some();

            let table = read_nodes(files, path, &known, &is_own)?;
            self.add_table(table, mode, reading)
                .map_err(|error| error.in_file(path))?;
        }
        Ok(())
    }

    /// A table that is for no one `mode` names a source where there is one, and else a target.
    pub fn add_table(
        &mut self,
        table: NodeTable,
        mode: Option<Mode>,
        reading: &mut Reading,
    ) -> Result<()> {
        let mut rows = vec![None; self.names().len()];
        for each in Mode::BOTH
            .into_iter()
            .filter(|&each| mode.is_none_or(|only| only == each))
        {
            ReadError::agree(self.team, self.match_rows(&table, each, &mut rows))?;
        }
        if mode.is_none() && self.scattered.network.two_mode {
            self.prefer_sources(&table, &mut rows, reading)?;
        }

        let mut matched = rows.iter().flatten().count();
        let mut nodes = mode.map_or(rows.len(), |mode| self.names().of(mode).len());
        self.team.add_up([&mut matched, &mut nodes])?;
        if matched == 0 {
            return Err(self.mismatch(&table)?);
        }

        let [lacking, extra] = [nodes - matched, table.rows.saturating_sub(matched)];
        if lacking > 0 {
            reading.note(format!(
                "the table of nodes lacks {} of the network",
                counted(lacking, "node")
            ));
        }
        if extra > 0 {
            reading.note(format!(
                "the table of nodes has {} that the network lacks",
                counted(extra, "node")
            ));
        }
        if table.has_more {
            reading.warn(format!(
                "only the first {} attributes of the table of nodes are kept",
                table.columns.len()
            ));
        }

        self.add(&rows, table.columns);
        Ok(())
    }

    /// Notes the table's row for each own node of a mode.
    fn match_rows(&self, table: &NodeTable, mode: Mode, rows: &mut [Option<u32>]) -> Result<()> {
        let names = self.names();
        let own = names.of(mode);

        // A table is often in the order of the names, and the next node then needs no search.
        let find = |next: &mut usize, row: usize| {
            let name = table.names.get(row);
            let node = match own.contains(next) && names.get(*next) == name {
                true => *next,
                false => names.resolve_in(mode, name)? as usize,
            };
            *next = node + 1;
            Some(node as u32)
        };
        let all = (0..table.names.len())
            .into_par_iter()
            .with_min_len(ROWS_PER_TASK);
        let nodes: Vec<Option<u32>> = all.map_init(|| 0, find).collect();

        for (row, node) in (0..).zip(nodes) {
            if node.is_some_and(|node| rows[node as usize].replace(row).is_some()) {
                let name = quoted(table.names.get(row as usize));
                let cause = format!("the node {name} has a second row; give each node one");
                return Err(ReadError::new(cause).at(table.line(row)));
            }
        }
        Ok(())
    }

    fn prefer_sources(
        &self,
        table: &NodeTable,
        rows: &mut [Option<u32>],
        reading: &mut Reading,
    ) -> Result<()> {
        let (of_sources, of_targets) = rows.split_at_mut(self.names().of(Mode::Sources).len());
        let mut taken = self.team.concat(
            of_sources
                .iter()
                .flatten()
                .map(|&row| table.place(row))
                .collect(),
        )?;
        taken.sort_unstable();

        let is_taken = |row: &mut u32| taken.binary_search(&table.place(*row)).is_ok();
        let mut shared = of_targets
            .iter_mut()
            .filter_map(|row| row.take_if(is_taken))
            .count();
        self.team.add_up([&mut shared])?;
        if shared > 0 {
            reading.warn(format!(
                "the table of nodes has {} of both a source and a target, taken for the source; --target-nodes gives the targets a table",
                counted(shared, "name")
            ));
        }
        Ok(())
    }

    fn mismatch(&self, table: &NodeTable) -> Result<ReadError> {
        const SHOWN: usize = 3;

        let own: Vec<&str> = self.names().iter().take(SHOWN).collect();
        let known = self.team.gather_texts(&own)?.concat();
        Ok(ReadError::new(format!(
            "the table names no node of the network: its first column has {}, and the network has {}; put the nodes' names first, spelled as in the network",
            listed(&table.first_names),
            listed(known.iter().take(SHOWN))
        )))
    }

    /// A later value of an attribute replaces an earlier one.
    fn add(&mut self, rows: &[Option<u32>], columns: Vec<NodeColumn>) {
        for column in columns {
            let place = self
                .columns
                .iter()
                .position(|earlier| earlier.name == column.name);
            let earlier = place.map(|place| self.columns.remove(place));

            let cell = |(node, row): (usize, &Option<u32>)| match (
                row.map(|row| column.cells.get(row as usize)),
                &earlier,
            ) {
                (None | Some(""), Some(earlier)) => earlier.cells.get(node),
                (cell, _) => cell.unwrap_or(""),
            };
            let cells = rows.iter().enumerate().map(cell).collect();
            self.columns.push(NodeColumn { cells, ..column });
        }
    }
}
