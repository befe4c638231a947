//! Numbers the groups from the largest down.

use std::sync::Arc;

use mmsb_graph::Mode;
use mmsb_pass::Rows;
use rayon::prelude::*;

use super::fit::Fit;
use crate::error::Result;
use crate::math::add_scaled;
use crate::matrices::Memberships;
use crate::problem::Shard;

/// Over the whole team: how many nodes have their largest share in each group, and each group's sum
/// of shares.
pub(crate) fn group_totals(
    shard: &Shard,
    memberships: &Memberships,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let groups = memberships.groups();
    let mut counts = shard.sum_nodes(2 * groups, |node, sums| {
        sums[memberships.group(node)] += 1.0;
        match memberships {
            Memberships::Dense(rows) => add_scaled(&mut sums[groups..], rows.row(node), 1.0),
            top => top
                .of(node)
                .for_each(|(group, share)| sums[groups + group] += f64::from(share)),
        }
    })?;

    let sizes = counts.split_off(groups);
    Ok((counts, sizes))
}

/// Orders the best run's groups, within each mode, by their number of members, then by their sum of shares. The first
/// `fixed` stay.
pub(crate) fn order_groups(shard: &Shard, fit: &mut Fit, fixed: usize) -> Result<()> {
    let (counts, sizes) = group_totals(shard, &fit.best().memberships)?;
    let mut order: Vec<usize> = (0..counts.len()).collect();
    let targets = fit.groups_of(Mode::Targets);
    order[fixed..].sort_by(|&a, &b| {
        let by_mode = targets.contains(&a).cmp(&targets.contains(&b));
        let by_count = counts[b].total_cmp(&counts[a]);
        by_mode.then(by_count).then(sizes[b].total_cmp(&sizes[a]))
    });

    let mut numbers = vec![0; order.len()];
    for (number, &old) in order.iter().enumerate() {
        numbers[old] = number;
    }

    let best = &mut fit.estimates[0];
    match &mut best.memberships {
        Memberships::Dense(rows) => reorder_columns(Arc::make_mut(rows), &order),
        Memberships::Top { rows, .. } => Arc::make_mut(rows).update(|_, row| {
            let places = row.len() / 2;
            for group in &mut row[..places] {
                *group = numbers[*group as usize] as f32;
            }
        }),
    }
    for blocks in &mut best.blocks {
        *blocks = blocks.renumbered(&numbers);
    }
    if let Some(preferences) = &mut best.preferences {
        reorder_columns(Arc::make_mut(preferences), &order);
    }
    if let Some(timeline) = &mut best.timeline
        && let Memberships::Dense(rows) = &mut Arc::make_mut(timeline).memberships
    {
        reorder_columns(Arc::make_mut(rows), &order);
    }
    reorder(&mut best.fractions, &order);
    if let Some(effects) = &mut fit.effects {
        Arc::make_mut(effects).reorder(&order);
    }

    if let Some(alpha) = &mut fit.alpha {
        reorder(alpha, &order);
    }
    if let Some(posterior) = &mut fit.posterior {
        reorder_columns(&mut posterior.lower, &order);
        reorder_columns(&mut posterior.upper, &order);
        reorder_columns(&mut posterior.r_hat, &order);
    }
    Ok(())
}

/// `numbers` has one for each group, or none.
fn reorder(numbers: &mut Vec<f64>, order: &[usize]) {
    if !numbers.is_empty() {
        *numbers = order.iter().map(|&old| numbers[old]).collect();
    }
}

/// Makes the old column `order[k]` column k.
fn reorder_columns(rows: &mut Rows, order: &[usize]) {
    let stride = rows.stride();
    let reorder = |before: &mut Vec<f32>, row: &mut [f32]| {
        row.clone_into(before);
        for (cell, &old) in row.iter_mut().zip(order) {
            *cell = before[old];
        }
    };
    let each = rows.padded_mut().par_chunks_mut(stride);
    each.with_min_len(1024).for_each_init(Vec::new, reorder);
}
