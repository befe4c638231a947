//! The two ways to draw a layer from a model's rates: event by event, and pair by pair.

use std::borrow::Cow;
use std::sync::Arc;

use mmsb_graph::{Pair, Values};
use mmsb_pass::Rows;
use rand::RngExt;
use rayon::prelude::*;

use crate::distributions::{Dirichlet, poisson};
use crate::error::{Result, refuse};
use crate::matrices::{Blocks, Memberships};
use crate::options::Model;
use crate::random::Random;
use crate::rates::{Term, level};

/// More links than this would not fit in a large machine's memory.
const MOST_LINKS: f64 = 4e9;
/// A smaller share is left out of its group's urn.
const LEAST_SHARE: f32 = 1e-7;

/// Parameters to draw from.
#[derive(Clone, Debug, PartialEq)]
pub struct Planted {
    pub model: Model,
    pub nodes: usize,
    /// One for each group.
    pub alpha: Vec<f64>,
    /// K × K, row by row, in a model that is planted with blocks.
    pub blocks: Vec<f64>,
    pub values: Values,
    pub directed: bool,
    /// The standard deviation of a real value.
    pub noise: f64,
}

impl Planted {
    /// Each node's shares from Dirichlet(α), as `adjust` leaves them.
    pub(crate) fn memberships(
        &self,
        random: &mut Random,
        adjust: impl Fn(&mut [f32], &mut Random),
    ) -> Memberships {
        let prior = Dirichlet::new(&self.alpha);
        let mut shares = Rows::zeros(self.nodes, self.alpha.len());
        for node in 0..self.nodes {
            prior.draw(random, shares.row_mut(node));
            adjust(shares.row_mut(node), random);
        }
        Memberships::Dense(Arc::new(shares))
    }

    /// π_p' B π_q for its blocks.
    pub(crate) fn term(&self, memberships: &Memberships) -> Term<'static> {
        let groups = self.alpha.len();
        let blocks = Blocks::from_fn(groups, |g, h| self.blocks[g * groups + h]);
        Term::plain(memberships, Cow::Owned(blocks))
    }
}

/// The pairs whose value is not 0, sorted.
pub(crate) type DrawnLinks = Vec<(Pair, f32)>;

/// What one layer is drawn from.
pub(crate) struct Drawing<'a> {
    pub term: &'a Term<'a>,
    pub values: Values,
    pub directed: bool,
    /// The standard deviation of a real value.
    pub noise: f64,
}

impl Drawing<'_> {
    /// A Poisson count for each pair, with the term as its mean.
    pub fn counts(&self, random: &mut Random) -> Result<DrawnLinks> {
        let events = self.events(&self.term.blocks, random)?;
        let repeats = events.chunk_by(|a, b| a == b);
        Ok(repeats.map(|same| (same[0], same.len() as f32)).collect())
    }

    /// A Poisson process with rate u_p v_q x_p' B y_q, sorted. Each block draws its number of events
    /// and then their ends, so the time goes by the events and not by the pairs.
    pub fn events(&self, blocks: &Blocks, random: &mut Random) -> Result<Vec<Pair>> {
        let senders = Urn::all(&self.term.senders, &self.term.outgoing);
        let receivers = Urn::all(&self.term.receivers, &self.term.incoming);
        let cells = cells_of(blocks);

        let part = if self.directed { 1.0 } else { 0.5 };
        let mean = |&(g, h, rate): &(usize, usize, f64)| {
            rate * senders[g].total() * receivers[h].total() * part
        };
        refuse_if_huge(cells.iter().map(mean).sum())?;

        let mut events = Vec::new();
        for cell in &cells {
            for _ in 0..poisson(mean(cell), random) as u64 {
                let p = senders[cell.0].draw(random);
                let q = receivers[cell.1].draw(random);
                if p != q {
                    events.push(if self.directed || p < q {
                        [p, q]
                    } else {
                        [q, p]
                    });
                }
            }
        }
        events.par_sort_unstable();
        Ok(events)
    }

    /// Asks for each pair's `value`, given its ends and the source's u_p B' x_p.
    pub fn every_pair(
        &self,
        mut value: impl FnMut([usize; 2], &[f32]) -> f64,
    ) -> Result<DrawnLinks> {
        let nodes = self.term.senders.nodes();
        refuse_if_huge(nodes as f64 * nodes as f64 / 2.0)?;

        let mut links = Vec::new();
        let mut weighted = vec![0.0; self.term.receivers.groups()];
        for p in 0..nodes {
            self.term.weigh(p, &mut weighted);
            let first = if self.directed { 0 } else { p + 1 };
            for q in (first..nodes).filter(|&q| q != p) {
                let value = value([p, q], &weighted) as f32;
                if value.is_normal() {
                    links.push(([p as u32, q as u32], value));
                }
            }
        }
        Ok(links)
    }
}

/// Each (sender's urn, receiver's urn, rate). A background rate joins the urns of all nodes.
fn cells_of(blocks: &Blocks) -> Vec<(usize, usize, f64)> {
    match blocks {
        Blocks::Dense(cells) => {
            let cells = cells.indexed_iter();
            cells.map(|((g, h), &rate)| (g, h, rate)).collect()
        }
        Blocks::Sparse(sparse) => {
            let background = (sparse.groups(), sparse.groups(), sparse.background);
            let cells = sparse.cells().chain([background]);
            cells.map(|(g, h, rate)| (g, h, f64::from(rate))).collect()
        }
    }
}

fn refuse_if_huge(links: f64) -> Result<()> {
    if links > MOST_LINKS {
        refuse!(
            "these parameters give about {links:.1e} links, and the limit is {MOST_LINKS:.0e}; \
             use fewer nodes or lower rates"
        );
    }
    Ok(())
}

/// Nodes to draw from in proportion to their weights.
#[derive(Clone, Default)]
struct Urn {
    nodes: Vec<u32>,
    running_totals: Vec<f64>,
}

impl Urn {
    /// One for each group, by activity times share; and last, one by activity alone.
    fn all(memberships: &Memberships, levels: &[f32]) -> Vec<Self> {
        let everyone = memberships.groups();
        let mut urns = vec![Self::default(); everyone + 1];
        for node in 0..memberships.nodes() {
            let level = level(levels, node);
            for (group, share) in memberships.of(node).filter(|held| held.1 > LEAST_SHARE) {
                urns[group].add(node, share * level);
            }
            urns[everyone].add(node, level);
        }
        urns
    }

    fn add(&mut self, node: usize, weight: f32) {
        self.nodes.push(node as u32);
        self.running_totals.push(self.total() + f64::from(weight));
    }

    fn total(&self) -> f64 {
        self.running_totals.last().copied().unwrap_or(0.0)
    }

    fn draw(&self, random: &mut Random) -> u32 {
        let point = random.random::<f64>() * self.total();
        let place = self.running_totals.partition_point(|&sum| sum <= point);
        self.nodes[place.min(self.nodes.len() - 1)]
    }
}
