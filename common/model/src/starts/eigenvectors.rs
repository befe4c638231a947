//! An operator's leading vectors, by Chebyshev-filtered subspace iteration.

use std::ops::Range;
use std::sync::Arc;

use mmsb_pass::{Rows, dense};
use nalgebra::DMatrix;

use super::operator::Operator;
use crate::error::Result;
use crate::math::ln;
use crate::random::noise;

/// The most that a filter may favour one direction over another, which single precision can still
/// undo.
const GREATEST_GAIN: f64 = 2000.0;
const GREATEST_DEGREE: usize = 8;
/// The eigenvalues lie within ±1, and within about ±0.6 once regularised.
const FIRST_EDGE: f64 = 0.7;
/// Estimated eigenvalues approach the true ones from within.
const EDGE_MARGIN: f64 = 1.1;
/// A direction whose squared length is below this is rounding error.
const LEAST_SQUARED_LENGTH: f64 = 2e-6;

/// Which vectors of the normalised adjacency matrix to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spectrum {
    /// By largest |eigenvalue|: communities, and groups that link to other groups.
    Largest,
    /// By largest positive eigenvalue: communities alone, with less noise.
    Positive,
    /// Singular vectors: groups told apart by direction or by relation.
    Singular,
}

/// One column and one value for each vector, best first.
pub(super) struct Eigenvectors {
    pub vectors: Rows,
    pub values: Vec<f64>,
}

/// A few spare vectors speed the wanted ones, and show the gap after them.
pub(super) fn subspace_width(wanted: usize) -> usize {
    Rows::stride_of(wanted + 2)
}

/// Iterates until `wanted` vectors have settled to within `tolerance`, or for so many rounds.
pub(super) fn leading(
    operator: &Operator<'_>,
    spectrum: Spectrum,
    wanted: usize,
    key: u64,
    (rounds, tolerance): (usize, f64),
) -> Result<Eigenvectors> {
    let session = operator.session;
    let width = subspace_width(wanted);
    let mut x = Arc::new(random_vectors(operator, width, key));
    let mut image = operator.apply(&x)?;

    // Random vectors see the bulk of the spectrum, whose edge is about twice its root mean square.
    let image_square: f64 = column_squares(operator, &image)?.iter().sum();
    let own_square: f64 = column_squares(operator, &x)?.iter().sum();
    let mut cut = 2.0 * (image_square / own_square).sqrt();
    let mut edge = FIRST_EDGE;
    // They hold about 1/√N of each wanted direction, so the first filter may be steeper.
    let mut gain = GREATEST_GAIN * (session.shape().nodes as f64).sqrt() / 10.0;

    let mut values = vec![0.0; width];
    for _ in 0..rounds {
        edge = edge.max(cut);
        let damped = match spectrum {
            Spectrum::Largest => -cut..cut,
            Spectrum::Positive => -edge..cut,
            Spectrum::Singular => 0.0..cut,
        };
        x = filter(operator, x, image, damped, edge, gain)?;
        image = operator.apply(&x)?;
        values = rayleigh_ritz(operator, Arc::make_mut(&mut x), &mut image, spectrum)?;

        gain = GREATEST_GAIN;
        edge = EDGE_MARGIN * values.iter().map(|value| value.abs()).fold(0.0, f64::max);
        cut = match spectrum {
            Spectrum::Positive => values[width - 1].max(0.0),
            _ => values[width - 1].abs(),
        };

        let squares = column_squares(operator, &image)?;
        let has_settled = |at: usize| {
            let value_squared = values[at] * values[at];
            squares[at] - value_squared <= tolerance * tolerance * value_squared + 1e-9
        };
        if session.stopped()? || (0..wanted).all(has_settled) {
            break;
        }
    }
    Ok(Eigenvectors {
        vectors: Arc::unwrap_or_clone(x),
        values,
    })
}

fn random_vectors(operator: &Operator<'_>, width: usize, key: u64) -> Rows {
    let shard = operator.session.shard();
    let first = shard.first();
    Rows::build(shard.len(), width, |node, row| {
        let scale = 1.0 / operator.degrees[node].sqrt();
        for (cell, item) in row.iter_mut().zip((first + node) * width..) {
            *cell = scale * noise(key, item);
        }
    })
}

/// Each column's squared length, weighted by the degrees.
fn column_squares(operator: &Operator<'_>, rows: &Rows) -> Result<Vec<f64>> {
    let shard = operator.session.shard();
    shard.sum_rows(rows, rows.width(), |node, row, sums| {
        let degree = operator.degrees[node];
        for (sum, cell) in sums.iter_mut().zip(row) {
            *sum += f64::from(degree * cell * cell);
        }
    })
}

/// A Chebyshev polynomial of the operator times `x`: small on `damped`, and steep from there to
/// `edge`.
fn filter(
    operator: &Operator<'_>,
    x: Arc<Rows>,
    mut image: Rows,
    damped: Range<f64>,
    edge: f64,
    gain: f64,
) -> Result<Arc<Rows>> {
    let centre = damped.start.midpoint(damped.end);
    let radius = ((damped.end - damped.start) / 2.0).max(1e-3);
    let reach = ((edge - centre) / radius).max(1.001);
    let degree = ((ln(gain) / libm::acosh(reach)) as usize).clamp(1, GREATEST_DEGREE);

    // T₁ = t, where t maps the damped range to ±1.
    let centre = centre as f32;
    let scale = (1.0 / radius) as f32;
    image.update(|node, row| {
        for (cell, x) in row.iter_mut().zip(x.row(node)) {
            *cell = (*cell - centre * x) * scale;
        }
    });

    // Tₙ₊₁ = 2t Tₙ − Tₙ₋₁.
    let mut previous = x;
    let mut present = Arc::new(image);
    for _ in 1..degree {
        let mut next = operator.multiply(&present)?;
        next.update(|node, row| {
            let inverse = 1.0 / operator.degrees[node];
            let earlier = present.row(node).iter().zip(previous.row(node));
            for (cell, (x, before)) in row.iter_mut().zip(earlier) {
                *cell = 2.0 * scale * (*cell * inverse - centre * x) - before;
            }
        });
        previous = std::mem::replace(&mut present, Arc::new(next));
    }
    Ok(present)
}

/// Turns `x` into the orthonormal vectors in its span that come closest to eigenvectors, best first,
/// and turns its `image` with it. Directions that the span lacks become zero.
fn rayleigh_ritz(
    operator: &Operator<'_>,
    x: &mut Rows,
    image: &mut Rows,
    spectrum: Spectrum,
) -> Result<Vec<f64>> {
    let width = x.width();
    let whitening = whitening(&gram(operator, x, x)?);
    let projected = product(&gram(operator, x, image)?, &whitening);
    let (values, vectors) = eigen(product(&whitening.transpose(), &projected));

    let merit = |place: usize| match spectrum {
        Spectrum::Largest => values[place].abs(),
        _ => values[place],
    };
    let mut order: Vec<usize> = (0..width).collect();
    order.sort_by(|&a, &b| merit(b).total_cmp(&merit(a)));

    let unordered = product(&whitening, &vectors);
    let rotation = Rows::build(width, width, |a, row| {
        for (cell, &b) in row.iter_mut().zip(&order) {
            *cell = unordered[(a, b)] as f32;
        }
    });
    dense::rotate(operator.session.isa(), x, &rotation);
    dense::rotate(operator.session.isa(), image, &rotation);
    Ok(order.into_iter().map(|place| values[place]).collect())
}

/// left' D right over the whole team, made exactly symmetric.
fn gram(operator: &Operator<'_>, left: &Rows, right: &Rows) -> Result<DMatrix<f64>> {
    let isa = operator.session.isa();
    let of_band = |nodes| dense::gram(isa, left, right, Some(&operator.degrees), nodes);
    let cells = operator.session.shard().sum_bands(&of_band)?;

    let width = left.width();
    let cell = |a: usize, b: usize| (cells[a * width + b] + cells[b * width + a]) / 2.0;
    Ok(DMatrix::from_fn(width, width, cell))
}

/// The matrix that makes vectors with these inner products orthonormal.
fn whitening(overlaps: &DMatrix<f64>) -> DMatrix<f64> {
    let width = overlaps.nrows();
    let inverse_root = |square: f64, least: f64| match square > least {
        true => 1.0 / square.sqrt(),
        false => 0.0,
    };
    let scale = |a: usize| inverse_root(overlaps[(a, a)], 0.0);

    let cosine = |a: usize, b: usize| overlaps[(a, b)] * scale(a) * scale(b);
    let (squares, axes) = eigen(DMatrix::from_fn(width, width, cosine));
    DMatrix::from_fn(width, width, |a, b| {
        scale(a) * axes[(a, b)] * inverse_root(squares[b], LEAST_SQUARED_LENGTH)
    })
}

/// The library's own product picks its instructions by processor, which would change the result's
/// last bits.
fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    let rows = left.transpose();
    DMatrix::from_fn(left.nrows(), right.ncols(), |a, b| {
        rows.column(a).dot(&right.column(b))
    })
}

/// A symmetric matrix's eigenvalues and vectors; zeros and the identity if they cannot be found.
fn eigen(matrix: DMatrix<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let side = matrix.nrows();
    match matrix.try_symmetric_eigen(1e-12, 100 * side) {
        Some(found) if found.eigenvalues.iter().all(|value| value.is_finite()) => {
            (found.eigenvalues.as_slice().to_vec(), found.eigenvectors)
        }
        _ => (vec![0.0; side], DMatrix::identity(side, side)),
    }
}
