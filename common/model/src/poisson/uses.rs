//! De-noising, new nodes and planted activities under the Poisson blockmodel.

use mmsb_graph::Values;
use rand::RngExt;

use super::masses::shared_prior;
use crate::drawing::Planted;
use crate::error::{Result, refuse};
use crate::math::{ln, scale_to};
use crate::newcomers::{Assigner, Evidence, Factor, FittedSide, Fixed, Tie};
use crate::random::Random;
use crate::rates::{Term, level};
use crate::results::Fit;
use crate::roles::Roles;

/// A planted activity has a Pareto tail of index 2, cut off at this multiple of the least.
const GREATEST_ACTIVITY: f64 = 100.0;

/// Only a link has roles: each cell's part of its rate.
pub(crate) fn roles<'a>() -> Roles<'a> {
    Roles {
        log_weight: Box::new(|mean, value| {
            if value > 0.0 {
                ln(mean.max(1e-200))
            } else {
                0.0
            }
        }),
        apart: None,
    }
}

/// The prior that a fitted node had.
pub(crate) fn prior_of(fit: &Fit, sides: &[FittedSide<'_>]) -> Vec<f64> {
    let masses: Vec<&[f64]> = sides.iter().map(|side| &side.masses[..]).collect();
    shared_prior(&masses, fit.mixing_cost)
}

pub(crate) fn assigner(fixed: Fixed<'_>) -> Assigner<'_> {
    let sides = FittedSide::all(fixed);
    let prior = prior_of(fixed.fit, &sides);
    Box::new(move |newcomer, shares| {
        let mut evidence = evidence(fixed.fit, &sides, &newcomer.ties);
        if let Some(effects) = &fixed.fit.effects {
            let tilts = effects
                .tilt
                .of_cells(newcomer.covariates.iter().map(String::as_str));
            for (cost, tilt) in evidence.expected_links.iter_mut().zip(tilts) {
                *cost -= tilt as f32;
            }
        }
        evidence.maximise(&prior, shares);
    })
}

/// What a new node's ties on these sides say of its shares.
pub(crate) fn evidence(fit: &Fit, sides: &[FittedSide<'_>], ties: &[Tie]) -> Evidence {
    let mut evidence = Evidence::new(fit.k());
    let links = ties.iter().filter(|tie| tie.value != 0.0).count();
    evidence.mixing_cost = fit.mixing_cost * links as f64;

    for side in sides {
        add_side(&mut evidence, fit, side, &side.ties(ties));
    }
    evidence
}

fn add_side(evidence: &mut Evidence, fit: &Fit, side: &FittedSide<'_>, ties: &[Tie]) {
    let observed = side.observed_masses(ties);
    let activity = fit.activities.get(side.relation).map_or(1.0, |activity| {
        let degree: f64 = ties.iter().map(|tie| f64::from(tie.value)).sum();
        let observed: f64 = observed.iter().sum();
        activity.of_degree(degree, side.direction) * side.masses.iter().sum::<f64>()
            / observed.max(1e-9)
    });

    let mut rates = vec![0.0; fit.k()];
    let exposures = observed.iter().map(|mass| (activity * mass) as f32);
    side.blocks.weigh_rows(exposures.enumerate(), &mut rates);
    for (expected, rate) in evidence.expected_links.iter_mut().zip(&rates) {
        *expected += rate;
    }

    for tie in ties {
        let shares = fit.best().memberships.of(tie.other as usize);
        side.blocks.weigh_rows(shares, &mut rates);
        evidence.links.push(Factor {
            weight: tie.value,
            exposure: f32::from(side.is_exact)
                * activity as f32
                * level(side.activities, tie.other as usize),
            likelihoods: rates.clone(),
        });
    }
}

/// Gives a planted term activities with a mean of 1.
pub(crate) fn plant_activities(
    planted: &Planted,
    mut term: Term<'static>,
    random: &mut Random,
) -> Result<Term<'static>> {
    if !matches!(planted.values, Values::Binary | Values::Count) {
        let model = planted.model;
        refuse!("the {model} model draws binary links and counts only; use --model mmsb");
    }
    let mut activities = || {
        let pareto =
            |_| (1.0 / (1.0 - random.random::<f64>()).sqrt()).min(GREATEST_ACTIVITY) as f32;
        let mut activities: Vec<f32> = (0..planted.nodes).map(pareto).collect();
        scale_to(&mut activities, planted.nodes as f32);
        activities
    };

    term.outgoing = activities().into();
    term.incoming = match planted.directed {
        true => activities().into(),
        false => term.outgoing.clone(),
    };
    Ok(term)
}
