//! The CSV files of the output directory. Their columns are part of the stable interface.

use std::io;
use std::ops::Range;

use mmsb_graph::{Mode, Network};
use mmsb_model::{Blocks, Effects, Level, Memberships, NodeTable, Prior};

use super::sheet::{Cells, Sheet};
use crate::fit_part::FitPart;
use crate::members::Member;
use crate::shares::{LEAST_LISTED_SHARE, MOST_SHARE_COLUMNS, largest_first};

/// The rows of `shares.csv` that a node is taken to have, when the work is cut into pieces.
const TYPICAL_SHARES: usize = 4;

/// The names of so many members are fetched together.
const READ_AHEAD: usize = 64;

/// Shares are summed as whole numbers of this part, so that the team does not matter. A run of so many
/// nodes cannot overflow.
const SHARE_UNIT: f64 = 1.0 / (1_u64 << 48) as f64;
const SUMMED_NODES: usize = 1 << 15;

/// One member's piece of a file.
pub(super) type Piece<'a> = Sheet<&'a mut dyn io::Write>;

impl<W: io::Write> Sheet<W> {
    /// `node,group` for some `nodes`, then one share for each of their mode's groups unless those are too many.
    pub fn memberships<'a>(
        &mut self,
        names: impl Fn(usize) -> &'a str + Sync,
        memberships: &Memberships,
        groups: &[String],
        [nodes, own_groups]: [Range<usize>; 2],
    ) -> io::Result<()> {
        let has_columns = own_groups.len() <= MOST_SHARE_COLUMNS;
        let columns = if has_columns { own_groups } else { 0..0 };
        let header = with_groups(&["node", "group"], &groups[columns.clone()]);
        self.header(&header)?;

        self.rows(nodes.len(), header.len(), |index, cells| {
            let node = nodes.start + index;
            cells.name(names(node));
            cells.name(&groups[memberships.group(node)]);

            if let Memberships::Dense(rows) = memberships {
                cells.shares(&rows.row(node)[columns.clone()]);
            } else if has_columns {
                let mut held = Vec::from_iter(
                    memberships
                        .of(node)
                        .filter(|(group, _)| columns.contains(group)),
                );
                held.sort_unstable_by_key(|&(group, _)| group);
                held.dedup_by_key(|&mut (group, _)| group);

                let mut next = columns.start;
                for (group, share) in held {
                    cells.zeros(group - next);
                    cells.number(share);
                    next = group + 1;
                }
                cells.zeros(columns.end - next);
            }
            cells.end();
        })
    }

    /// `group` for the first so many `rows`, then one column for each group of the `columns`.
    pub fn blocks(
        &mut self,
        network: &Network,
        blocks: &[Blocks],
        groups: &[String],
        [rows, columns]: [Range<usize>; 2],
    ) -> io::Result<()> {
        let header = with_groups(&["group"], &groups[columns.clone()]);
        self.by_relation(network, &header, rows.len(), |relation, group, cells| {
            cells.name(&groups[group]);
            cells.repeating_numbers(&blocks[relation].row(group)[columns.clone()]);
            cells.end();
        })
    }

    /// `covariate,level,group,estimate,standard_error`.
    pub fn effects(&mut self, effects: &Effects, groups: &[String]) -> io::Result<()> {
        let all = effects.all();
        self.header(["covariate", "level", "group", "estimate", "standard_error"])?;
        self.rows(all.len(), 5, |index, cells| {
            let effect = all[index];
            cells.names([effect.covariate, effect.level, &groups[effect.group]]);
            cells.numbers([effect.estimate, effect.standard_error]);
            cells.end();
        })
    }

    /// One round of a table that a model describes.
    pub fn node_table(
        &mut self,
        nodes: usize,
        table: &NodeTable<'_>,
        round: usize,
    ) -> io::Result<()> {
        self.header(&table.header)?;
        let width = table.header.len() * table.rows_a_node;
        self.rows(nodes, width, |node, cells| {
            (table.write)(round, node, cells)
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

pub(super) fn memberships(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    let name = |node| network.names.get(node);
    let own = [network.names.of(mode), fit.groups_of(mode)];
    sheet.memberships(name, &fit.best().memberships, &fit.groups, own)
}

pub(super) fn shares(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    let memberships = &fit.best().memberships;

    sheet.header(["node", "group", "share"])?;
    let nodes = network.names.of(mode);
    sheet.rows(nodes.len(), 3 * TYPICAL_SHARES, |index, cells| {
        let node = nodes.start + index;
        for (group, share) in largest_first(memberships, node, LEAST_LISTED_SHARE) {
            cells.name(network.names.get(node));
            cells.name(&fit.groups[group]);
            cells.number(share);
            cells.end();
        }
    })
}

pub(super) fn members(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    let members = crate::members::members(
        &held.part.degrees(),
        &fit.best().memberships,
        network.names.of(mode),
    );

    sheet.header(["group", "node", "share", "links"])?;
    let key = |member: &Member| {
        [
            member.group,
            !member.links.to_bits(),
            held.part.first + member.node,
        ]
    };
    sheet.ranked_rows(
        held.part.team,
        members.iter().map(key),
        4,
        |index, cells| {
            // Members lie anywhere among the names. Reading many in one loop overlaps the waits.
            if index.is_multiple_of(READ_AHEAD) {
                let next = members[index..].iter().take(READ_AHEAD);
                let names = next.map(|member| network.names.get(member.node as usize));
                std::hint::black_box(names.map(str::len).max());
            }
            let member = members[index];
            cells.name(&fit.groups[member.group as usize]);
            cells.name(network.names.get(member.node as usize));
            cells.numbers([member.share, member.links]);
            cells.end();
        },
    )
}

pub(super) fn levels(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    let count = |level: &Level| match (mode, level.source_groups.unwrap_or(level.groups)) {
        (Mode::Sources, sources) => sources,
        (Mode::Targets, sources) => level.groups.saturating_sub(sources),
    };

    // Levels may differ in the other mode alone. Of those, the fit's own has its numbers.
    let alike = fit.levels.chunk_by(|a, b| count(a) == count(b));
    let levels: Vec<&Level> = alike
        .filter_map(|alike| {
            alike
                .iter()
                .min_by_key(|level| level.groups.abs_diff(fit.k()))
        })
        .collect();
    let counts = levels.iter().map(|level| count(level).to_string());
    sheet.header(["node".to_owned()].into_iter().chain(counts))?;

    let nodes = network.names.of(mode);
    sheet.rows(nodes.len(), 1 + levels.len(), |index, cells| {
        let node = nodes.start + index;
        cells.name(network.names.get(node));
        for level in &levels {
            cells.whole(level.labels[node] + 1);
        }
        cells.end();
    })
}

/// Each group's sum of shares, in [`SHARE_UNIT`]s.
fn whole_sizes(memberships: &Memberships, nodes: Range<usize>) -> Vec<i128> {
    // Adding this leaves the units in the low bits, sooner than a cast does.
    const SHIFT: f64 = SHARE_UNIT * (1_u64 << 52) as f64;
    let units = |share: f32| (f64::from(share) + SHIFT).to_bits() - SHIFT.to_bits();

    let mut sizes = vec![0; memberships.groups()];
    for first in nodes.clone().step_by(SUMMED_NODES) {
        let mut sums = vec![0; sizes.len()];
        for node in (first..nodes.end).take(SUMMED_NODES) {
            if let Memberships::Dense(rows) = memberships {
                let each = sums.iter_mut().zip(rows.row(node));
                each.for_each(|(sum, &share)| *sum += units(share));
            } else {
                let each = memberships.of(node);
                each.for_each(|(group, share)| sums[group] += units(share));
            }
        }
        for (size, sum) in sizes.iter_mut().zip(sums) {
            *size += i128::from(sum);
        }
    }
    sizes
}

pub(super) fn groups(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let FitPart { part, fit } = held;
    let best = fit.best();
    let own = part.network.names.of(mode);
    let sizes = part
        .team
        .sum_integers(whole_sizes(&best.memberships, own.clone()))?;

    let mut counts = vec![0; fit.k()];
    for &group in &best.memberships.labels_of(own) {
        counts[group as usize] += 1;
    }
    let counts = part.team.sum_integers(counts)?;
    let (groups, nodes) = (fit.groups_of(mode), part.count(mode)?);

    sheet.header(["group", "members", "fraction"])?;
    let rows = if part.team.rank() == 0 {
        groups.len()
    } else {
        0
    };
    sheet.rows(rows, 3, |index, cells| {
        let group = groups.start + index;
        let mean_share = sizes[group] as f64 * SHARE_UNIT / nodes as f64;
        cells.name(&fit.groups[group]);
        cells.exact(counts[group]);
        cells.number(best.fractions.get(group).copied().unwrap_or(mean_share));
        cells.end();
    })
}

pub(super) fn blocks(held: FitPart<'_>, _: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    sheet.blocks(network, &fit.best().blocks, &fit.groups, fit.block_groups())
}

pub(super) fn attributes(held: FitPart<'_>, mode: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let all = held.fit.associations.iter();
    let own =
        Vec::from_iter(all.filter(|association| association.of_targets == (mode == Mode::Targets)));

    sheet.header(["attribute", "association", "p_value"])?;
    sheet.rows(own.len(), 3, |index, cells| {
        cells.name(&own[index].attribute);
        cells.numbers([own[index].strength, own[index].p_value]);
        cells.end();
    })
}

pub(super) fn effects(held: FitPart<'_>, _: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let mut effects = held.fit.effects.iter();
    effects.try_for_each(|effects| sheet.effects(effects, &held.fit.groups))
}

pub(super) fn trace(held: FitPart<'_>, _: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let trace = &held.fit.trace;

    sheet.header(["iteration", "objective", "seconds"])?;
    sheet.rows(trace.len(), 3, |index, cells| {
        cells.exact(index + 1);
        // Late passes change only an objective's last digits, so it keeps them all.
        cells.exact(trace[index].objective);
        cells.number(trace[index].seconds);
        cells.end();
    })
}

pub(super) fn moved(held: FitPart<'_>, _: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let (network, fit) = (held.part.network, held.fit);
    let Some(prior) = &fit.prior else {
        return Ok(());
    };
    let first = held.part.first;
    let moved = fit.moved(first);

    sheet.header(["node", "moved", "prior", "group"])?;
    let key = |&(node, distance): &(u32, f64)| {
        let falling = !distance.to_bits();
        [(falling >> 32) as u32, falling as u32, node]
    };
    sheet.ranked_rows(held.part.team, moved.iter().map(key), 4, |index, cells| {
        let (node, distance) = moved[index];
        let row = (node - first) as usize;
        let group = fit.best().memberships.group(row);
        cells.name(network.names.get(row));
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

pub(super) fn selection(held: FitPart<'_>, _: Mode, sheet: &mut Piece<'_>) -> io::Result<()> {
    let Some(selection) = &held.fit.selection else {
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
