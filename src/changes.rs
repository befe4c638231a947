//! Who changed group over time.

use mmsb_graph::Network;
use mmsb_model::Timeline;

/// A node whose main group is not the same at all of its steps.
pub(crate) struct Mover {
    pub node: usize,
    /// Each (step, group) at which it is first in a group, or back in one.
    pub stays: Vec<(usize, usize)>,
    /// The most that any of its shares differs between two steps.
    pub distance: f32,
}

/// Those that moved furthest first.
pub(crate) fn movers(network: &Network, timeline: &Timeline) -> Vec<Mover> {
    let mut movers: Vec<Mover> = (0..network.nodes())
        .filter_map(|node| Mover::new(timeline, node))
        .collect();
    movers.sort_by(|a, b| b.distance.total_cmp(&a.distance));
    movers
}

impl Mover {
    fn new(timeline: &Timeline, node: usize) -> Option<Self> {
        let Timeline {
            presence,
            memberships,
            ..
        } = timeline;
        let rows = presence.rows_of(node);

        let mut stays: Vec<(usize, usize)> = rows
            .clone()
            .map(|row| (presence.step(row), memberships.group(row)))
            .collect();
        stays.dedup_by_key(|&mut (_, group)| group);
        if stays.len() < 2 {
            return None;
        }

        let range = |&(_, group): &(usize, usize)| {
            let shares = rows.clone().map(|row| memberships.share(row, group));
            shares.clone().fold(0.0, f32::max) - shares.fold(1.0, f32::min)
        };
        let distance = stays.iter().map(range).fold(0.0, f32::max);
        Some(Self {
            node,
            stays,
            distance,
        })
    }
}
