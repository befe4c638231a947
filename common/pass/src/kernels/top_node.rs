//! Which groups a node holds when there are many, and the M step for its shares of them.

use fearless_simd::f32x4;
use fearless_simd::prelude::*;

use crate::packed_places::FEWEST_PLACES;
use crate::simd::{Vector, ln};
use crate::simplex;

/// A group must explain this many of a node's links to start with them, and this many more than the
/// weakest to take that one's place. With fewer it may still take one of the first places while that
/// is empty, at the prior's mass.
const ENTRY_LINKS: f32 = 0.6;
/// A further place is for a group that explains more than one link.
const FURTHER_LINKS: f32 = 1.05;
/// Links added to each group that a node holds. A small share of its neighbours' groups predicts
/// its missing links.
const PRIOR_MASS: f32 = 0.01;
/// The part of their links that a node's groups keep, at least, when others enter.
const LEAST_KEPT: f32 = 0.25;
/// How far above 1 a node's shares may sum before they are scaled.
const SUM_TOLERANCE: f32 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Held {
    pub group: u32,
    pub share: f32,
    log_share: f32,
    /// The links that the node has made in the group.
    pub links: f32,
}

/// The node being updated. Its vectors are kept from one node to the next.
#[derive(Default)]
pub(super) struct Node {
    held: Vec<Held>,
    candidates: Vec<Held>,
    numbers: Vec<f32>,
}

impl Node {
    #[inline(always)]
    pub fn read(&mut self, row: &[f32]) {
        let (groups, shares) = row.split_at(row.len() / 2);
        let used = groups
            .iter()
            .zip(shares)
            .take_while(|(_, share)| **share > 0.0);
        self.held.clear();
        self.held.extend(used.map(|(&group, &share)| Held {
            group: group as u32,
            share,
            log_share: 0.0,
            links: 0.0,
        }));
    }

    #[inline(always)]
    pub fn held(&self) -> &[Held] {
        &self.held
    }

    #[inline(always)]
    pub fn held_mut(&mut self) -> &mut [Held] {
        &mut self.held
    }

    #[inline(always)]
    fn links(&self) -> f32 {
        self.held.iter().map(|held| held.links).sum()
    }

    /// Notes the logarithm of each share, and returns their entropy.
    #[inline(always)]
    pub fn take_logs<S: Simd>(&mut self, simd: S) -> f32 {
        take_logs(simd, &mut self.held);
        -self
            .held
            .iter()
            .map(|held| held.share * held.log_share)
            .sum::<f32>()
    }

    /// Lets the `tried` groups take empty places, or the weakest ones, by the links that they would
    /// explain. Clears those `trials`.
    #[inline(always)]
    pub fn admit<S: Simd>(&mut self, simd: S, places: usize, trials: &mut [f32], tried: &[u32]) {
        let total = self.links();
        while self.held.len() > FEWEST_PLACES
            && self.held[self.held.len() - 1].links < FURTHER_LINKS
        {
            self.held.pop();
        }
        self.list_candidates(places, trials, tried);

        for candidate in &mut self.candidates {
            candidate.share = (candidate.links / total).max(f32::MIN_POSITIVE);
        }
        take_logs(simd, &mut self.candidates);

        let mut earlier = self.held.len();
        let mut entered = 0.0;
        for candidate in &mut self.candidates {
            if candidate.links < ENTRY_LINKS {
                candidate.links = 0.0;
            }
            let room = if candidate.links > FURTHER_LINKS {
                places
            } else {
                FEWEST_PLACES
            };
            if self.held.len() < room {
                self.held.push(*candidate);
            } else if earlier > 1 && candidate.links > self.held[earlier - 1].links + ENTRY_LINKS {
                earlier -= 1;
                self.held[earlier] = *candidate;
            } else {
                break;
            }
            entered += candidate.links;
        }

        if entered > 0.0 {
            let kept = (1.0 - entered / total).max(LEAST_KEPT);
            for held in &mut self.held[..earlier] {
                held.links *= kept;
            }
        }
    }

    /// Best first, and only those that could take a place.
    #[inline(always)]
    fn list_candidates(&mut self, places: usize, trials: &mut [f32], tried: &[u32]) {
        for held in &self.held {
            trials[held.group as usize] = 0.0;
        }
        let least = match self.held.len() {
            ..FEWEST_PLACES => 0.0,
            count if count < places => FURTHER_LINKS.min(ENTRY_LINKS + self.held[count - 1].links),
            count => ENTRY_LINKS + self.held[count - 1].links,
        };

        self.candidates.clear();
        for &group in tried {
            let links = std::mem::take(&mut trials[group as usize]);
            if links > least {
                self.candidates.push(Held {
                    group,
                    share: 0.0,
                    log_share: 0.0,
                    links,
                });
            }
        }
        self.candidates.sort_by(|a, b| b.links.total_cmp(&a.links));
    }

    /// The M step, π_k = L_k/(c_k + μ), given τ d and the c of each group.
    #[inline(always)]
    pub fn update(&mut self, mixing_cost: f32, expected_links: impl Fn(usize) -> f32) {
        if self.links() <= 0.0 {
            return;
        }
        let count = self.held.len();
        self.numbers.resize(3 * count, 0.0);
        let (links, rest) = self.numbers.split_at_mut(count);
        let (costs, shares) = rest.split_at_mut(count);
        for (place, held) in self.held.iter().enumerate() {
            links[place] = held.links + PRIOR_MASS;
            costs[place] = expected_links(held.group as usize) - mixing_cost * held.log_share;
        }

        simplex::solve(links, costs, SUM_TOLERANCE, shares);
        for (held, &share) in self.held.iter_mut().zip(&*shares) {
            held.share = share;
        }
    }

    /// Writes the node's row over zeros, with the largest share first.
    #[inline(always)]
    pub fn write(&mut self, out: &mut [f32]) {
        self.held.sort_by(|a, b| b.share.total_cmp(&a.share));
        let sum: f32 = self.held.iter().map(|held| held.share).sum();
        let (groups, shares) = out.split_at_mut(out.len() / 2);
        for (place, held) in self.held.iter().enumerate() {
            groups[place] = held.group as f32;
            shares[place] = held.share / sum;
        }
    }
}

#[inline(always)]
fn take_logs<S: Simd>(simd: S, held: &mut [Held]) {
    for four in held.chunks_mut(4) {
        let mut shares = [1.0; 4];
        for (share, held) in shares.iter_mut().zip(&*four) {
            *share = held.share;
        }
        for (held, log) in four
            .iter_mut()
            .zip(ln(f32x4::load(simd, &shares)).to_array())
        {
            held.log_share = log;
        }
    }
}
