//! Draws a layer by the process of equation 1: a role for each end of a pair, and then its value.

use mmsb_graph::{Pair, Values};
use ndarray::Array2;
use rand::RngExt;

use crate::distributions::{beta, categorical, poisson, standard_normal};
use crate::drawing::{Drawing, DrawnLinks};
use crate::error::Result;
use crate::math::{expm1, ln_1p};
use crate::matrices::{Blocks, Memberships};
use crate::random::Random;

/// A drawn probability has a Beta distribution about its block's mean, of this concentration.
const BETA_CONCENTRATION: f64 = 10.0;

pub(super) fn draw(drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
    match (drawing.values, &*drawing.term.blocks) {
        (Values::Probability | Values::Real, _) => pair_by_pair(drawing, random),
        (_, Blocks::Dense(means)) => by_thinning(drawing, means, random),
        (_, Blocks::Sparse(_)) => drawing.counts(random),
    }
}

fn pair_by_pair(drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks> {
    let shares = &drawing.term.senders;
    drawing.every_pair(|pair, _| {
        let [g, h] = pair.map(|node| {
            let weights = (0..shares.groups()).map(|group| shares.share(node, group).into());
            categorical(weights, random)
        });

        let mean = drawing.term.blocks.get(g, h);
        match drawing.values {
            Values::Real => mean + drawing.noise * f64::from(standard_normal(random)),
            _ => beta(mean, BETA_CONCENTRATION, random),
        }
    })
}

/// Exactly the same, in time that goes by the links: a Poisson process dense enough to reach each
/// pair at least as often as it should have a link, thinned to that probability.
fn by_thinning(
    drawing: &Drawing<'_>,
    means: &Array2<f64>,
    random: &mut Random,
) -> Result<DrawnLinks> {
    let is_count = drawing.values == Values::Count;
    let chances = means.mapv(|mean| if is_count { -expm1(-mean) } else { mean });
    let greatest = chances.iter().copied().fold(1e-9, f64::max).min(1.0 - 1e-6);
    let excess = -ln_1p(-greatest) / greatest;
    let mut reached = drawing.events(&Blocks::Dense(&chances * excess), random)?;
    reached.dedup();

    let shares = &drawing.term.senders;
    let chances = Blocks::Dense(chances);
    let mut weighted = vec![0.0; means.nrows()];
    let mut links = Vec::new();
    for pairs in reached.chunk_by(|a, b| a[0] == b[0]) {
        chances.weigh_rows(shares.of(pairs[0][0] as usize), &mut weighted);
        for &pair in pairs {
            let chance = f64::from(shares.dot(pair[1] as usize, &weighted));
            let chance_of_reach = -expm1(-excess * chance);
            if random.random::<f64>() * chance_of_reach >= chance {
                continue;
            }

            let mut value = 1.0;
            if is_count {
                let roles = linked_roles(shares, pair, &weighted, chances.dense(), random);
                value = positive_count(means[roles], random);
            }
            links.push((pair, value as f32));
        }
    }
    Ok(links)
}

/// A pair's roles, given that it has a link. `weighted` is the source's chance of one to each group.
fn linked_roles(
    shares: &Memberships,
    pair: Pair,
    weighted: &[f32],
    chances: &Array2<f64>,
    random: &mut Random,
) -> (usize, usize) {
    let [p, q] = pair.map(|node| node as usize);
    let groups = 0..shares.groups();
    let of_target = |h: usize| f64::from(weighted[h] * shares.share(q, h));
    let h = categorical(groups.clone().map(of_target), random);

    let of_source = |g: usize| f64::from(shares.share(p, g)) * chances[(g, h)];
    (categorical(groups.map(of_source), random), h)
}

/// A Poisson count that is not 0: the time of the first event, and the events in what is left.
fn positive_count(mean: f64, random: &mut Random) -> f64 {
    let first = -ln_1p(random.random::<f64>() * expm1(-mean));
    1.0 + poisson(mean - first, random)
}
