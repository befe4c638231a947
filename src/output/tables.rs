//! The CSV files of the output directory. Their columns are part of the stable interface.

use std::fs::File;
use std::io;

use mmsb_graph::Network;
use mmsb_model::{Blocks, ExtraFile, Memberships, Prior};

use super::sheet::{Cells, Sheet};
use crate::fitted::Fit;
use crate::shares::{LEAST_LISTED_SHARE, MOST_SHARE_COLUMNS, largest_first};

/// The rows of `shares.csv` that a node is taken to have, when the work is cut into pieces.
const TYPICAL_SHARES: usize = 4;

impl<W: io::Write> Sheet<W> {
    /// `node,group`, then one share for each group unless there are too many.
    pub fn memberships<'a>(
        &mut self,
        names: impl Fn(usize) -> &'a str + Sync,
        memberships: &Memberships,
        groups: &[String],
    ) -> io::Result<()> {
        let has_columns = groups.len() <= MOST_SHARE_COLUMNS;
        let columns = if has_columns { groups.len() } else { 0 };
        let header = with_groups(&["node", "group"], &groups[..columns]);
        self.header(&header)?;

        self.rows(memberships.nodes(), header.len(), |node, cells| {
            cells.name(names(node));
            cells.name(&groups[memberships.group(node)]);
            if let Memberships::Dense(rows) = memberships {
                cells.numbers(rows.row(node)[..columns].iter().copied());
            } else {
                let mut shares = [0.0; MOST_SHARE_COLUMNS];
                for (group, share) in memberships.of(node).filter(|_| has_columns) {
                    shares[group] = share.into();
                }
                cells.repeating_numbers(&shares[..columns]);
            }
            cells.end();
        })
    }

    /// `group`, then one column for each group.
    pub fn blocks(
        &mut self,
        network: &Network,
        blocks: &[Blocks],
        groups: &[String],
    ) -> io::Result<()> {
        let header = with_groups(&["group"], groups);
        self.by_relation(network, &header, groups.len(), |relation, group, cells| {
            cells.name(&groups[group]);
            cells.repeating_numbers(&blocks[relation].row(group));
            cells.end();
        })
    }

    /// Writes the header, and `count` rows for each relation, behind a `relation` column if there are several.
    fn by_relation(
        &mut self,
        network: &Network,
        header: &[&str],
        count: usize,
        row: impl Fn(usize, usize, &mut Cells) + Sync,
    ) -> io::Result<()> {
        let several = network.relations.len() > 1;
        let first: &[&str] = if several { &["relation"] } else { &[] };
        self.header([first, header].concat())?;

        for (number, relation) in network.relations.iter().enumerate() {
            self.rows(count, header.len(), |index, cells| {
                if several {
                    cells.name(&relation.name);
                }
                row(number, index, cells);
            })?;
        }
        Ok(())
    }
}

fn with_groups<'a>(first: &[&'a str], groups: &'a [String]) -> Vec<&'a str> {
    let mut header = first.to_vec();
    header.extend(groups.iter().map(String::as_str));
    header
}

pub(super) fn memberships(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let name = |node| network.names.get(node);
    sheet.memberships(name, &fit.best().memberships, &fit.groups)
}

pub(super) fn shares(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let memberships = &fit.best().memberships;

    sheet.header(["node", "group", "share"])?;
    sheet.rows(network.nodes(), 3 * TYPICAL_SHARES, |node, cells| {
        for (group, share) in largest_first(memberships, node, LEAST_LISTED_SHARE) {
            cells.name(network.names.get(node));
            cells.name(&fit.groups[group]);
            cells.number(share);
            cells.end();
        }
    })
}

pub(super) fn members(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let members = crate::members::members(network, &fit.best().memberships);

    sheet.header(["group", "node", "share", "links"])?;
    sheet.rows(members.len(), 4, |index, cells| {
        let member = members[index];
        cells.name(&fit.groups[member.group as usize]);
        cells.name(network.names.get(member.node as usize));
        cells.numbers([member.share, member.links]);
        cells.end();
    })
}

pub(super) fn levels(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let counts = fit.levels.iter().map(|level| level.groups.to_string());

    sheet.header(["node".to_owned()].into_iter().chain(counts))?;
    sheet.rows(network.nodes(), 1 + fit.levels.len(), |node, cells| {
        cells.name(network.names.get(node));
        for level in &fit.levels {
            cells.exact(level.labels[node] + 1);
        }
        cells.end();
    })
}

pub(super) fn groups(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let best = fit.best();
    let counts = best.memberships.counts();
    let sizes = best.memberships.sizes();

    sheet.header(["group", "members", "fraction"])?;
    sheet.rows(counts.len(), 3, |group, cells| {
        let mean_share = sizes[group] / network.nodes() as f64;
        cells.name(&fit.groups[group]);
        cells.exact(counts[group]);
        cells.number(best.fractions.get(group).copied().unwrap_or(mean_share));
        cells.end();
    })
}

pub(super) fn blocks(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    sheet.blocks(network, &fit.best().blocks, &fit.groups)
}

/// A table that the fit's model describes.
pub(super) fn extra(fit: &Fit, file: &ExtraFile, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let table = (file.table)(network, fit);
    let width = table.header.len() * table.rows_a_node;

    sheet.header(&table.header)?;
    for round in 0..table.rounds {
        sheet.rows(network.nodes(), width, |node, cells| {
            (table.write)(round, node, cells);
        })?;
    }
    Ok(())
}

pub(super) fn trace(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let trace = &fit.inner.trace;

    sheet.header(["iteration", "objective", "seconds"])?;
    sheet.rows(trace.len(), 3, |index, cells| {
        cells.exact(index + 1);
        // Late passes change only an objective's last digits, so it keeps them all.
        cells.exact(trace[index].objective);
        cells.number(trace[index].seconds);
        cells.end();
    })
}

pub(super) fn moved(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let Some(prior) = &fit.prior else {
        return Ok(());
    };
    let moved = fit.moved();

    sheet.header(["node", "moved", "prior", "group"])?;
    sheet.rows(moved.len(), 4, |index, cells| {
        let (node, distance) = moved[index];
        let group = fit.best().memberships.group(node as usize);
        cells.name(network.names.get(node as usize));
        cells.number(distance);
        cells.name(&known_labels(prior, node, &fit.groups).join("; "));
        cells.name(&fit.groups[group]);
        cells.end();
    })
}

fn known_labels<'a>(prior: &Prior, node: u32, groups: &'a [String]) -> Vec<&'a str> {
    let start = prior.shares.partition_point(|&(other, ..)| other < node);
    let end = prior.shares.partition_point(|&(other, ..)| other <= node);
    prior.shares[start..end]
        .iter()
        .map(|&(_, group, _)| groups[group as usize].as_str())
        .collect()
}

pub(super) fn selection(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let Some(selection) = &fit.inner.selection else {
        return Ok(());
    };

    sheet.header(["k", "criterion", "score", "spread"])?;
    sheet.rows(selection.scores.len(), 4, |index, cells| {
        let score = selection.scores[index];
        cells.exact(score.groups);
        cells.exact(selection.criterion);
        cells.exact(score.score);
        cells.number(score.spread.unwrap_or(f64::NAN));
        cells.end();
    })
}
