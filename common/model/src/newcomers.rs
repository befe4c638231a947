//! New nodes with links to fitted ones, and the shares that suit them in a blockmodel.

use std::ops::Range;

use mmsb_graph::{Network, Unlisted, Values};
use mmsb_pass::{Direction, simplex};

use crate::math::{dot, expm1, ln, rate_of, scale_to};
use crate::matrices::Blocks;
use crate::rates::level;
use crate::results::Fit;

const ROUNDS: usize = 500;
/// The rounds end when a node's shares move by less than this in all, and each round's shares are
/// found more closely still.
const TOLERANCE: f32 = 1e-5;
const SUM_TOLERANCE: f32 = 1e-6;

/// A pair of a new node and a fitted one, whose value is not 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tie {
    pub other: u32,
    /// Whether the new node is the source; ignored in an undirected network.
    pub outgoing: bool,
    pub relation: usize,
    pub value: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Newcomer {
    pub ties: Vec<Tie>,
    pub is_target: bool,
    /// Its value of each of the fit's covariates, or none. A gap is empty.
    pub covariates: Vec<String>,
}

/// The best run's sums of shares over the fitted nodes: all that a new node needs of those to which it
/// has no link.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GroupMasses {
    pub(crate) sizes: Vec<f64>,
    /// For each relation or class that has activities, with the outgoing and the incoming ones as
    /// weights.
    weighted: Vec<[Vec<f64>; 2]>,
}

impl GroupMasses {
    pub fn of(fit: &Fit) -> Self {
        let mut masses = Self::default();
        masses.add(fit);
        masses
    }

    /// Adds the nodes of another part of the fit.
    pub fn add(&mut self, fit: &Fit) {
        let add = |sums: &mut Vec<f64>, weights: Option<&[f32]>| {
            sums.resize(fit.k(), 0.0);
            let terms = fit.best().memberships.weighted_sizes(weights);
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term);
        };
        add(&mut self.sizes, None);

        let of_classes = fit.classes.as_ref().map(|classes| &classes.activities);
        let activities = of_classes.unwrap_or(&fit.activities);
        self.weighted.resize(activities.len(), Default::default());
        for ([outgoing, incoming], activity) in self.weighted.iter_mut().zip(activities.iter()) {
            add(outgoing, Some(&activity.outgoing));
            if !activity.incoming.is_empty() {
                add(incoming, Some(&activity.incoming));
            }
        }
    }

    fn side(&self, relation: usize, direction: Direction) -> Vec<f64> {
        match self.weighted.get(relation) {
            Some(sides) => sides[usize::from(direction == Direction::In)].clone(),
            None => self.sizes.clone(),
        }
    }
}

/// A fit that is held fixed. On the sparse engine it needs only the nodes that ties name.
#[derive(Clone, Copy)]
pub(crate) struct Fixed<'a> {
    pub network: &'a Network,
    pub fit: &'a Fit,
    pub masses: &'a GroupMasses,
}

/// Writes the shares of a new node that has ties.
pub(crate) type Assigner<'a> = Box<dyn Fn(&Newcomer, &mut [f32]) + Sync + 'a>;

/// The fitted nodes, as a new one sees them in one relation and direction.
pub(crate) struct FittedSide<'a> {
    fixed: Fixed<'a>,
    pub relation: usize,
    pub direction: Direction,
    /// Whether a link is any count above 0. The blocks are then rates.
    pub is_exact: bool,
    /// Rows are the other node's groups, and columns the new node's.
    pub blocks: Blocks,
    /// The other nodes' activities, and their shares summed with those as weights.
    pub activities: &'a [f32],
    pub masses: Vec<f64>,
}

impl<'a> FittedSide<'a> {
    pub fn all(fixed: Fixed<'a>) -> Vec<Self> {
        let best = fixed.fit.best();
        let mut sides = Vec::new();
        for (relation, blocks) in best.blocks.iter().enumerate() {
            for &direction in Direction::of(fixed.network) {
                let activity = fixed.fit.activities.get(relation);
                let is_exact = fixed.fit.exact_links
                    && fixed.network.relations[relation].values == Values::Binary;
                let blocks = match is_exact && activity.is_none() {
                    true => blocks.map(rate_of),
                    false => blocks.clone(),
                };
                let activities = activity.map(|activity| activity.side(direction.opposite()));
                sides.push(Self {
                    fixed,
                    relation,
                    direction,
                    blocks: match direction {
                        Direction::Out => blocks.transposed(),
                        _ => blocks,
                    },
                    is_exact,
                    activities: activities.unwrap_or_default(),
                    masses: fixed.masses.side(relation, direction.opposite()),
                });
            }
        }
        sides
    }

    pub fn ties(&self, ties: &[Tie]) -> Vec<Tie> {
        let is_own = |tie: &Tie| match self.direction {
            _ if tie.relation != self.relation => false,
            Direction::Both => true,
            Direction::Out => tie.outgoing,
            Direction::In => !tie.outgoing,
        };
        ties.iter().copied().filter(is_own).collect()
    }

    /// The part of the masses that these ties reach.
    pub fn tied_masses(&self, ties: &[Tie]) -> Vec<f64> {
        let mut masses = vec![0.0; self.masses.len()];
        for tie in ties {
            let other = tie.other as usize;
            for (group, share) in self.fixed.fit.best().memberships.of(other) {
                masses[group] += f64::from(share * level(self.activities, other));
            }
        }
        masses
    }

    /// The masses of the new node's observed pairs.
    pub fn observed_masses(&self, ties: &[Tie]) -> Vec<f64> {
        let network = self.fixed.network;
        if network.unlisted != Unlisted::Zero {
            return self.tied_masses(ties);
        }
        let replicates = network.relations[self.relation].replicates.len() as f64;
        self.masses.iter().map(|mass| replicates * mass).collect()
    }
}

/// Some pairs that are alike, and their likelihood for each role of the new node.
pub(crate) struct Factor {
    pub weight: f32,
    /// If a link is any count above 0, what turns π · ℓ into that count's mean; else 0.
    pub exposure: f32,
    pub likelihoods: Vec<f32>,
}

/// A new node's log-likelihood: Σ_i w_i ln(π · ℓ_i) over its factors, less π · c.
pub(crate) struct Evidence {
    pub links: Vec<Factor>,
    pub zeros: Vec<Factor>,
    /// c.
    pub expected_links: Vec<f32>,
    /// What each nat of the shares' entropy costs.
    pub mixing_cost: f64,
}

/// Of Σ_i w_i ln(π · ℓ_i), where w includes the count behind a binary link.
fn gradient(factors: &[Factor], shares: &[f32]) -> Vec<f64> {
    let mut gradient = vec![0.0; shares.len()];
    for factor in factors {
        let likelihood = dot(shares, &factor.likelihoods).max(f32::MIN_POSITIVE);
        let mean = f64::from(factor.exposure * likelihood);
        let count = if mean > 0.0 {
            mean / -expm1(-mean)
        } else {
            1.0
        };
        let scale = count * f64::from(factor.weight / likelihood);
        for (sum, &term) in gradient.iter_mut().zip(&factor.likelihoods) {
            *sum += scale * f64::from(term);
        }
    }
    gradient
}

impl Evidence {
    pub fn new(groups: usize) -> Self {
        Self {
            links: Vec::new(),
            zeros: Vec::new(),
            expected_links: vec![0.0; groups],
            mixing_cost: 0.0,
        }
    }

    /// The same among some of the groups.
    pub fn among(mut self, groups: &Range<usize>) -> Self {
        let factors = self.links.iter_mut().chain(&mut self.zeros);
        for numbers in factors
            .map(|factor| &mut factor.likelihoods)
            .chain([&mut self.expected_links])
        {
            *numbers = numbers[groups.clone()].to_vec();
        }
        self
    }

    /// Writes the shares that maximise it, plus Σ a ln π for the `prior` a.
    pub fn maximise(&self, prior: &[f64], shares: &mut [f32]) {
        let groups = shares.len();
        let mut counts = vec![0.0; groups];
        let mut costs = vec![0.0; groups];
        let mut next = vec![0.0; groups];

        shares.fill(1.0 / groups as f32);
        for _ in 0..ROUNDS {
            let of_links = gradient(&self.links, shares);
            let of_zeros = gradient(&self.zeros, shares);
            let cost = |group: usize| {
                f64::from(self.expected_links[group])
                    - of_zeros[group]
                    - self.mixing_cost * ln(shares[group].max(f32::MIN_POSITIVE).into())
            };
            for group in 0..groups {
                counts[group] = (of_links[group] * f64::from(shares[group]) + prior[group]) as f32;
                // Only their differences matter, and those keep their digits in single precision.
                costs[group] = (cost(group) - cost(0)) as f32;
            }
            simplex::solve(&counts, &costs, SUM_TOLERANCE, &mut next);

            // Half a step, because the zeros' gradient was taken at the present shares.
            let mut moved = 0.0;
            for (share, &next) in shares.iter_mut().zip(&next) {
                moved += (next - *share).abs();
                *share = share.midpoint(next);
            }
            if moved < TOLERANCE {
                break;
            }
        }
        scale_to(shares, 1.0);
    }
}
