//! The standard errors of a regression's centred weights, from the observed information. That counts what is
//! lost because a node's group is uncertain (Louis 1982).

use ndarray::Array2;
use rayon::prelude::*;

use super::regression::{Regression, ridge};
use crate::linear::Cholesky;
use crate::results::{Coding, Covariate};

/// The lower triangle of Σ_p x x' ⊗ (diag m − m m' − diag r + r r') plus the ridge, where m and r are the
/// chances of the groups before and after the links are seen. Rows go by term, and then by group.
pub(super) fn information(regression: &Regression<'_>, weights: &[f64]) -> Vec<f64> {
    let groups = regression.groups;
    let side = regression.terms * groups;
    let chances_of = |node: &super::regression::Node<'_>| {
        let [mut before, mut after] = [vec![0.0; groups], vec![0.0; groups]];
        node.chances(weights, &mut before, &mut after);
        (before, after)
    };
    let chances: Vec<_> = regression.nodes.par_iter().map(chances_of).collect();

    let add_rows = |(term, rows): (usize, &mut [f64])| {
        let mut covariances = vec![0.0; groups];
        for (node, (before, after)) in regression.nodes.iter().zip(&chances) {
            let Some(place) = node.terms.iter().position(|&(own, _)| own == term) else {
                continue;
            };
            for (g, row) in rows.chunks_exact_mut(side).enumerate() {
                for (covariance, (m, r)) in covariances.iter_mut().zip(before.iter().zip(after)) {
                    *covariance = after[g] * r - before[g] * m;
                }
                covariances[g] += before[g] - after[g];

                for &(other, value) in &node.terms[..=place] {
                    let product = value * node.terms[place].1;
                    row[other * groups..]
                        .iter_mut()
                        .zip(&covariances)
                        .for_each(|(sum, covariance)| *sum += product * covariance);
                }
            }
        }
        (0..groups).for_each(|g| rows[g * side + term * groups + g] += ridge(term));
    };

    let mut cells = vec![0.0; side * side];
    cells
        .par_chunks_mut(groups * side)
        .with_max_len(1)
        .enumerate()
        .for_each(add_rows);
    cells
}

/// For the weights as [`centre`](super::centre) leaves them; those of the intercept are 0. All are NaN if the
/// weights are not at a maximum.
pub(super) fn standard_errors(
    regression: &Regression<'_>,
    covariates: &[Covariate],
    weights: &Array2<f64>,
) -> Array2<f64> {
    let groups = regression.groups;
    let side = regression.terms * groups;
    let cells = information(regression, &Vec::from_iter(weights.iter().copied()));
    let Some(factor) = Cholesky::new(side, cells) else {
        return Array2::from_elem(weights.dim(), f64::NAN);
    };

    let error = |covariate: &Covariate, term: usize, group: usize| {
        let mut contrast = vec![0.0; side];
        for (place, other) in covariate.terms().enumerate() {
            let of_terms = match &covariate.coding {
                Coding::Levels { parts, .. } => f64::from(other == term) - parts[place],
                Coding::Scale { .. } => 1.0,
            };
            for h in 0..groups {
                contrast[other * groups + h] =
                    of_terms * (f64::from(h == group) - 1.0 / groups as f64);
            }
        }
        factor.inverse_form(contrast).sqrt()
    };

    let mut errors = Array2::zeros(weights.dim());
    for covariate in covariates {
        for term in covariate.terms() {
            let row: Vec<f64> = (0..groups)
                .into_par_iter()
                .map(|group| error(covariate, term, group))
                .collect();
            errors.row_mut(term).assign(&ndarray::aview1(&row));
        }
    }
    errors
}

#[cfg(test)]
mod tests {
    use super::super::regression::Node;
    use super::*;
    use crate::math::{exp, ln};

    const GROUPS: usize = 3;
    const TERMS: usize = 4;

    fn likelihoods() -> Vec<Vec<f64>> {
        let of_node = |node: usize| {
            (0..GROUPS)
                .map(|group| exp(-2.0 * ((node * (node % 5) + 2 * group) % 3) as f64))
                .collect()
        };
        (0..60).map(of_node).collect()
    }

    fn regression(likelihoods: &[Vec<f64>]) -> Regression<'_> {
        let node = |(node, likelihoods): (usize, _)| Node {
            terms: vec![
                (0, 1.0),
                (1 + node % 2, 1.0),
                (3, (node % 7) as f64 / 3.0 - 1.0),
            ],
            likelihoods,
        };
        Regression {
            nodes: likelihoods
                .iter()
                .map(Vec::as_slice)
                .enumerate()
                .map(node)
                .collect(),
            terms: TERMS,
            groups: GROUPS,
        }
    }

    /// The penalised log-likelihood, straight from its definition.
    fn plain_objective(regression: &Regression<'_>, weights: &[f64]) -> f64 {
        let mut total = 0.0;
        for node in &regression.nodes {
            let odds = |group: usize| {
                exp(node
                    .terms
                    .iter()
                    .map(|&(term, x)| x * weights[term * GROUPS + group])
                    .sum())
            };
            let weighted: f64 = (0..GROUPS)
                .map(|group| odds(group) * node.likelihoods[group])
                .sum();
            total += ln(weighted / (0..GROUPS).map(odds).sum::<f64>());
        }
        let penalties = weights
            .iter()
            .enumerate()
            .map(|(at, weight)| ridge(at / GROUPS) * weight * weight / 2.0);
        total - penalties.sum::<f64>()
    }

    #[test]
    fn the_fit_is_a_maximum_and_the_information_is_its_curvature() {
        const STEP: f64 = 1e-3;

        let likelihoods = likelihoods();
        let regression = regression(&likelihoods);
        let weights = Vec::from_iter(regression.fit().0);
        let at = |moves: [(usize, f64); 2]| {
            let mut moved = weights.clone();
            moves
                .iter()
                .for_each(|&(place, steps)| moved[place] += steps * STEP);
            plain_objective(&regression, &moved)
        };

        let side = TERMS * GROUPS;
        let cells = information(&regression, &weights);
        let slopes = Vec::from_iter(
            (0..side)
                .map(|i| (at([(i, 1.0), (i, 0.0)]) - at([(i, -1.0), (i, 0.0)])) / (2.0 * STEP)),
        );
        let left_to_gain = Cholesky::new(side, cells.clone())
            .unwrap()
            .inverse_form(slopes)
            / 2.0;
        assert!(left_to_gain < 0.02, "{left_to_gain}");
        assert!(weights.iter().any(|weight| weight.abs() > 0.3));

        for (i, j) in (0..side).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let corner = |a: f64, b: f64| a * b * at([(i, a), (j, b)]);
            let curvature =
                (corner(1.0, 1.0) + corner(1.0, -1.0) + corner(-1.0, 1.0) + corner(-1.0, -1.0))
                    / (4.0 * STEP * STEP);
            assert!((cells[i * side + j] + curvature).abs() < 1e-4, "{i}, {j}");
        }
    }
}
