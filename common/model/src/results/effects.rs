//! What a fit says of the nodes' attributes.

use std::ops::Range;

use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};

use crate::math::softmax;

/// How far an attribute follows the groups.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Association {
    pub attribute: String,
    /// Whether it was measured among the targets of two modes.
    pub of_targets: bool,
    /// From 0 to 1, beyond what chance gives: Cramér's V for categories, and the correlation ratio for numbers.
    pub strength: f64,
    pub p_value: f64,
    /// Those that were compared.
    pub nodes: usize,
}

/// How an attribute becomes the terms of a regression.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Coding {
    /// A term for each, sorted as names are, with its part of the nodes that have a value.
    Levels { names: Vec<String>, parts: Vec<f64> },
    /// One term, in standard deviations from the mean.
    Scale { mean: f64, deviation: f64 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Covariate {
    pub name: String,
    pub coding: Coding,
    /// Its first term. Term 0 is the intercept.
    pub first_term: usize,
}

impl Covariate {
    pub fn terms(&self) -> Range<usize> {
        let count = match &self.coding {
            Coding::Levels { names, .. } => names.len(),
            Coding::Scale { .. } => 1,
        };
        self.first_term..self.first_term + count
    }

    /// The term that a cell has, and its value. `None` for a gap, or a level that no fitted node had.
    #[inline]
    pub fn term(&self, cell: &str) -> Option<(usize, f64)> {
        match &self.coding {
            Coding::Levels { names, .. } => {
                let level = names.binary_search_by(|name| mmsb_graph::Names::order(name, cell));
                Some((self.first_term + level.ok()?, 1.0))
            }
            Coding::Scale { mean, deviation } => {
                let number: f64 = cell
                    .parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite())?;
                Some((self.first_term, (number - mean) / deviation))
            }
        }
    }
}

/// The log odds that covariates give to each group being a node's main one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tilt {
    pub covariates: Vec<Covariate>,
    /// A row for each term, and a column for each group. An average node, and a gap, add 0 to the intercept.
    pub weights: Array2<f64>,
}

impl Tilt {
    /// What a node's cells, one for each covariate, add to the intercept.
    pub fn of_cells<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Vec<f64> {
        let mut tilts = vec![0.0; self.weights.ncols()];
        for (term, value) in self
            .covariates
            .iter()
            .zip(cells)
            .filter_map(|(covariate, cell)| covariate.term(cell))
        {
            for (tilt, weight) in tilts.iter_mut().zip(self.weights.row(term)) {
                *tilt += value * weight;
            }
        }
        tilts
    }

    /// The chance of each group, for a node of which only these cells are known.
    pub fn mix<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Vec<f64> {
        let mut logs = self.of_cells(cells);
        for (log, intercept) in logs.iter_mut().zip(self.weights.row(0)) {
            *log += intercept;
        }
        softmax(&mut logs);
        logs
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Effects {
    /// As the fit's prior has them: shrunk towards 0.
    pub tilt: Tilt,
    /// The same with next to no shrinkage, and their standard errors.
    pub estimates: Array2<f64>,
    pub errors: Array2<f64>,
}

/// What a level of a covariate, or one more of its own units, adds to the log odds of a group.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effect<'a> {
    pub covariate: &'a str,
    /// Empty for a number.
    pub level: &'a str,
    pub group: usize,
    pub estimate: f64,
    pub standard_error: f64,
}

impl Effects {
    /// By covariate, level and group.
    pub fn all(&self) -> Vec<Effect<'_>> {
        let mut all = Vec::new();
        for covariate in &self.tilt.covariates {
            for (place, term) in covariate.terms().enumerate() {
                let (level, unit) = match &covariate.coding {
                    Coding::Levels { names, .. } => (names[place].as_str(), 1.0),
                    Coding::Scale { deviation, .. } => ("", *deviation),
                };
                all.extend((0..self.estimates.ncols()).map(|group| Effect {
                    covariate: &covariate.name,
                    level,
                    group,
                    estimate: self.estimates[(term, group)] / unit,
                    standard_error: self.errors[(term, group)] / unit,
                }));
            }
        }
        all
    }

    /// Makes the old group `order[k]` group k.
    pub(super) fn reorder(&mut self, order: &[usize]) {
        for matrix in [
            &mut self.tilt.weights,
            &mut self.estimates,
            &mut self.errors,
        ] {
            *matrix = matrix.select(Axis(1), order);
        }
    }

    pub(crate) fn is_sound(&self, groups: usize) -> bool {
        let mut terms = 1;
        for covariate in &self.tilt.covariates {
            if covariate.first_term != terms {
                return false;
            }
            terms = covariate.terms().end;
        }

        let matrices = [&self.tilt.weights, &self.estimates, &self.errors];
        matrices
            .iter()
            .all(|matrix| matrix.dim() == (terms, groups))
            && self.tilt.weights.iter().all(|weight| weight.is_finite())
    }
}
