//! Regularised spectral embeddings, by Chebyshev-filtered subspace iteration. The products run on the backend.

use std::sync::Arc;

use mmsb_pass::{Direction, Rows, dense};
use nalgebra::DMatrix;
use rand::RngExt;

use crate::Problem;
use crate::error::Result;
use crate::math::{dot, ln};
use crate::random::{noise, stream};
use crate::session::Session;
use crate::spec::Spec;

/// The most that a filter may favour one direction over another, which single precision can still undo.
const GREATEST_GAIN: f64 = 2000.0;
const GREATEST_DEGREE: usize = 8;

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

/// Each node as a point on the unit sphere.
pub(super) struct Embedding {
    views: Vec<Rows>,
    /// Whether K eigenvalues stand well clear of the rest.
    pub is_clear: bool,
}

/// (relation, direction, scale).
pub(super) type Sides = Vec<(usize, Direction, f32)>;

/// Every relation's links in the given directions, on a common scale.
pub(super) fn sides(problem: &Problem, directions: &[Direction]) -> Sides {
    let relations = problem.observed().iter().enumerate();
    relations
        .flat_map(|(relation, observed)| {
            directions
                .iter()
                .map(move |&way| (relation, way, observed.link_scale() as f32))
        })
        .collect()
}

/// Each node's degree over these sides, plus `share` of the mean degree. That keeps small, loosely attached pieces
/// from taking the leading eigenvectors.
pub(super) fn degrees(
    problem: &Problem,
    sides: &[(usize, Direction, f32)],
    share: f32,
) -> Vec<f32> {
    let mut degrees = vec![0.0; problem.nodes()];
    for &(relation, direction, scale) in sides {
        let activity = &problem.activities()[relation];
        let unit = scale
            * activity.unit as f32
            * problem.network().relations[relation].replicates.len() as f32;
        degrees
            .iter_mut()
            .zip(activity.side(direction))
            .for_each(|(degree, activity)| *degree += unit * (activity + share));
    }
    degrees
}

/// x ↦ D⁻¹ M x for a symmetric M: a sum of adjacency matrices, or of A E⁻¹ A' for each side with E its far degrees.
pub(super) struct Operator<'a> {
    session: &'a Session<'a>,
    sides: Sides,
    /// One for each side, if M is made of two steps.
    far_degrees: Option<Vec<Vec<f32>>>,
    pub degrees: Vec<f32>,
}

impl<'a> Operator<'a> {
    pub fn new(
        session: &'a Session<'a>,
        directions: &[Direction],
        two_steps: bool,
        regularise: f32,
    ) -> Self {
        let (problem, sides) = (session.problem, sides(session.problem, directions));
        let far = |&(relation, way, scale): &(usize, Direction, f32)| {
            degrees(problem, &[(relation, way.opposite(), scale)], regularise)
        };
        let far_degrees = two_steps.then(|| sides.iter().map(far).collect());
        Self {
            session,
            degrees: degrees(problem, &sides, regularise),
            sides,
            far_degrees,
        }
    }

    /// M x.
    pub fn multiply(&self, x: &Arc<Rows>) -> Result<Rows> {
        let Some(far_degrees) = &self.far_degrees else {
            return self.session.multiply(self.sides.clone(), x);
        };
        let mut total = Rows::zeros(x.nodes(), x.width());
        for (&(relation, way, scale), far) in self.sides.iter().zip(far_degrees) {
            let mut there = self
                .session
                .multiply(vec![(relation, way.opposite(), scale)], x)?;
            there.update(|node, row| row.iter_mut().for_each(|cell| *cell /= far[node]));
            let back = self
                .session
                .multiply(vec![(relation, way, scale)], &Arc::new(there))?;
            total.update(|node, row| {
                row.iter_mut()
                    .zip(back.row(node))
                    .for_each(|(cell, term)| *cell += term)
            });
        }
        Ok(total)
    }

    fn apply(&self, x: &Arc<Rows>) -> Result<Rows> {
        let mut image = self.multiply(x)?;
        image.update(|node, row| {
            let scale = 1.0 / self.degrees[node];
            row.iter_mut().for_each(|cell| *cell *= scale);
        });
        Ok(image)
    }

    /// The leading vectors, and their eigenvalues. `wanted` of them are iterated until they settle.
    fn leading(
        &self,
        spectrum: Spectrum,
        wanted: usize,
        key: u64,
        thorough: bool,
    ) -> Result<(Rows, Vec<f64>)> {
        let (nodes, width) = (self.degrees.len(), (wanted + 2).next_multiple_of(8));
        let mut x = Arc::new(Rows::build(nodes, width, |node, row| {
            let scale = 1.0 / self.degrees[node].sqrt();
            row.iter_mut()
                .zip(node * width..)
                .for_each(|(cell, item)| *cell = scale * noise(key, item as u64));
        }));
        let mut image = self.apply(&x)?;
        // Random vectors see the bulk of the spectrum, whose edge is about twice its root mean square.
        let mean_square = self.column_squares(&image).iter().sum::<f64>()
            / self.column_squares(&x).iter().sum::<f64>();
        let (mut cut, mut top) = (2.0 * mean_square.sqrt(), 0.0_f64);
        let (rounds, tolerance) = if thorough { (8, 0.02) } else { (3, 0.2) };
        let mut values = vec![0.0; width];
        for round in 0..rounds {
            // The eigenvalues lie within ±1, and within about ±0.6 once regularised.
            let edge = if round == 0 { 0.7 } else { 1.1 * top };
            let damped = match spectrum {
                Spectrum::Largest => (-cut, cut),
                Spectrum::Positive => (-edge.max(cut), cut),
                Spectrum::Singular => (0.0, cut),
            };
            // A random vector holds about 1/√N of each wanted direction, so the first filter may be steeper.
            let gain = GREATEST_GAIN
                * if round == 0 {
                    (nodes as f64).sqrt() / 10.0
                } else {
                    1.0
                };
            x = self.filter(x, image, damped, edge.max(cut), gain)?;
            image = self.apply(&x)?;
            values = self.rayleigh_ritz(Arc::make_mut(&mut x), &mut image, spectrum);
            top = values.iter().fold(0.0, |top, value| value.abs().max(top));
            cut = if spectrum == Spectrum::Positive {
                values[width - 1].max(0.0)
            } else {
                values[width - 1].abs()
            };
            let squares = self.column_squares(&image);
            let settled = |(value, square): (&f64, &f64)| {
                square - value * value <= tolerance * tolerance * value * value + 1e-9
            };
            if self.session.stopped() || values.iter().zip(&squares).take(wanted).all(settled) {
                break;
            }
        }
        Ok((Arc::unwrap_or_clone(x), values))
    }

    fn column_squares(&self, rows: &Rows) -> Vec<f64> {
        rows.sum(rows.width(), |node, row, sums| {
            sums.iter_mut()
                .zip(row)
                .for_each(|(sum, cell)| *sum += f64::from(self.degrees[node] * cell * cell));
        })
    }

    /// A Chebyshev polynomial of the operator times `x`: small on `damped`, and steep from there to `edge`.
    fn filter(
        &self,
        x: Arc<Rows>,
        mut image: Rows,
        damped: (f64, f64),
        edge: f64,
        gain: f64,
    ) -> Result<Arc<Rows>> {
        let (centre, radius) = (
            damped.0.midpoint(damped.1),
            ((damped.1 - damped.0) / 2.0).max(1e-3),
        );
        let reach = ((edge - centre) / radius).max(1.001);
        let degree = ((ln(gain) / libm::acosh(reach)) as usize).clamp(1, GREATEST_DEGREE);
        let (centre, scale) = (centre as f32, (1.0 / radius) as f32);
        image.update(|node, row| {
            row.iter_mut()
                .zip(x.row(node))
                .for_each(|(cell, x)| *cell = (*cell - centre * x) * scale)
        });
        let (mut previous, mut present) = (x, Arc::new(image));
        for _ in 1..degree {
            let mut next = self.multiply(&present)?;
            next.update(|node, row| {
                let inverse = 1.0 / self.degrees[node];
                for ((cell, x), before) in row
                    .iter_mut()
                    .zip(present.row(node))
                    .zip(previous.row(node))
                {
                    *cell = 2.0 * scale * (*cell * inverse - centre * x) - before;
                }
            });
            (previous, present) = (present, Arc::new(next));
        }
        Ok(present)
    }

    /// Turns `x` into the orthonormal vectors in its span that come closest to eigenvectors, best first, and turns its
    /// `image` with it. Directions that the span lacks become zero.
    fn rayleigh_ritz(&self, x: &mut Rows, image: &mut Rows, spectrum: Spectrum) -> Vec<f64> {
        let (isa, width) = (self.session.isa(), x.width());
        let gram = |right: &Rows| {
            let gram = DMatrix::from_vec(
                width,
                width,
                dense::gram(isa, x, right, Some(&self.degrees)),
            );
            (gram.transpose() + gram) / 2.0
        };
        let (mut overlaps, projected) = (gram(x), gram(image));
        let scales = overlaps.diagonal().map(|square| {
            if square > 0.0 {
                1.0 / square.sqrt()
            } else {
                0.0
            }
        });
        overlaps = DMatrix::from_fn(width, width, |a, b| {
            overlaps[(a, b)] * scales[a] * scales[b]
        });
        let (lengths, axes) = eigen(overlaps);
        let whiten = |b: usize| {
            if lengths[b] > 2e-6 {
                1.0 / lengths[b].sqrt()
            } else {
                0.0
            }
        };
        let whitening = DMatrix::from_fn(width, width, |a, b| scales[a] * axes[(a, b)] * whiten(b));
        let (values, vectors) = eigen(product(
            &whitening.transpose(),
            &product(&projected, &whitening),
        ));
        let mut order: Vec<usize> = (0..width).collect();
        let merit = |place: usize| {
            if spectrum == Spectrum::Largest {
                values[place].abs()
            } else {
                values[place]
            }
        };
        order.sort_by(|&a, &b| merit(b).total_cmp(&merit(a)));
        let turn = product(&whitening, &vectors);
        let turn = Rows::build(width, width, |a, row| {
            row.iter_mut()
                .zip(&order)
                .for_each(|(cell, &b)| *cell = turn[(a, b)] as f32)
        });
        dense::rotate(isa, x, &turn);
        dense::rotate(isa, image, &turn);
        order.into_iter().map(|place| values[place]).collect()
    }
}

/// The library's own product picks its instructions by processor, which would change the result's last bits.
fn product(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    let rows = left.transpose();
    DMatrix::from_fn(left.nrows(), right.ncols(), |a, b| {
        rows.column(a).dot(&right.column(b))
    })
}

fn eigen(matrix: DMatrix<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let side = matrix.nrows();
    let found = matrix
        .try_symmetric_eigen(1e-12, 100 * side)
        .filter(|found| found.eigenvalues.iter().all(|value| value.is_finite()));
    found.map_or_else(
        || (vec![0.0; side], DMatrix::identity(side, side)),
        |found| (found.eigenvalues.as_slice().to_vec(), found.eigenvectors),
    )
}

impl Embedding {
    pub fn new(
        session: &Session<'_>,
        spec: &Spec,
        spectrum: Spectrum,
        thorough: bool,
    ) -> Result<Self> {
        let (groups, directions) = (spec.groups, session.problem.directions());
        let key = stream(spec.seed, "spectral", spectrum as u64).random();
        let leading = |directions: &[Direction]| {
            Operator::new(session, directions, spectrum == Spectrum::Singular, 1.0)
                .leading(spectrum, groups, key, thorough)
        };
        let mut parts = Vec::new();
        if spectrum == Spectrum::Singular && directions.len() == 2 {
            parts.extend([leading(&directions[..1])?, leading(&directions[1..])?]);
        } else {
            parts.push(leading(directions)?);
        }
        let values = &parts[0].1;
        let is_clear = values[groups - 1].abs() > 1.2 * values[groups].abs();
        // All parts side by side; then, where they are the senders' and the receivers' vectors, each alone.
        let mut views = vec![on_sphere(&parts, groups)];
        views.extend(
            parts
                .chunks(1)
                .filter(|_| parts.len() > 1)
                .map(|part| on_sphere(part, groups)),
        );
        Ok(Self { views, is_clear })
    }

    pub fn view(&self, variant: usize) -> &Rows {
        &self.views[variant % self.views.len()]
    }
}

/// The first `groups` columns of each part, with each node's row scaled to length 1, which removes its degree.
fn on_sphere(parts: &[(Rows, Vec<f64>)], groups: usize) -> Rows {
    Rows::build(parts[0].0.nodes(), parts.len() * groups, |node, row| {
        for (row, (vectors, values)) in row.chunks_exact_mut(groups).zip(parts) {
            row.iter_mut()
                .zip(vectors.row(node))
                .zip(values)
                .for_each(|((cell, x), value)| *cell = x * value.abs() as f32);
        }
        let length = dot(row, row).sqrt().max(1e-18);
        row.iter_mut().for_each(|cell| *cell /= length);
    })
}
