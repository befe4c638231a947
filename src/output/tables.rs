//! The CSV files of the output directory. Their columns are part of the stable interface.

use std::fs::File;
use std::io;

use mmsb_graph::Network;
use mmsb_model::{Blocks, Memberships};

use super::{Cells, Sheet};
use crate::Fit;

/// Above this K, `memberships.csv` has no column for each group.
const WIDEST: usize = 256;
const LEAST_LISTED_SHARE: f32 = 0.01;

impl<W: io::Write> Sheet<W> {
    /// `node,group`, then one share for each group unless there are too many.
    pub fn memberships<'a>(
        &mut self,
        names: impl Fn(usize) -> &'a str + Sync,
        memberships: &Memberships,
        groups: &[String],
    ) -> io::Result<()> {
        let columns = if groups.len() <= WIDEST { groups } else { &[] };
        self.header(
            ["node", "group"]
                .into_iter()
                .chain(columns.iter().map(String::as_str)),
        )?;
        self.rows(memberships.nodes(), 2 + columns.len(), |node, cells| {
            cells
                .name(names(node))
                .name(&groups[memberships.group(node)]);
            match memberships {
                Memberships::Dense(rows) => {
                    cells.numbers(rows.row(node)[..columns.len()].iter().copied())
                }
                Memberships::Top { .. } => {
                    cells.numbers((0..columns.len()).map(|group| memberships.share(node, group)))
                }
            }
            .end();
        })
    }

    /// `group`, then one column for each group.
    pub fn blocks(
        &mut self,
        network: &Network,
        blocks: &[Blocks],
        groups: &[String],
    ) -> io::Result<()> {
        self.by_relation(
            network,
            &with_groups("group", groups),
            groups.len(),
            |relation, group, cells| {
                cells
                    .name(&groups[group])
                    .numbers(blocks[relation].row(group))
                    .end();
            },
        )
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
        self.header(several.then_some(&"relation").into_iter().chain(header))?;
        for (number, relation) in network.relations.iter().enumerate() {
            self.rows(count, header.len(), |index, cells| {
                row(
                    number,
                    index,
                    cells.names(several.then_some(&relation.name)),
                )
            })?;
        }
        Ok(())
    }
}

fn with_groups<'a>(first: &'a str, groups: &'a [String]) -> Vec<&'a str> {
    [first]
        .into_iter()
        .chain(groups.iter().map(String::as_str))
        .collect()
}

pub(super) fn memberships(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    sheet.memberships(
        |node| fit.network.names.get(node),
        &fit.inner.best().memberships,
        &fit.inner.groups,
    )
}

pub(super) fn shares(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    sheet.header(["node", "group", "share"])?;
    sheet.rows(fit.network.nodes(), 12, |node, cells| {
        let mut listed: Vec<_> = fit
            .inner
            .best()
            .memberships
            .of(node)
            .filter(|held| held.1 >= LEAST_LISTED_SHARE)
            .collect();
        listed.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (group, share) in listed {
            cells
                .name(fit.network.names.get(node))
                .name(&fit.inner.groups[group])
                .number(share)
                .end();
        }
    })
}

pub(super) fn groups(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let best = fit.inner.best();
    let (counts, sizes) = (best.memberships.counts(), best.memberships.sizes());
    sheet.header(["group", "members", "fraction"])?;
    sheet.rows(counts.len(), 3, |group, cells| {
        let fraction = best
            .fractions
            .get(group)
            .copied()
            .unwrap_or(sizes[group] / fit.network.nodes() as f64);
        cells
            .name(&fit.inner.groups[group])
            .exact(counts[group])
            .number(fraction)
            .end();
    })
}

pub(super) fn blocks(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    sheet.blocks(&fit.network, &fit.inner.best().blocks, &fit.inner.groups)
}

pub(super) fn activities(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let header: &[&str] = if fit.network.directed {
        &["node", "out_activity", "in_activity"]
    } else {
        &["node", "activity"]
    };
    sheet.by_relation(
        &fit.network,
        header,
        fit.network.nodes(),
        |relation, node, cells| {
            let activity = &fit.inner.activities[relation];
            cells
                .name(fit.network.names.get(node))
                .number(activity.outgoing[node])
                .numbers(activity.incoming.get(node).copied())
                .end();
        },
    )
}

pub(super) fn trace(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    sheet.header(["iteration", "objective", "seconds"])?;
    // Late passes change only an objective's last digits, so it keeps them all.
    sheet.rows(fit.inner.trace.len(), 3, |index, cells| {
        cells
            .exact(index + 1)
            .exact(fit.inner.trace[index].objective)
            .number(fit.inner.trace[index].seconds)
            .end();
    })
}

pub(super) fn preferences(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let Some(preferences) = &fit.inner.best().preferences else {
        return Ok(());
    };
    sheet.header(with_groups("node", &fit.inner.groups))?;
    sheet.rows(
        preferences.nodes(),
        1 + preferences.width(),
        |node, cells| {
            cells
                .name(fit.network.names.get(node))
                .numbers(preferences.row(node).iter().copied())
                .end();
        },
    )
}

pub(super) fn intervals(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let Some(posterior) = &fit.inner.posterior else {
        return Ok(());
    };
    sheet.header(["node", "group", "mean", "lower", "upper", "r_hat"])?;
    sheet.rows(fit.network.nodes(), 6 * fit.inner.k(), |node, cells| {
        for (group, name) in fit.inner.groups.iter().enumerate() {
            let spread = [&posterior.lower, &posterior.upper, &posterior.r_hat]
                .map(|rows| rows.row(node)[group]);
            cells
                .name(fit.network.names.get(node))
                .name(name)
                .number(fit.inner.best().memberships.share(node, group))
                .numbers(spread)
                .end();
        }
    })
}

pub(super) fn moved(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let Some(prior) = &fit.inner.prior else {
        return Ok(());
    };
    let (moved, groups) = (fit.inner.moved(), &fit.inner.groups);
    sheet.header(["node", "moved", "prior", "group"])?;
    sheet.rows(moved.len(), 4, |index, cells| {
        let (node, distance) = moved[index];
        let own = prior
            .shares
            .iter()
            .skip(prior.shares.partition_point(|entry| entry.0 < node))
            .take_while(|entry| entry.0 == node);
        let labels: Vec<&str> = own.map(|entry| groups[entry.1 as usize].as_str()).collect();
        let group = &groups[fit.inner.best().memberships.group(node as usize)];
        cells
            .name(fit.network.names.get(node as usize))
            .number(distance)
            .name(&labels.join("; "))
            .name(group)
            .end();
    })
}

pub(super) fn selection(fit: &Fit, sheet: &mut Sheet<File>) -> io::Result<()> {
    let Some(selection) = &fit.inner.selection else {
        return Ok(());
    };
    sheet.header(["k", "criterion", "score", "spread"])?;
    sheet.rows(selection.scores.len(), 4, |index, cells| {
        let score = selection.scores[index];
        cells
            .exact(score.groups)
            .exact(selection.criterion)
            .exact(score.score)
            .number(score.spread.unwrap_or(f64::NAN))
            .end();
    })
}
