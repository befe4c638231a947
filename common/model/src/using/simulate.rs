//! Draws a network from given or fitted parameters. Binary links and counts take time in proportion to their number.

use std::sync::Arc;

use mmsb_graph::{Layer, Names, Network, Pair, Relation, Values};
use mmsb_pass::{Activity, Rows};
use ndarray::Array2;
use rand::RngExt;
use rand_distr::{Beta, Poisson, StandardNormal};
use rayon::prelude::*;

use super::predict::{Term, level};
use crate::error::{Result, refuse};
use crate::math::{expm1, ln_1p, scale_to};
use crate::random::{Dirichlet, Random, stream};
use crate::{Blocks, Estimate, Fit, FixedBlocks, Memberships, Model};

/// A drawn probability has a Beta distribution about its block's mean, of this concentration.
const BETA_CONCENTRATION: f64 = 10.0;
/// A planted activity has a Pareto tail of index 2, cut off at this multiple of the least.
const GREATEST_ACTIVITY: f64 = 100.0;
const MOST_LINKS: f64 = 4e9;

/// Parameters to draw from.
#[derive(Clone, Debug, PartialEq)]
pub struct Planted {
    pub model: Model,
    pub nodes: usize,
    /// One for each group.
    pub alpha: Vec<f64>,
    /// K × K, row by row; the cosine model has none.
    pub blocks: Vec<f64>,
    pub values: Values,
    pub directed: bool,
    /// The standard deviation of a real value.
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Simulation {
    pub network: Network,
    pub memberships: Memberships,
    /// For each relation.
    pub blocks: Vec<Blocks>,
}

/// Draws memberships, and then a network with nodes named from 1.
///
/// # Errors
/// If the parameters do not suit the model or the value family.
pub fn simulate(planted: &Planted, seed: u64) -> Result<Simulation> {
    let Planted {
        model,
        nodes,
        values,
        directed,
        ..
    } = *planted;
    let groups = planted.alpha.len();
    check(planted)?;
    let (prior, mut random, mut shares) = (
        Dirichlet::new(&planted.alpha),
        stream(seed, "planted nodes", 0),
        Rows::zeros(nodes, groups),
    );
    for node in 0..nodes {
        let row = shares.row_mut(node);
        prior.draw(&mut random, row);
        if model == Model::Mixture {
            let group = pick(row.iter().map(|&share| f64::from(share)), &mut random);
            row.iter_mut()
                .enumerate()
                .for_each(|(other, share)| *share = f32::from(other == group));
        }
    }
    let mut levels = |count: usize| {
        let mut levels: Vec<f32> = (0..count)
            .map(|_| (1.0 / (1.0 - random.random::<f64>()).sqrt()).min(GREATEST_ACTIVITY) as f32)
            .collect();
        scale_to(&mut levels, count as f32);
        levels
    };
    let activity = Activity {
        unit: 1.0,
        outgoing: levels(nodes),
        incoming: levels(if directed { nodes } else { 0 }),
    };
    let cells = Array2::from_shape_fn((groups, groups), |(g, h)| {
        if model == Model::Cosine {
            f64::from(g == h)
        } else {
            planted.blocks[g * groups + h]
        }
    });
    let estimate = Estimate::new(
        Memberships::Dense(Arc::new(shares)),
        vec![Blocks::Dense(cells)],
    );
    // A planted mixture has θ_rj ∝ B[r][j's group] · j's activity: a degree-corrected model with one group a node.
    let model = if model == Model::Mixture {
        Model::DegreeCorrected
    } else {
        model
    };
    let layer = Drawing {
        term: Term::of(model, &estimate, Some(&activity), 0),
        model,
        values,
        directed,
        noise: planted.noise,
    }
    .layer(&mut stream(seed, "simulate", 0))?;
    let relations = vec![Relation {
        name: String::new(),
        values,
        replicates: vec![layer],
    }];
    Ok(Simulation {
        network: Network {
            names: Names::numbered(nodes),
            directed,
            relations,
            ..Network::default()
        },
        memberships: estimate.memberships,
        blocks: estimate.blocks,
    })
}

fn check(planted: &Planted) -> Result<()> {
    let (groups, model) = (planted.alpha.len(), planted.model);
    if planted.nodes < 2
        || planted.nodes > u32::MAX as usize
        || groups == 0
        || groups > planted.nodes
    {
        refuse!("give at least 2 nodes, and from 1 group to as many as there are nodes");
    }
    if !planted
        .alpha
        .iter()
        .chain([&planted.noise])
        .all(|number| (1e-30..=1e9).contains(number))
    {
        refuse!("--alpha and --noise must be positive, and at most 1e9");
    }
    match (model, planted.values) {
        (Model::Cosine, Values::Binary) if !planted.directed => return Ok(()),
        (Model::Cosine, _) => refuse!("the cosine model draws undirected binary networks only"),
        (Model::Mmsb, _) | (_, Values::Binary | Values::Count) => {}
        _ => refuse!("the {model} model draws binary links and counts only; use --model mmsb"),
    }
    if planted.blocks.len() != groups * groups {
        refuse!("the block matrix must have {groups} rows and columns");
    }
    let rates = Some(if model == Model::Mmsb {
        model
    } else {
        Model::DegreeCorrected
    });
    let mirror = |place: usize| planted.blocks[place % groups * groups + place / groups];
    match planted
        .blocks
        .iter()
        .enumerate()
        .find_map(|(place, &cell)| {
            FixedBlocks::fault(cell, mirror(place), planted.values, planted.directed, rates)
        }) {
        Some(fault) => refuse!("{fault}"),
        None => Ok(()),
    }
}

/// Draws every layer again from the best run's parameters, on the same nodes and with every pair observed.
///
/// # Errors
/// If the network would be too large.
pub fn resample(network: &Network, fit: &Fit, seed: u64) -> Result<Simulation> {
    let (mut random, mut relations) = (stream(seed, "simulate", 0), Vec::new());
    for (number, relation) in network.relations.iter().enumerate() {
        let term = Term::of(fit.model, fit.best(), fit.activities.get(number), number);
        let noise = fit
            .best()
            .variances
            .get(number)
            .map_or(1.0, |variance| variance.sqrt());
        let drawing = Drawing {
            term,
            model: fit.model,
            values: relation.values,
            directed: network.directed,
            noise,
        };
        let layers = relation.replicates.iter().map(|layer| {
            Ok(Layer {
                name: layer.name.clone(),
                ..drawing.layer(&mut random)?
            })
        });
        relations.push(Relation {
            name: relation.name.clone(),
            values: relation.values,
            replicates: layers.collect::<Result<_>>()?,
        });
    }
    let network = Network {
        names: network.names.clone(),
        directed: network.directed,
        relations,
        ..Network::default()
    };
    Ok(Simulation {
        network,
        memberships: fit.best().memberships.clone(),
        blocks: fit.best().blocks.clone(),
    })
}

/// A place, drawn in proportion to its weight.
fn pick(weights: impl Iterator<Item = f64> + Clone, random: &mut Random) -> usize {
    let mut rest = random.random::<f64>() * weights.clone().sum::<f64>();
    let mut last = 0;
    for (place, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        (last, rest) = (place, rest - weight);
        if rest < 0.0 {
            break;
        }
    }
    last
}

fn poisson(mean: f64, random: &mut Random) -> f64 {
    Poisson::new(mean).map_or(0.0, |distribution| random.sample(distribution))
}

/// Nodes to draw from in proportion to their weights.
#[derive(Clone, Default)]
struct Urn {
    nodes: Vec<u32>,
    running: Vec<f64>,
}

impl Urn {
    /// One for each group, by activity times share; and last, one by activity alone.
    fn all(memberships: &Memberships, levels: &[f32]) -> Vec<Self> {
        let mut urns = vec![Self::default(); memberships.groups() + 1];
        for node in 0..memberships.nodes() {
            for (group, share) in memberships
                .of(node)
                .filter(|held| held.1 > 1e-7)
                .chain([(memberships.groups(), 1.0)])
            {
                let total = urns[group].total() + f64::from(share * level(levels, node));
                urns[group].nodes.push(node as u32);
                urns[group].running.push(total);
            }
        }
        urns
    }

    fn total(&self) -> f64 {
        self.running.last().copied().unwrap_or(0.0)
    }

    fn draw(&self, random: &mut Random) -> u32 {
        let point = random.random::<f64>() * self.total();
        self.nodes[self
            .running
            .partition_point(|&sum| sum <= point)
            .min(self.nodes.len() - 1)]
    }
}

struct Drawing<'a> {
    term: Term<'a>,
    model: Model,
    values: Values,
    directed: bool,
    noise: f64,
}

impl Drawing<'_> {
    fn layer(&self, random: &mut Random) -> Result<Layer> {
        let links = match (self.model, self.values, &*self.term.blocks) {
            (Model::Cosine, ..) | (_, Values::Probability | Values::Real, _) => {
                self.every_pair(random)?
            }
            (Model::Mmsb, _, Blocks::Dense(cells)) => self.thinned(cells, random)?,
            _ => self
                .events(&self.term.blocks, random)?
                .chunk_by(|a, b| a == b)
                .map(|same| (same[0], same.len() as f32))
                .collect(),
        };
        let (links, weights) = links.into_iter().unzip();
        Ok(Layer {
            links,
            weights: if self.values == Values::Binary {
                Vec::new()
            } else {
                weights
            },
            ..Layer::default()
        })
    }

    /// A Poisson process with rate u_p v_q x_p' B y_q, sorted: each block draws its number of events, then their ends.
    fn events(&self, blocks: &Blocks, random: &mut Random) -> Result<Vec<Pair>> {
        let (senders, receivers) = (
            Urn::all(&self.term.senders, &self.term.outgoing),
            Urn::all(&self.term.receivers, &self.term.incoming),
        );
        let everyone = blocks.groups();
        let cells: Vec<(usize, usize, f64)> = match blocks {
            Blocks::Dense(cells) => cells
                .indexed_iter()
                .map(|((g, h), &rate)| (g, h, rate))
                .collect(),
            Blocks::Sparse(sparse) => sparse
                .cells()
                .chain([(everyone, everyone, sparse.background)])
                .map(|(g, h, rate)| (g, h, rate.into()))
                .collect(),
        };
        let mean = |&(g, h, rate): &(usize, usize, f64)| {
            rate * senders[g].total() * receivers[h].total() * if self.directed { 1.0 } else { 0.5 }
        };
        refuse_if_huge(cells.iter().map(mean).sum())?;
        let mut events = Vec::new();
        for cell in &cells {
            for _ in 0..poisson(mean(cell), random) as u64 {
                let [p, q] = [senders[cell.0].draw(random), receivers[cell.1].draw(random)];
                events.extend((p != q).then_some(if self.directed || p < q {
                    [p, q]
                } else {
                    [q, p]
                }));
            }
        }
        events.par_sort_unstable();
        Ok(events)
    }

    /// The plain model, exactly: a Poisson process dense enough to reach each pair at least as often as it should have a
    /// link, thinned to that probability. A count then draws its roles, and its value given that it is not 0.
    fn thinned(&self, means: &Array2<f64>, random: &mut Random) -> Result<Vec<(Pair, f32)>> {
        let chances = means.mapv(|mean| {
            if self.values == Values::Count {
                -expm1(-mean)
            } else {
                mean
            }
        });
        let greatest = chances.iter().copied().fold(1e-9, f64::max).min(1.0 - 1e-6);
        let excess = -ln_1p(-greatest) / greatest;
        let mut reached = self.events(&Blocks::Dense(&chances * excess), random)?;
        reached.dedup();
        let (shares, chance_blocks) = (&self.term.senders, Blocks::Dense(chances.clone()));
        let (mut links, mut weighted) = (Vec::new(), vec![0.0; means.nrows()]);
        for pairs in reached.chunk_by(|a, b| a[0] == b[0]) {
            chance_blocks.weigh_rows(shares.of(pairs[0][0] as usize), &mut weighted);
            for &[p, q] in pairs {
                let chance = f64::from(shares.dot(q as usize, &weighted));
                if random.random::<f64>() * -expm1(-excess * chance) >= chance {
                    continue;
                }
                let mut value = 1.0;
                if self.values == Values::Count {
                    let h = pick(
                        (0..means.nrows())
                            .map(|h| f64::from(weighted[h] * shares.share(q as usize, h))),
                        random,
                    );
                    let g = pick(
                        (0..means.nrows())
                            .map(|g| f64::from(shares.share(p as usize, g)) * chances[(g, h)]),
                        random,
                    );
                    let first = -ln_1p(-random.random::<f64>() * chances[(g, h)]);
                    value += poisson(means[(g, h)] - first, random);
                }
                links.push(([p, q], value as f32));
            }
        }
        Ok(links)
    }

    fn every_pair(&self, random: &mut Random) -> Result<Vec<(Pair, f32)>> {
        let (shares, nodes) = (&self.term.senders, self.term.senders.nodes());
        refuse_if_huge((nodes * nodes) as f64 / 2.0)?;
        let (mut links, mut weighted) = (Vec::new(), vec![0.0; shares.groups()]);
        let role = |node: usize, random: &mut Random| {
            pick(
                (0..shares.groups()).map(|group| f64::from(shares.share(node, group))),
                random,
            )
        };
        for p in 0..nodes {
            self.term.weigh(p, &mut weighted);
            for q in (if self.directed { 0 } else { p + 1 }..nodes).filter(|&q| q != p) {
                let value = if self.model == Model::Cosine {
                    f64::from(random.random::<f32>() < self.term.rate(&weighted, q))
                } else {
                    let mean = self.term.blocks.get(role(p, random), role(q, random));
                    match self.values {
                        Values::Real => mean + self.noise * random.sample::<f64, _>(StandardNormal),
                        _ => {
                            Beta::new(BETA_CONCENTRATION * mean, BETA_CONCENTRATION * (1.0 - mean))
                                .map_or(mean, |beta| random.sample(beta))
                        }
                    }
                };
                links.extend(
                    (value as f32)
                        .is_normal()
                        .then_some(([p as u32, q as u32], value as f32)),
                );
            }
        }
        Ok(links)
    }
}

fn refuse_if_huge(links: f64) -> Result<()> {
    if links > MOST_LINKS {
        refuse!(
            "these parameters give about {links:.1e} links, and the limit is {MOST_LINKS:.0e}; use fewer nodes or lower rates"
        );
    }
    Ok(())
}
