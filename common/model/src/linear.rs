//! Solves small systems of equations. A library's would give other last bits on another processor.

/// The lower triangle L of a positive definite matrix L L'.
pub(crate) struct Cholesky {
    side: usize,
    cells: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Cholesky {
    /// Reads the lower triangle of a matrix that lies row by row. `None` unless that is positive definite.
    pub fn new(side: usize, mut cells: Vec<f64>) -> Option<Self> {
        for i in 0..side {
            let (above, rest) = cells.split_at_mut(i * side);
            let row = &mut rest[..=i];
            for (j, earlier) in above.chunks_exact(side).enumerate() {
                row[j] = (row[j] - dot(&row[..j], earlier)) / earlier[j];
            }

            let square = row[i] - dot(&row[..i], &row[..i]);
            row[i] = Some(square).filter(|&square| square > 0.0)?.sqrt();
        }
        Some(Self { side, cells })
    }

    /// Replaces b by L⁻¹ b.
    fn solve_lower(&self, b: &mut [f64]) {
        let first = b.iter().position(|&cell| cell != 0.0).unwrap_or(self.side);
        for (i, row) in self.cells.chunks_exact(self.side).enumerate().skip(first) {
            b[i] = (b[i] - dot(&b[first..i], &row[first..])) / row[i];
        }
    }

    /// Replaces b by (L L')⁻¹ b.
    pub fn solve(&self, b: &mut [f64]) {
        self.solve_lower(b);
        for (i, row) in self.cells.chunks_exact(self.side).enumerate().rev() {
            b[i] /= row[i];
            for j in 0..i {
                b[j] -= row[j] * b[i];
            }
        }
    }

    /// b' (L L')⁻¹ b.
    pub fn inverse_form(&self, mut b: Vec<f64>) -> f64 {
        self.solve_lower(&mut b);
        dot(&b, &b)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solution_gives_its_right_side_back() {
        let matrix = [4.0, 2.0, -1.0, 2.0, 5.0, 0.5, -1.0, 0.5, 3.0];
        let factor = Cholesky::new(3, matrix.to_vec()).unwrap();
        let b = [0.0, -2.0, 0.25];

        let mut x = b;
        factor.solve(&mut x);
        for (row, b) in matrix.chunks(3).zip(b) {
            assert!((dot(row, &x) - b).abs() < 1e-12);
        }
        assert!((factor.inverse_form(b.to_vec()) - dot(&b, &x)).abs() < 1e-12);
        assert!(Cholesky::new(2, vec![1.0, 2.0, 2.0, 1.0]).is_none());
    }
}
