//! B as a run holds it, and as a fit reports it.
//!
//! A run holds rates. Without activities, a binary relation's B is reported as the probability
//! 1 − exp(−rate) that two pure members link, which is the paper's B.

use mmsb_graph::Values;

use crate::math::{expm1, rate_of};
use crate::matrices::Blocks;
use crate::problem::Shape;
use crate::spec::Spec;

pub(super) fn is_probability(shape: &Shape, spec: &Spec, relation: usize) -> bool {
    !spec.degree_corrected && shape.relations[relation].values == Values::Binary
}

pub(super) fn reported(shape: &Shape, spec: &Spec, blocks: &[Blocks]) -> Vec<Blocks> {
    converted(shape, spec, blocks, |rate| -expm1(-rate))
}

pub(super) fn rates(shape: &Shape, spec: &Spec, blocks: &[Blocks]) -> Vec<Blocks> {
    converted(shape, spec, blocks, rate_of)
}

fn converted(shape: &Shape, spec: &Spec, blocks: &[Blocks], change: fn(f64) -> f64) -> Vec<Blocks> {
    let convert = |(relation, blocks): (usize, &Blocks)| match is_probability(shape, spec, relation)
    {
        true => blocks.map(change),
        false => blocks.clone(),
    };
    blocks.iter().enumerate().map(convert).collect()
}
