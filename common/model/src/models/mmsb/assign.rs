//! A new node's shares under a fit over all pairs.

use crate::family::Family;
use crate::math::{ln, softmax};
use crate::newcomers::{Assigner, Evidence, Factor, FittedSide, Fixed, Tie};
use crate::poisson::prior_of;
use crate::problem::Shape;
use crate::results::Estimate;

/// No role is ruled out altogether.
const LEAST_LIKELIHOOD: f64 = 1e-20;

pub(super) fn assigner(fixed: Fixed<'_>) -> Assigner<'_> {
    let shape = Shape::of(fixed.network);
    let sides = FittedSide::all(fixed);
    let prior = prior_of(fixed.fit, &sides);

    Box::new(move |newcomer, shares| {
        let mut evidence = Evidence::new(shares.len());
        for side in &sides {
            let pairs = Pairs {
                side,
                best: fixed.fit.best(),
                family: Family::new(shape.relations[side.relation], None),
            };
            pairs.add_to(&mut evidence, &side.ties(&newcomer.ties));
        }
        evidence.maximise(&prior, shares);
    })
}

/// A new node's pairs on one side.
struct Pairs<'a> {
    side: &'a FittedSide<'a>,
    best: &'a Estimate,
    family: Family,
}

impl Pairs<'_> {
    fn add_to(&self, evidence: &mut Evidence, ties: &[Tie]) {
        for tie in ties {
            let shares = self.best.memberships.of(tie.other as usize);
            evidence.links.push(Factor {
                weight: 1.0,
                exposure: 0.0,
                likelihoods: self.likelihoods(tie.value.into(), shares),
            });
        }

        // The zeros are taken by the group that the other node acts in, and not one by one.
        let tied = self.side.tied_masses(ties);
        for (group, observed) in self.side.observed_masses(ties).into_iter().enumerate() {
            evidence.zeros.push(Factor {
                weight: (observed - tied[group]).max(0.0) as f32,
                exposure: 0.0,
                likelihoods: self.likelihoods(0.0, [(group, 1.0)].into_iter()),
            });
        }
    }

    /// Σ_h π_qh f(value | g, h) for each role g, up to a factor.
    fn likelihoods(&self, value: f64, others: impl Iterator<Item = (usize, f32)>) -> Vec<f32> {
        let variance = self.best.variances[self.side.relation];
        let mut cells = Vec::new();
        for (h, share) in others {
            for mean in self.side.blocks.row(h) {
                cells.push(self.family.log_likelihood(value, mean, variance) + ln(share.into()));
            }
        }
        softmax(&mut cells);

        let groups = self.side.blocks.groups();
        let of_role = |g: usize| cells.iter().skip(g).step_by(groups).sum::<f64>();
        let likelihoods = (0..groups).map(|g| of_role(g).max(LEAST_LIKELIHOOD) as f32);
        likelihoods.collect()
    }
}
