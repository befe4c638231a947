//! Draws a network from given or fitted parameters.

use mmsb_graph::{Layer, MOST_NODES, Names, Network, Relation, Unlisted, Values};

use super::predict::{is_exact, terms_of};
use crate::drawing::{Drawing, Planted};
use crate::error::{Result, refuse};
use crate::matrices::{Blocks, Memberships};
use crate::models::{WITH_HUBS, at_step, definition, facts};
use crate::options::{ALPHA_RANGE, Model};
use crate::random::{Random, stream};
use crate::rates::Term;
use crate::results::{Effects, Fit, Timeline};
use crate::validate::block_fault;

#[derive(Clone, Debug)]
pub struct Simulation {
    pub network: Network,
    pub memberships: Memberships,
    /// For each relation.
    pub blocks: Vec<Blocks>,
    /// With two modes, how many of the groups are the sources'. Those come first.
    pub source_groups: Option<usize>,
    /// Over time. The memberships are then each node's mean.
    pub timeline: Option<Timeline>,
    /// The true ones, if covariates were planted. They have no error.
    pub effects: Option<Effects>,
}

impl Simulation {
    pub(super) fn new(network: Network, memberships: Memberships, blocks: Vec<Blocks>) -> Self {
        Self {
            network,
            memberships,
            blocks,
            source_groups: None,
            timeline: None,
            effects: None,
        }
    }
}

/// Draws memberships, and then a network with nodes named from 1.
///
/// # Errors
/// If the parameters do not suit the model or the value family.
pub fn simulate(planted: &Planted, seed: u64) -> Result<Simulation> {
    let term = plant(planted, seed)?;
    let layer = draw_planted(planted, &term, &mut stream(seed, "simulate", 0))?;
    let network = planted_network(planted, vec![layer]);
    Ok(Simulation::new(
        network,
        term.senders,
        vec![term.blocks.into_owned()],
    ))
}

/// Checks the parameters, and draws the nodes' own.
pub(super) fn plant(planted: &Planted, seed: u64) -> Result<Term<'static>> {
    check(planted)?;
    definition(planted.model).plant(planted, &mut stream(seed, "planted nodes", 0))
}

pub(super) fn draw_planted(
    planted: &Planted,
    term: &Term<'_>,
    random: &mut Random,
) -> Result<Layer> {
    let drawing = Drawing {
        term,
        values: planted.values,
        directed: planted.directed,
        noise: planted.noise,
    };
    draw_layer(planted.model, &drawing, random)
}

pub(super) fn planted_network(planted: &Planted, replicates: Vec<Layer>) -> Network {
    let relation = Relation {
        name: String::new(),
        values: planted.values,
        replicates,
    };
    Network {
        names: Names::numbered(planted.nodes),
        directed: planted.directed,
        relations: vec![relation],
        ..Network::default()
    }
}

fn check(planted: &Planted) -> Result<()> {
    if planted.values == Values::Strength {
        refuse!("strengths have no distribution to draw from; use --values count or real");
    }
    let groups = planted.alpha.len();
    if planted.nodes < 2 || !(1..=planted.nodes).contains(&groups) {
        refuse!("give at least 2 nodes, and from 1 group to as many as there are nodes");
    }
    if planted.nodes > MOST_NODES {
        refuse!("a network can have at most {MOST_NODES} nodes; give fewer");
    }
    let mut positive = planted.alpha.iter().chain([&planted.noise]);
    if !positive.all(|number| ALPHA_RANGE.contains(number)) {
        refuse!("--alpha and --noise must be positive, and at most 1e9");
    }
    if !facts(planted.model).is_planted_with_blocks {
        return Ok(());
    }

    if planted.blocks.len() != groups * groups {
        refuse!("the block matrix must have {groups} rows and columns");
    }
    for (place, &cell) in planted.blocks.iter().enumerate() {
        let mirror = planted.blocks[place % groups * groups + place / groups];
        let model = Some(planted.model);
        if let Some(fault) = block_fault(cell, mirror, planted.values, planted.directed, model) {
            refuse!("{fault}");
        }
    }
    Ok(())
}

/// Draws every layer again from the best run's parameters, on the same nodes and with every pair
/// observed.
///
/// # Errors
/// If the network would be too large.
pub fn resample(network: &Network, fit: &Fit, seed: u64) -> Result<Simulation> {
    let mut random = stream(seed, "simulate", 0);
    let mut drawn = network.pick(0..network.nodes());
    drawn.unlisted = Unlisted::Zero;

    // A fit has no distribution for the weights of strengths, so their links are drawn plain.
    for relation in drawn
        .relations
        .iter_mut()
        .filter(|relation| relation.values == Values::Strength)
    {
        relation.values = Values::Binary;
    }

    if network.timed {
        for step in 0..network.steps().len() {
            let (network, fit) = at_step(network, fit, step);
            draw_again(&network, &fit, &mut drawn.relations, step, &mut random)?;
        }
    } else {
        draw_again(network, fit, &mut drawn.relations, 0, &mut random)?;
    }

    let best = fit.best();
    let timeline = best.timeline.as_deref().cloned();
    Ok(Simulation {
        source_groups: fit.modes.map(|modes| modes.source_groups),
        timeline,
        ..Simulation::new(drawn, best.memberships.clone(), best.blocks.clone())
    })
}

/// Draws each of the network's layers, into those of `relations` from the `first` on.
fn draw_again(
    network: &Network,
    fit: &Fit,
    relations: &mut [Relation],
    first: usize,
    random: &mut Random,
) -> Result<()> {
    let best = fit.best();
    for (number, relation) in relations.iter_mut().enumerate() {
        let drawing = Drawing {
            term: &terms_of(network, fit, best, number)[0],
            values: relation.values,
            directed: network.directed,
            noise: best.variances.get(number).copied().unwrap_or(1.0).sqrt(),
        };

        // Exact links have rates, as in the degree-corrected model.
        let drawn_as = if is_exact(network, fit, number) {
            WITH_HUBS
        } else {
            fit.model
        };
        for layer in &mut relation.replicates[first..][..network.relations[number].replicates.len()]
        {
            *layer = Layer {
                name: std::mem::take(&mut layer.name),
                ..draw_layer(drawn_as, &drawing, random)?
            };
        }
    }
    Ok(())
}

fn draw_layer(model: Model, drawing: &Drawing<'_>, random: &mut Random) -> Result<Layer> {
    let (links, weights) = definition(model).draw(drawing, random)?.into_iter().unzip();
    Ok(Layer {
        links,
        weights: match drawing.values {
            Values::Binary => Vec::new(),
            _ => weights,
        },
        ..Layer::default()
    })
}
