//! Draws networks with two modes, with covariates, or over time, from given parameters.

use std::borrow::Cow;
use std::sync::Arc;

use mmsb_graph::{Attribute, AttributeKind, Layer, Names, Texts, Values};
use mmsb_pass::Rows;
use mmsb_team::Solo;
use ndarray::Array2;
use rand::RngExt;

use super::simulate::{Simulation, draw_planted, plant, planted_network};
use crate::covariates::{centre, coded};
use crate::distributions::{categorical, standard_normal};
use crate::drawing::Planted;
use crate::error::{Result, refuse};
use crate::math::{argmax, scale_to};
use crate::matrices::{Blocks, Memberships};
use crate::models::{GENERAL, WITH_HUBS};
use crate::problem::Presence;
use crate::random::{Random, stream};
use crate::rates::{Term, level};
use crate::results::{Effects, Tilt, Timeline};

/// The planted category's levels.
const LEVELS: [&str; 3] = ["a", "b", "c"];
/// As many as a file may have.
const MOST_STEPS: usize = 10_000;

fn check_model(planted: &Planted, flag: &str) -> Result<()> {
    if ![GENERAL, WITH_HUBS].contains(&planted.model) {
        refuse!(
            "{flag} cannot be combined with --model {}; use mmsb or dc-mmsb",
            planted.model
        );
    }
    if !matches!(planted.values, Values::Binary | Values::Count) {
        refuse!("{flag} draws binary links and counts only; give one of those as --values");
    }
    Ok(())
}

/// `modes` are the sources' parameters and the targets', whose own blocks are of no account. `blocks` has a row
/// for each of the sources' groups.
///
/// # Errors
/// As for [`simulate`](super::simulate).
pub fn simulate_two_modes(modes: [&Planted; 2], blocks: &[f64], seed: u64) -> Result<Simulation> {
    check_model(modes[0], "--targets")?;
    let sources = plant(modes[0], seed)?;
    let targets = plant(modes[1], stream(seed, "planted targets", 0).random())?;

    let [first_target, nodes] = [modes[0].nodes, modes[0].nodes + modes[1].nodes];
    let [source_groups, target_groups] = modes.map(|mode| mode.alpha.len());
    let groups = source_groups + target_groups;
    let shares = Rows::build(nodes, groups, |node, row| {
        match node.checked_sub(first_target) {
            None => row[..source_groups].copy_from_slice(sources.senders.rows().row(node)),
            Some(target) => {
                row[source_groups..].copy_from_slice(targets.senders.rows().row(target))
            }
        }
    });
    let blocks = Blocks::from_fn(groups, |g, h| match h.checked_sub(source_groups) {
        Some(h) if g < source_groups => blocks[g * target_groups + h],
        _ => 0.0,
    });

    let outgoing = |node: usize| {
        if node < first_target {
            level(&sources.outgoing, node)
        } else {
            0.0
        }
    };
    let incoming = |node: usize| {
        node.checked_sub(first_target)
            .map_or(0.0, |target| level(&targets.incoming, target))
    };
    let term = Term {
        outgoing: (0..nodes).map(outgoing).collect(),
        incoming: (0..nodes).map(incoming).collect(),
        ..Term::plain(&Memberships::Dense(Arc::new(shares)), Cow::Owned(blocks))
    };

    let both = Planted {
        model: WITH_HUBS,
        directed: true,
        ..modes[0].clone()
    };
    let mut network = planted_network(
        &both,
        vec![draw_planted(
            &both,
            &term,
            &mut stream(seed, "simulate", 0),
        )?],
    );
    network.two_mode = true;
    network.names.append(&Names::of_modes(
        Names::numbered(modes[1].nodes).texts().clone(),
        modes[1].nodes,
    ));

    Ok(Simulation {
        source_groups: Some(source_groups),
        ..Simulation::new(network, term.senders, vec![term.blocks.into_owned()])
    })
}

/// The nodes get a category `kind` and a number `score`, whose effects are drawn with this standard deviation,
/// and a number `noise`, which has none.
///
/// # Errors
/// As for [`simulate`](super::simulate).
pub fn simulate_with_covariates(planted: &Planted, effect: f64, seed: u64) -> Result<Simulation> {
    check_model(planted, "--effect")?;
    if !(0.0..=100.0).contains(&effect) {
        refuse!("--effect is in log odds; give a number from 0 to 100");
    }

    let mut term = plant(planted, seed)?;
    let mut random = stream(seed, "covariates", 0);
    let attributes = draw_attributes(planted.nodes, &mut random);
    let names: Vec<String> = attributes
        .iter()
        .map(|attribute| attribute.name.clone())
        .collect();
    let covariates = coded(&Solo, &attributes, &names)?;

    let noise = covariates[2].first_term;
    let weight = |(term, _)| {
        if (1..noise).contains(&term) {
            effect * f64::from(standard_normal(&mut random))
        } else {
            0.0
        }
    };
    let mut weights = Array2::from_shape_fn((noise + 1, planted.alpha.len()), weight);
    centre(&covariates, &mut weights);
    let tilt = Tilt {
        covariates,
        weights,
    };

    // Each node's largest share goes to the group that its covariates draw.
    let mut shares = Rows::clone(term.senders.rows());
    for node in 0..planted.nodes {
        let chances = tilt.mix(attributes.iter().map(|attribute| attribute.cells.get(node)));
        let row = shares.row_mut(node);
        row.swap(argmax(&*row), categorical(chances.into_iter(), &mut random));
    }
    term.senders = Memberships::Dense(Arc::new(shares));
    term.receivers = term.senders.clone();

    let mut network = planted_network(
        planted,
        vec![draw_planted(
            planted,
            &term,
            &mut stream(seed, "simulate", 0),
        )?],
    );
    network.attributes = attributes;
    let effects = Effects {
        estimates: tilt.weights.clone(),
        errors: Array2::zeros(tilt.weights.dim()),
        tilt,
    };
    Ok(Simulation {
        effects: Some(effects),
        ..Simulation::new(network, term.senders, vec![term.blocks.into_owned()])
    })
}

fn draw_attributes(nodes: usize, random: &mut Random) -> Vec<Attribute> {
    let attribute = |name: &str, kind: AttributeKind, cells: Texts| Attribute {
        name: name.to_owned(),
        kind,
        cells,
    };
    let kinds = (0..nodes)
        .map(|_| LEVELS[random.random_range(0..LEVELS.len())])
        .collect();
    let mut numbers = || {
        (0..nodes)
            .map(|_| format!("{:.3}", standard_normal(random)))
            .collect()
    };

    vec![
        attribute("kind", AttributeKind::Category, kinds),
        attribute("score", AttributeKind::Number, numbers()),
        attribute("noise", AttributeKind::Number, numbers()),
    ]
}

/// Between two of so many steps, each node draws new shares with the chance `change`.
///
/// # Errors
/// As for [`simulate`](super::simulate).
pub fn simulate_over_time(
    planted: &Planted,
    steps: usize,
    change: f64,
    seed: u64,
) -> Result<Simulation> {
    check_model(planted, "--steps")?;
    if !(2..=MOST_STEPS).contains(&steps) || !(0.0..=1.0).contains(&change) {
        refuse!("give from 2 to {MOST_STEPS} --steps, and a --change from 0 to 1");
    }

    let mut term = plant(planted, seed)?;
    let mut random = stream(seed, "simulate", 0);
    let mut layers = Vec::new();
    let mut by_step = Vec::new();
    for step in 1..=steps {
        layers.push(Layer {
            name: step.to_string(),
            ..draw_planted(planted, &term, &mut random)?
        });
        by_step.push(Arc::clone(term.senders.rows()));

        let mut shares = Rows::clone(term.senders.rows());
        let fresh = planted.memberships(&mut random, |_, _| ());
        for node in (0..planted.nodes).filter(|_| random.random_bool(change)) {
            shares.row_mut(node).copy_from_slice(fresh.rows().row(node));
        }
        term.senders = Memberships::Dense(Arc::new(shares));
        term.receivers = term.senders.clone();
    }

    let mut network = planted_network(planted, layers);
    network.timed = true;
    let presence = Presence::of(&network);

    let mut rows = Rows::zeros(presence.rows(), planted.alpha.len());
    for node in 0..planted.nodes {
        for row in presence.rows_of(node) {
            rows.row_mut(row)
                .copy_from_slice(by_step[presence.step(row)].row(node));
        }
    }
    let means = Rows::build(planted.nodes, planted.alpha.len(), |node, mean| {
        for shares in &by_step {
            mean.iter_mut()
                .zip(shares.row(node))
                .for_each(|(sum, share)| *sum += share);
        }
        scale_to(mean, 1.0);
    });

    let timeline = Timeline {
        presence,
        memberships: Memberships::Dense(Arc::new(rows)),
        smoothness: 1.0 - change,
    };
    Ok(Simulation {
        timeline: Some(timeline),
        ..Simulation::new(
            network,
            Memberships::Dense(Arc::new(means)),
            vec![term.blocks.into_owned()],
        )
    })
}
