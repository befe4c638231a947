//! The links between each two groups, with every node in the group of its largest share.

use rayon::prelude::*;

use crate::census::Census;
use crate::fit_part::Result;

/// A sample of this many gives the part of links within groups to the nearest percent.
const COUNTED_LINKS: usize = 500_000;

/// The counted links from one group to another, or to itself.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub from: usize,
    pub to: usize,
    pub links: usize,
}

pub struct Ties {
    /// Each pair of groups that has links, once, in order. Without directions, `from` is the lower.
    pub all: Vec<Tie>,
    /// One link in so many was counted.
    pub stride: usize,
    /// The counted links that each group sends, and those that it receives.
    sent: Vec<usize>,
    received: Vec<usize>,
    directed: bool,
}

impl Ties {
    /// Waits for the whole team.
    pub fn count(census: &Census<'_>) -> Result<Self> {
        let part = census.held.part;
        let directed = part.network.directed;
        let stride = census.edges / COUNTED_LINKS + 1;

        // Two groups in one number, which sorts quickly.
        let key = |link: &[u32; 2]| {
            let mut ends = link.map(|node| u64::from(census.labels[node as usize]));
            if !directed {
                ends.sort_unstable();
            }
            ends[0] << 32 | ends[1]
        };
        let mut keys = Vec::new();
        for (_, layer) in part.network.layers() {
            let sent = &layer.links[part.sent(&layer.links)];
            let (before, _) = part.team.count_before(sent.len())?;
            let skipped = before.next_multiple_of(stride) - before;
            keys.extend(sent.iter().skip(skipped).step_by(stride).map(key));
        }
        keys.par_sort_unstable();

        let row = |same: &[u64]| [(same[0] >> 32) as u32, same[0] as u32, same.len() as u32];
        let own = keys.chunk_by(|a, b| a == b).map(row).collect();
        let mut rows = part.team.concat_rows(own)?;
        rows.sort_unstable();

        let tie = |same: &[[u32; 3]]| Tie {
            from: same[0][0] as usize,
            to: same[0][1] as usize,
            links: same.iter().map(|row| row[2] as usize).sum(),
        };
        let all = rows.chunk_by(|a, b| a[..2] == b[..2]).map(tie).collect();
        Ok(Self::new(census.counts.len(), all, directed, stride))
    }

    pub fn new(groups: usize, all: Vec<Tie>, directed: bool, stride: usize) -> Self {
        let mut sent = vec![0; groups];
        let mut received = vec![0; groups];
        for tie in &all {
            sent[tie.from] += tie.links;
            received[tie.to] += tie.links;
        }
        Self {
            all,
            stride,
            sent,
            received,
            directed,
        }
    }

    /// The ends of counted links that lie in a group.
    pub fn ends(&self, group: usize) -> f64 {
        (self.sent[group] + self.received[group]) as f64
    }

    /// The part of the links that join two nodes of one group, and the part that would if links were dealt at
    /// random to the same degrees.
    pub fn within(&self) -> (f64, f64) {
        let links = self.sent.iter().sum::<usize>() as f64;
        let inner = self.all.iter().filter(|tie| tie.from == tie.to);
        let inner: usize = inner.map(|tie| tie.links).sum();

        let pairings = |group: usize| {
            if self.directed {
                self.sent[group] as f64 * self.received[group] as f64
            } else {
                self.ends(group).powi(2) / 4.0
            }
        };
        let by_chance: f64 = (0..self.sent.len()).map(pairings).sum();
        (inner as f64 / links, by_chance / (links * links))
    }

    /// The links between each two of some groups, either way, row by row. The diagonal is 0.
    pub fn among(&self, groups: &[usize]) -> Vec<f32> {
        let mut places = vec![None; self.sent.len()];
        for (place, &group) in groups.iter().enumerate() {
            places[group] = Some(place);
        }

        let mut cells = vec![0.0; groups.len() * groups.len()];
        for tie in self.all.iter().filter(|tie| tie.from != tie.to) {
            if let Some((from, to)) = places[tie.from].zip(places[tie.to]) {
                cells[from * groups.len() + to] += tie.links as f32;
                cells[to * groups.len() + from] += tie.links as f32;
            }
        }
        cells
    }
}
