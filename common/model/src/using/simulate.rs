//! Draws a network from given or fitted parameters.

use mmsb_graph::{Layer, MOST_NODES, Names, Network, Relation, Values};

use super::predict::{is_exact, terms_of};
use crate::drawing::{Drawing, Planted};
use crate::error::{Result, refuse};
use crate::matrices::{Blocks, Memberships};
use crate::models::{WITH_HUBS, definition, facts};
use crate::options::{ALPHA_RANGE, Model};
use crate::random::{Random, stream};
use crate::results::Fit;
use crate::validate::block_fault;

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
    check(planted)?;
    let term = definition(planted.model).plant(planted, &mut stream(seed, "planted nodes", 0))?;

    let drawing = Drawing {
        term: &term,
        values: planted.values,
        directed: planted.directed,
        noise: planted.noise,
    };
    let layer = draw_layer(planted.model, &drawing, &mut stream(seed, "simulate", 0))?;
    let relation = Relation {
        name: String::new(),
        values: planted.values,
        replicates: vec![layer],
    };
    Ok(Simulation {
        network: Network {
            names: Names::numbered(planted.nodes),
            directed: planted.directed,
            relations: vec![relation],
            ..Network::default()
        },
        memberships: term.senders,
        blocks: vec![term.blocks.into_owned()],
    })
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
    let best = fit.best();
    let mut random = stream(seed, "simulate", 0);
    let mut relations = Vec::new();
    for (number, relation) in network.relations.iter().enumerate() {
        // A fit has no distribution for the weights of strengths, so their links are drawn plain.
        let values = match relation.values {
            Values::Strength => Values::Binary,
            values => values,
        };
        let drawing = Drawing {
            term: &terms_of(network, fit, best, number)[0],
            values,
            directed: network.directed,
            noise: best.variances.get(number).copied().unwrap_or(1.0).sqrt(),
        };

        // Exact links have rates, as in the degree-corrected model.
        let drawn_as = if is_exact(network, fit, number) {
            WITH_HUBS
        } else {
            fit.model
        };
        let mut replicates = Vec::new();
        for layer in &relation.replicates {
            replicates.push(Layer {
                name: layer.name.clone(),
                ..draw_layer(drawn_as, &drawing, &mut random)?
            });
        }
        relations.push(Relation {
            name: relation.name.clone(),
            values,
            replicates,
        });
    }

    Ok(Simulation {
        network: Network {
            names: network.names.clone(),
            directed: network.directed,
            relations,
            ..Network::default()
        },
        memberships: best.memberships.clone(),
        blocks: best.blocks.clone(),
    })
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
