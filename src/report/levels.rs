//! The nested partitions, as far as a page can show them.

use std::cmp::Reverse;

use mmsb_graph::Network;
use mmsb_model::{Fit, Level};
use serde_json::{Value, json};

use super::text::shown_name;

/// A group with less than one in so many nodes would be under a pixel wide.
const NARROWEST: usize = 600;
// The lengths of lists, short enough to be read through.
const LISTED_GROUPS: usize = 12;
const LISTED_LEADERS: usize = 5;

/// One level's groups, side by side under those of the level above.
struct Layout {
    sizes: Vec<usize>,
    parents: Vec<usize>,
    /// The nodes to the left of each group.
    offsets: Vec<usize>,
}

impl Layout {
    fn new(level: &Level, above: Option<(&Level, &Self)>) -> Self {
        let count = level
            .labels
            .iter()
            .max()
            .map_or(0, |&last| last as usize + 1);
        let mut sizes = vec![0; count];
        let mut parents = vec![0; count];
        for (node, &group) in level.labels.iter().enumerate() {
            sizes[group as usize] += 1;
            parents[group as usize] = above.map_or(0, |(above, _)| above.labels[node] as usize);
        }

        let parent_offset =
            |group: usize| above.map_or(0, |(_, layout)| layout.offsets[parents[group]]);
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|&group| (parent_offset(group), Reverse(sizes[group])));
        let mut offsets = vec![0; count];
        let mut offset = 0;
        for group in order {
            offsets[group] = offset;
            offset += sizes[group];
        }
        Self {
            sizes,
            parents,
            offsets,
        }
    }
}

/// From coarse to fine; none unless there are several. Groups go by their numbers, from 0.
pub fn levels(network: &Network, fit: &Fit, degrees: &[u32]) -> Vec<Value> {
    let mut shown = Vec::new();
    let mut above: Option<(&Level, Layout)> = None;
    for level in fit.levels.iter().filter(|_| fit.levels.len() > 1) {
        let layout = Layout::new(
            level,
            above.as_ref().map(|(level, layout)| (*level, layout)),
        );
        let groups = 0..layout.sizes.len();
        let wide = groups.filter(|&group| layout.sizes[group] * NARROWEST >= network.nodes());
        let spans: Vec<_> = wide
            .map(|group| [group, layout.offsets[group], layout.sizes[group]])
            .collect();

        let mut listed = Vec::new();
        for (group, leaders) in leaders(level, degrees).into_iter().enumerate() {
            let names = leaders
                .iter()
                .map(|&node| shown_name(network.names.get(node)));
            listed.extend((!leaders.is_empty()).then(|| {
                json!({
                    "group": group,
                    "size": layout.sizes[group],
                    "parent": layout.parents[group],
                    "leaders": names.collect::<Vec<_>>(),
                })
            }));
        }
        shown.push(json!({ "groups": level.groups, "spans": spans, "listed": listed }));
        above = Some((level, layout));
    }
    shown
}

/// The best-connected nodes of the first groups, which are the largest.
fn leaders(level: &Level, degrees: &[u32]) -> Vec<Vec<usize>> {
    let mut leaders = vec![Vec::new(); LISTED_GROUPS];
    for (node, &group) in level.labels.iter().enumerate() {
        let Some(best) = leaders.get_mut(group as usize) else {
            continue;
        };
        if best
            .get(LISTED_LEADERS - 1)
            .is_none_or(|&last| degrees[node] > degrees[last])
        {
            let place = best.partition_point(|&other| degrees[other] >= degrees[node]);
            best.insert(place, node);
            best.truncate(LISTED_LEADERS);
        }
    }
    leaders
}
