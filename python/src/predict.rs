//! Scores for pairs of nodes.

use mmsb_graph::Pair;
use mmsb_model::{Denoiser, Predictor};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{self, double_bytes, pair_bytes};
use crate::error::raised;
use crate::fit::Fit;
use crate::running::{ALL_CORES, run};

/// Pairs of 32-bit nodes, doubles, and pairs of 32-bit groups where the scores are de-noised.
type Scores = (Vec<u8>, Vec<u8>, Vec<u8>);

/// Scores `pairs`, or else finds the `top` absent links.
#[pyfunction]
pub fn predict(
    py: Python<'_>,
    fit: &Fit,
    relation: usize,
    pairs: Option<&[u8]>,
    top: usize,
    denoise: bool,
) -> PyResult<Scores> {
    let (network, _) = fit.0.parts();
    let mut pairs = pairs.map(arrays::pairs);

    let [sources, targets] = [false, network.two_mode].map(|of_targets| fit.nodes_of(of_targets));
    let is_unknown = |&[p, q]: &Pair| p as usize >= sources.len() || q as usize >= targets.len();
    let has_unknown_node = pairs.iter().flatten().any(is_unknown);
    if has_unknown_node || relation >= network.relations.len() {
        return Err(PyValueError::new_err(
            "a node or the relation is out of range",
        ));
    }

    for [_, target] in pairs.iter_mut().flatten() {
        *target += targets.start as u32;
    }
    let pairs = pairs.as_deref();

    if denoise {
        run(py, ALL_CORES, |_| denoised(fit, relation, pairs, top))?
    } else {
        run(py, ALL_CORES, |_| predicted(fit, relation, pairs, top))
    }
}

fn predicted(fit: &Fit, relation: usize, pairs: Option<&[Pair]>, top: usize) -> Scores {
    let (network, model) = fit.0.parts();
    let predictor = Predictor::new(network, model, relation);

    let (pairs, scores) = match pairs {
        Some(pairs) => (pairs.to_vec(), predictor.pairs(pairs)),
        None => {
            let rows = predictor.top(top);
            rows.iter().map(|row| (row.pair, row.score)).unzip()
        }
    };
    (fit.end_bytes(pairs), double_bytes(scores), Vec::new())
}

fn denoised(fit: &Fit, relation: usize, pairs: Option<&[Pair]>, top: usize) -> PyResult<Scores> {
    let (network, model) = fit.0.parts();
    let denoiser = Denoiser::new(network, model, relation).map_err(raised)?;
    let rows = match pairs {
        Some(pairs) => denoiser.pairs(pairs),
        None => denoiser.top(top),
    };

    let pairs = rows.iter().map(|row| row.pair);
    let scores = rows.iter().map(|row| row.score);
    let roles = rows.iter().map(|row| row.roles.map(|role| role as u32));
    Ok((
        fit.end_bytes(pairs),
        double_bytes(scores),
        pair_bytes(roles),
    ))
}
