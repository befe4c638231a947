//! The nested partitions, as far as a page can show them.

use std::cmp::Reverse;

use mmsb_model::Level;
use mmsb_team::Team;
use serde_json::{Value, json};

use super::text::shown_name;
use crate::census::Census;
use crate::fit_part::Result;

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
    fn new(team: &dyn Team, level: &Level, above: Option<(&Level, &Self)>) -> Result<Self> {
        let own_count = level.labels.iter().max().map_or(0, |&last| last + 1);
        let count = team.greatest(vec![own_count])?[0] as usize;
        let mut sizes = vec![0.0; count];
        let mut parents = vec![0; count];
        for (node, &group) in level.labels.iter().enumerate() {
            sizes[group as usize] += 1.0;
            parents[group as usize] = above.map_or(0, |(above, _)| above.labels[node]);
        }
        let sizes: Vec<usize> = team
            .sum_roughly(sizes)?
            .into_iter()
            .map(|size| size as usize)
            .collect();
        let parents: Vec<usize> = team
            .greatest(parents)?
            .into_iter()
            .map(|group| group as usize)
            .collect();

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
        Ok(Self {
            sizes,
            parents,
            offsets,
        })
    }
}

/// From coarse to fine; none unless there are several. Groups go by their numbers, from 0.
pub fn levels(census: &Census<'_>) -> Result<Vec<Value>> {
    let fit = census.held.fit;
    let mut shown = Vec::new();
    let mut above: Option<(&Level, Layout)> = None;
    for level in fit.levels.iter().filter(|_| fit.levels.len() > 1) {
        let layout = Layout::new(
            census.held.part.team,
            level,
            above.as_ref().map(|(level, layout)| (*level, layout)),
        )?;
        let groups = 0..layout.sizes.len();
        let wide = groups.filter(|&group| layout.sizes[group] * NARROWEST >= census.nodes());
        let spans: Vec<_> = wide
            .map(|group| [group, layout.offsets[group], layout.sizes[group]])
            .collect();

        let mut listed = Vec::new();
        for (group, leaders) in leaders(census, level)?.into_iter().enumerate() {
            let names = leaders.iter().map(|name| shown_name(name));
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
    Ok(shown)
}

/// The best-connected nodes of the first groups, which are the largest.
fn leaders(census: &Census<'_>, level: &Level) -> Result<Vec<Vec<String>>> {
    census.names(&census.best_of_each(LISTED_GROUPS, LISTED_LEADERS, |row| {
        let group = level.labels[row] as usize;
        (group < LISTED_GROUPS).then(|| (group, census.degrees[row] as f32))
    })?)
}
