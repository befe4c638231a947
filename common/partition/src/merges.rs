//! Merges groups, round by round, by what that costs in the score.

use rayon::prelude::*;

use crate::blockmodel::Blockmodel;
use crate::math::rough_ln;
use crate::partition::Partition;
use crate::score::{count_cost, merged_entropy, merged_naming};
use crate::table::LEAST_SHARED_GROUPS;

/// Up to so many groups, every pair is tried.
const FEW_GROUPS: usize = 16;
/// Else a group tries the groups that it links to most, and those that the first of these does.
const PARTNERS: usize = 3;
/// Among more groups than these, a community tries only the former.
const MANY_GROUPS: usize = 64;
/// One round makes at most one merge for so many groups: of those that gain, and of those that lose.
const GROUPS_A_GAIN: usize = 3;
const GROUPS_A_LOSS: usize = 10;
/// Groups this many times smaller than another may all join it in one round.
const MUCH_SMALLER: f64 = 8.0;

#[derive(Clone, Copy)]
struct Merge {
    group: usize,
    partner: usize,
    gain: f64,
}

/// One round of merges, which leaves at least `least` groups and makes at least one merge. Blends
/// merge whatever that costs, and a nat of entropy costs `charge`. Each mode loses no more than its
/// `spare` groups. Returns each group's new one.
pub(crate) fn merge_round(
    model: &Blockmodel<'_>,
    blends: &[bool],
    charge: f64,
    least: usize,
    mut spare: Vec<usize>,
) -> Partition {
    let sizes = &model.table.sizes;
    let groups = sizes.len();
    let mut merges = best_merges(model, charge);
    merges.retain(|merge| spare[model.table.mode_of(merge.group)] > 0);
    merges.sort_by(|a, b| b.gain.total_cmp(&a.gain));

    let is_wanted = |merge: &Merge| merge.gain > 0.0 || blends[merge.group];
    let gaining = merges.iter().filter(|merge| is_wanted(merge)).count();
    let most = match gaining {
        0 => groups / GROUPS_A_LOSS,
        _ => {
            merges.retain(is_wanted);
            groups / GROUPS_A_GAIN
        }
    };
    let most = most.clamp(1, groups - least);
    if gaining == 0 {
        merges.truncate(2 * most);
    }

    // A group whose best merge is barred waits for the next round, and takes no worse one.
    let mut into: Vec<u32> = (0..groups as u32).collect();
    let mut is_busy = vec![false; groups];
    let mut made = 0;
    for Merge { group, partner, .. } in merges {
        let is_small = MUCH_SMALLER * sizes[group] < sizes[partner];
        let is_free = !is_busy[partner] || (is_small && into[partner] as usize == partner);
        let spare = &mut spare[model.table.mode_of(group)];
        if made < most && *spare > 0 && !is_busy[group] && is_free {
            *spare -= 1;
            into[group] = partner as u32;
            is_busy[partner] = true;
            made += 1;
        }
        is_busy[group] = true;
    }
    Partition::new(into)
}

/// Each group's best.
fn best_merges(model: &Blockmodel<'_>, charge: f64) -> Vec<Merge> {
    let sizes = &model.table.sizes;
    let groups = sizes.len();
    let nodes = sizes.iter().sum::<f64>().max(groups as f64);
    let of_count = count_cost(nodes, groups as f64 - 1.0) - count_cost(nodes, groups as f64);

    let candidates = candidates(model);
    let best = |scratch: &mut Vec<_>, group: usize| {
        let merge = |&partner: &usize| {
            let fit = model.merged_fit(group, partner, scratch);
            let naming = merged_naming(model.table, group, partner) + of_count;
            Merge {
                group,
                partner,
                gain: fit.of_cells + fit.of_credits
                    - naming
                    - charge * merged_entropy(model.table, group, partner),
            }
        };
        let merges = candidates[group].iter().map(merge);
        merges.max_by(|a, b| a.gain.total_cmp(&b.gain))
    };
    let each = (0..groups)
        .into_par_iter()
        .with_min_len(LEAST_SHARED_GROUPS);
    each.map_init(Vec::new, best).flatten_iter().collect()
}

fn candidates(model: &Blockmodel<'_>) -> Vec<Vec<usize>> {
    let sizes = &model.table.sizes;
    let groups = sizes.len();
    let table = model.table;
    let peers = |group: usize| {
        table.modes()[table.mode_of(group)]
            .clone()
            .filter(move |&other| other != group)
    };
    let others = |group: usize| peers(group).collect();
    if table.modes().iter().all(|mode| mode.len() <= FEW_GROUPS) {
        return (0..groups).map(others).collect();
    }

    let each = (0..groups)
        .into_par_iter()
        .with_min_len(4 * LEAST_SHARED_GROUPS);
    let partners: Vec<Vec<usize>> = each.map(|group| partners(model, group)).collect();
    let mut by_size: Vec<usize> = (0..groups).collect();
    by_size.sort_by(|&a, &b| {
        table
            .mode_of(a)
            .cmp(&table.mode_of(b))
            .then(sizes[a].total_cmp(&sizes[b]))
    });

    let mut candidates = partners.clone();
    for (place, &group) in by_size.iter().enumerate() {
        let own = &mut candidates[group];
        if let Some(&first) = partners[group].first()
            && (groups <= MANY_GROUPS || !model.is_community(group))
        {
            own.extend(&partners[first]);
        }
        own.retain(|&other| other != group && table.mode_of(other) == table.mode_of(group));

        // One that links to no other goes with one of its own size.
        if own.is_empty() {
            let beside = [place + 1, place.wrapping_sub(1)]
                .into_iter()
                .filter_map(|place| by_size.get(place));
            own.extend(
                beside
                    .filter(|&&other| table.mode_of(other) == table.mode_of(group))
                    .take(1),
            );
        }
        own.sort_unstable();
        own.dedup();
    }
    candidates
}

/// The other groups with which a group has most links beyond the background, likeliest first.
fn partners(model: &Blockmodel<'_>, group: usize) -> Vec<usize> {
    let mut best: Vec<(f32, usize)> = Vec::new();
    for entry in &model.table.rows[group] {
        let other = entry.other as usize;
        let layer = model.table.form.layer_of(entry.side as usize);
        let cell = model.cell(group, entry);
        let links = cell.links as f32;
        let usual = (model.layers[layer].background * cell.expected).max(1e-9) as f32;
        let surprise = links * (rough_ln(links / usual) - 1.0) + usual;
        let surprise = surprise.copysign(links - usual);

        let is_new = other != group && best.iter().all(|&(_, kept)| kept != other);
        let place = best.partition_point(|&(kept, _)| kept >= surprise);
        if is_new && place < PARTNERS {
            best.insert(place, (surprise, other));
            best.truncate(PARTNERS);
        }
    }
    best.into_iter().map(|(_, other)| other).collect()
}
