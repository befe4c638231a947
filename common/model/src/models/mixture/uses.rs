//! Prediction, new nodes and planted networks under the mixture model.

use std::borrow::Cow;
use std::sync::Arc;

use mmsb_pass::Rows;

use crate::distributions::categorical;
use crate::drawing::Planted;
use crate::error::Result;
use crate::math::{lane_sum, ln, scale_to, softmax};
use crate::matrices::{Blocks, Memberships};
use crate::newcomers::{Fixed, Tie};
use crate::poisson::plant_activities;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::Estimate;

/// Keeps a logarithm finite.
const TINY: f64 = 1e-300;

pub(super) fn preferences(estimate: &Estimate) -> &Rows {
    let preferences = estimate.preferences.as_deref();
    preferences.expect("a mixture's estimate was checked to have θ")
}

/// k_i Σ_r q_ir θ_rj. Either end of an undirected link could have sent it.
pub(super) fn terms(fit: RelationFit<'_>) -> Vec<Term<'_>> {
    let activity = fit.activity.expect("a mixture's fit has activities");
    let degree = |level: &f32| level * activity.unit as f32;
    let preferences = preferences(fit.estimate);
    let mut receivers = preferences.clone();
    receivers.update(|_, row| scale_to(row, 1.0));

    let sent = Term {
        senders: fit.estimate.memberships.clone(),
        receivers: Memberships::Dense(Arc::new(receivers)),
        blocks: Cow::Owned(Blocks::identity(preferences.width())),
        outgoing: activity.outgoing.iter().map(degree).collect(),
        incoming: preferences.iter().map(lane_sum).collect(),
    };
    if fit.directed {
        return vec![sent];
    }

    let mut received = sent.clone();
    std::mem::swap(&mut received.senders, &mut received.receivers);
    std::mem::swap(&mut received.outgoing, &mut received.incoming);
    vec![sent, received]
}

/// Equation 10, over the new node's outgoing links.
pub(super) fn assign(fixed: Fixed<'_>, ties: &[Tie], shares: &mut [f32]) {
    let best = fixed.fit.best();
    let fractions = best.fractions.iter();
    let mut logs: Vec<f64> = fractions.map(|fraction| ln(fraction.max(TINY))).collect();

    let is_sent = |tie: &&Tie| tie.outgoing || !fixed.network.directed;
    for tie in ties.iter().filter(is_sent) {
        let theta = preferences(best).row(tie.other as usize);
        for (log, &preference) in logs.iter_mut().zip(theta) {
            *log += f64::from(tie.value) * ln(f64::from(preference).max(TINY));
        }
    }

    softmax(&mut logs);
    for (share, responsibility) in shares.iter_mut().zip(logs) {
        *share = responsibility as f32;
    }
}

/// θ_rj is in proportion to j's activity times B from r to j's group: a degree-corrected blockmodel
/// with one group for each node.
pub(super) fn plant(planted: &Planted, random: &mut Random) -> Result<Term<'static>> {
    let memberships = planted.memberships(random, |shares, random| {
        let group = categorical(shares.iter().map(|&share| f64::from(share)), random);
        shares.fill(0.0);
        shares[group] = 1.0;
    });
    plant_activities(planted, planted.term(&memberships), random)
}
