//! Prediction, new nodes and planted networks under the cosine model.

use std::borrow::Cow;

use mmsb_graph::{Unlisted, Values};
use mmsb_pass::{Isa, UnitRows};
use rand::RngExt;

use super::gibbs::{all_but, to_unit};
use crate::distributions::Dirichlet;
use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::error::{Result, refuse};
use crate::math::{dot, scale_to, softmax};
use crate::matrices::{Blocks, Memberships};
use crate::newcomers::{Assigner, Fixed};
use crate::options::ALPHA_RANGE;
use crate::random::{Random, stream};
use crate::rates::Term;
use crate::results::Fit;

/// Draws of the prior from which a new node's posterior mean is taken.
const DRAWS: usize = 4000;

/// Equation 1: π_p · π_q over the two lengths.
pub(super) fn cosines(memberships: &Memberships) -> Term<'static> {
    let inverse_length = |row: &[f32]| 1.0 / dot(row, row).sqrt().max(1e-9);
    let inverses: Cow<'_, [f32]> = memberships.rows().iter().map(inverse_length).collect();
    let identity = Cow::Owned(Blocks::identity(memberships.groups()));
    Term {
        outgoing: inverses.clone(),
        incoming: inverses,
        ..Term::plain(memberships, identity)
    }
}

/// The posterior mean, from draws of the prior weighted by their likelihood.
pub(super) fn assigner(fixed: Fixed<'_>, isa: Isa) -> Assigner<'_> {
    let nodes = fixed.network.nodes();
    let groups = fixed.fit.k();
    let draws = prior_draws(fixed.fit);
    let mut fitted = UnitRows::new(isa, nodes, groups);
    let mut unit = vec![0.0; groups];
    for (node, shares) in fixed.fit.best().memberships.rows().iter().enumerate() {
        to_unit(shares, &mut unit);
        fitted.set(node, &unit);
    }

    Box::new(move |newcomer, shares| {
        let links: Vec<u32> = newcomer.ties.iter().map(|tie| tie.other).collect();
        let unobserved = match fixed.network.unlisted {
            Unlisted::Missing => all_but(nodes, &[&links]),
            _ => Vec::new(),
        };

        let mut fitted = fitted.clone();
        let mut unit = vec![0.0; groups];
        let mut weights = Vec::with_capacity(DRAWS);
        for draw in draws.chunks_exact(groups) {
            to_unit(draw, &mut unit);
            weights.push(fitted.log_ratio(&links, &unobserved, &unit, None));
        }
        softmax(&mut weights);

        for (draw, weight) in draws.chunks_exact(groups).zip(weights) {
            for (sum, share) in shares.iter_mut().zip(draw) {
                *sum += weight as f32 * share;
            }
        }
        scale_to(shares, 1.0);
    })
}

/// K shares for each draw. Every new node is weighed on the same ones.
fn prior_draws(fit: &Fit) -> Vec<f32> {
    let groups = fit.k();
    let even = vec![1.0 / groups as f64; groups];
    let is_usable = |alpha: &&Vec<f64>| alpha.iter().all(|alpha| ALPHA_RANGE.contains(alpha));
    let prior = Dirichlet::new(fit.alpha.as_ref().filter(is_usable).unwrap_or(&even));

    let mut random = stream(fit.seed, "assign", 0);
    let mut draws = vec![0.0; DRAWS * groups];
    for draw in draws.chunks_exact_mut(groups) {
        prior.draw(&mut random, draw);
    }
    draws
}

pub(super) fn plant(planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
    if planted.directed || planted.values != Values::Binary {
        refuse!("the cosine model draws undirected binary networks only");
    }
    Ok(cosines(&planted.memberships(random, |_, _| ())))
}

/// Equation 2.
pub(super) fn draw(drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
    drawing.every_pair(|[_, target], weighted| {
        f64::from(random.random::<f32>() < drawing.term.rate(weighted, target))
    })
}
