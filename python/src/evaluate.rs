//! Comparing a fit's groups with known labels.

use std::path::PathBuf;

use mmsb_graph::side::LabelOptions;
use mmsb_model::{Evaluation, evaluate_by_chance};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays;
use crate::error::raised;
use crate::fit::Fit;
use crate::running::{ALL_CORES, run};

/// A dict with the keys of `mmsb evaluate --json`.
#[derive(IntoPyObject)]
pub struct Scores {
    nodes: usize,
    nmi: f64,
    ari: f64,
    accuracy: f64,
    overlapping_f1: f64,
}

impl From<Evaluation> for Scores {
    fn from(scores: Evaluation) -> Self {
        Self {
            nodes: scores.nodes,
            nmi: scores.nmi,
            ari: scores.ari,
            accuracy: scores.accuracy,
            overlapping_f1: scores.overlapping_f1,
        }
    }
}

/// Where a file has its labels, as the flags of `mmsb evaluate` say it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Layout {
    node_column: Option<String>,
    label_column: Option<String>,
    label_separator: Option<String>,
    label_rows: Option<String>,
}

/// The scores, those of chance, the labels' column, how many rows name no node of the fit, and warnings.
type OfFile = (Scores, Scores, String, usize, Vec<String>);

/// `labels` holds pairs of a node and a label. Returns the scores, and those of chance.
#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    fit: &Fit,
    of_targets: bool,
    labels: &[u8],
    threshold: f32,
) -> PyResult<(Scores, Scores)> {
    let nodes = fit.nodes_of(of_targets);
    let labels = arrays::pairs(labels);
    if labels.is_empty() || labels.iter().any(|&[node, _]| node as usize >= nodes.len()) {
        return Err(PyValueError::new_err(
            "no node is labelled, or one is out of range",
        ));
    }

    let first = nodes.start as u32;
    let rows: Vec<(u32, u32)> = labels
        .iter()
        .map(|&[node, label]| (first + node, label))
        .collect();
    run(py, ALL_CORES, |_| {
        let scores = mmsb_model::evaluate(fit.memberships(), &rows, threshold);
        let chance = evaluate_by_chance(fit.memberships(), &rows, threshold);
        (scores.into(), chance.into())
    })
}

#[pyfunction]
pub fn evaluate_file(
    py: Python<'_>,
    fit: &Fit,
    of_targets: bool,
    path: PathBuf,
    layout: Layout,
    threshold: f32,
) -> PyResult<OfFile> {
    let mut options = LabelOptions::default();
    options.node_column = layout.node_column;
    options.label_column = layout.label_column;
    options.separator = layout.label_separator;
    options.rows = layout
        .label_rows
        .map(|rows| rows.parse())
        .transpose()
        .map_err(raised)?;

    let compared = run(py, ALL_CORES, |_| {
        let targets = of_targets.then(|| fit.0.targets()).flatten();
        targets
            .as_ref()
            .unwrap_or(&fit.0)
            .compare(&path, &options, threshold)
    })?;
    let (found, skipped) = compared.map_err(raised)?;
    Ok((
        found.scores.into(),
        found.chance.into(),
        found.column,
        skipped,
        found.warnings,
    ))
}
