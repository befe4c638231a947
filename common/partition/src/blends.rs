//! Groups that mixed memberships describe better.
//!
//! Nodes that are partly in two groups make a group of their own in a partition, and so do leftovers.
//! Such a blend links at the highest rate to no group, and its rates are a mix of those that do.

use crate::blockmodel::{Blockmodel, OwnCell};

/// The parts of a mix sum to 1, but for chance.
const GREATEST_SUM: f64 = 1.3;

/// The group with the highest rate on one side of the links with some group, and that rate.
#[derive(Clone, Copy, Default)]
struct Highest {
    group: usize,
    rate: f64,
}

/// Whether each group is a blend. Without degree correction a group may differ in low rates alone,
/// so only an empty one is.
pub(crate) fn blends(model: &Blockmodel<'_>) -> Vec<bool> {
    let table = model.table;
    let groups = table.groups();
    if groups == 1 || !table.form.degree_corrected {
        return table
            .sizes
            .iter()
            .map(|&size| size == 0.0 && groups > 1)
            .collect();
    }

    let column =
        |own: &OwnCell| own.entry.other as usize * table.form.sides() + own.entry.side as usize;
    let mut highest = vec![Highest::default(); groups * table.form.sides()];
    for (group, cells) in model.own_cells.iter().enumerate() {
        for own in cells {
            let rate = own.cell.rate();
            if rate > highest[column(own)].rate {
                highest[column(own)] = Highest { group, rate };
            }
        }
    }

    let is_blend = |(group, cells): (usize, &Vec<OwnCell>)| {
        let is_alone = table.modes()[table.mode_of(group)].len() == 1;
        if is_alone || cells.iter().any(|own| highest[column(own)].group == group) {
            return false;
        }
        let outer = cells.iter().filter(|own| own.entry.other as usize != group);
        sum_of_parts(outer.map(|own| (highest[column(own)], own)).collect()) <= GREATEST_SUM
    };
    model.own_cells.iter().enumerate().map(is_blend).collect()
}

/// The part of each group with a highest rate that it would take to give these cells their links.
fn sum_of_parts(mut cells: Vec<(Highest, &OwnCell)>) -> f64 {
    cells.sort_by_key(|(highest, _)| highest.group);
    let part = |same: &[(Highest, &OwnCell)]| {
        let links: f64 = same.iter().map(|(_, own)| own.cell.links).sum();
        let most: f64 = same
            .iter()
            .map(|(highest, own)| highest.rate * own.cell.expected)
            .sum();
        links / most
    };
    cells
        .chunk_by(|a, b| a.0.group == b.0.group)
        .map(part)
        .sum()
}
