//! Matrix Market, as coordinates or as an array.

use super::whole_number;
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number;
use crate::text::quoted;
use crate::{Builder, Tie};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

#[derive(Clone, Copy)]
struct Banner {
    is_array: bool,
    is_pattern: bool,
    symmetry: Symmetry,
}

struct Matrix {
    banner: Banner,
    size: usize,
    declared: usize,
    found: usize,
    /// The next cell of an array, which runs down its columns.
    row: usize,
    column: usize,
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("Matrix Market");
    builder.declare_matrix();
    let (mut banner, mut matrix) = (None, None::<Matrix>);
    lines.for_each(|line| {
        match (banner, &mut matrix) {
            (None, _) => banner = Some(Banner::parse(line)?),
            _ if line.trim_ascii_start().starts_with('%') => {}
            (Some(banner), None) => matrix = Some(Matrix::sized(banner, line, builder)?),
            (_, Some(matrix)) => matrix.entries(line, builder)?,
        }
        Ok(())
    })?;
    match matrix {
        None => refuse!("the line with the matrix's size is missing; the file is cut short"),
        Some(Matrix {
            declared, found, ..
        }) if found < declared => {
            refuse!(
                "{declared} entries are declared, but {found} were found; the file is cut short, so copy it again"
            )
        }
        Some(_) => Ok(()),
    }
}

impl Banner {
    fn parse(line: &str) -> Result<Self> {
        let line = line.trim_start_matches(['%', ' ']).to_ascii_lowercase();
        let words: Vec<&str> = line.split_ascii_whitespace().take(6).collect();
        let [
            "matrixmarket",
            "matrix",
            layout @ ("coordinate" | "array"),
            field,
            ref rest @ ..,
        ] = words[..]
        else {
            refuse!(
                "expected `%%MatrixMarket matrix coordinate …`; add that line, or give --format edges"
            );
        };
        if field == "complex" {
            refuse!("the values are complex; save their real parts or magnitudes");
        }
        let symmetry = match rest.first().copied() {
            None | Some("general") => Symmetry::General,
            Some("symmetric" | "hermitian") => Symmetry::Symmetric,
            Some("skew-symmetric") => Symmetry::Skew,
            Some(other) => refuse!(
                "{} is not general, symmetric or skew-symmetric; correct it",
                quoted(other)
            ),
        };
        Ok(Self {
            is_array: layout == "array",
            is_pattern: field == "pattern",
            symmetry,
        })
    }
}

impl Matrix {
    fn sized(banner: Banner, line: &str, builder: &mut Builder) -> Result<Self> {
        let sizes: Vec<usize> = line
            .split_ascii_whitespace()
            .take(4)
            .map(whole_number)
            .collect::<Result<_>>()?;
        let (rows, columns, entries) = match sizes[..] {
            [rows, columns] if banner.is_array => (rows, columns, None),
            [rows, columns, entries] if !banner.is_array => (rows, columns, Some(entries)),
            _ => refuse!(
                "expected the numbers of rows and columns, and for coordinates the number of entries"
            ),
        };
        if rows != columns {
            refuse!(
                "the matrix is not square: {rows} rows, {columns} columns; both must be the same nodes"
            );
        }
        builder.declare_nodes(rows)?;
        let declared = entries.unwrap_or(match banner.symmetry {
            Symmetry::General => rows * rows,
            Symmetry::Symmetric => rows * (rows + 1) / 2,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
        });
        let row = 1 + usize::from(banner.symmetry == Symmetry::Skew);
        Ok(Self {
            banner,
            size: rows,
            declared,
            found: 0,
            row,
            column: 1,
        })
    }

    fn entries(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        let mut words = line.split_ascii_whitespace();
        if self.banner.is_array {
            return words.try_for_each(|word| {
                self.add(
                    self.row,
                    self.column,
                    number::value(word, Some('.'))?,
                    builder,
                )?;
                self.row += 1;
                if self.row > self.size {
                    self.column += 1;
                    self.row = match self.banner.symmetry {
                        Symmetry::General => 1,
                        Symmetry::Symmetric => self.column,
                        Symmetry::Skew => self.column + 1,
                    };
                }
                Ok(())
            });
        }
        let (row, column, value) = match (words.next(), words.next(), words.next(), words.next()) {
            (Some(row), Some(column), None, _) if self.banner.is_pattern => (row, column, 1.0),
            (Some(row), Some(column), Some(value), None) => {
                (row, column, number::value(value, Some('.'))?)
            }
            _ => refuse!(
                "expected a row, a column{}",
                if self.banner.is_pattern {
                    ""
                } else {
                    " and a value"
                }
            ),
        };
        self.add(whole_number(row)?, whole_number(column)?, value, builder)
    }

    fn add(&mut self, row: usize, column: usize, value: f64, builder: &mut Builder) -> Result<()> {
        self.found += 1;
        if self.found > self.declared {
            refuse!(
                "there are more entries than the {} declared; correct the line of sizes",
                self.declared
            );
        }
        let (row, column) = (builder.declared(row)?, builder.declared(column)?);
        if self.banner.symmetry == Symmetry::Skew {
            builder.cell(column, row, Tie::valued(-value))?;
        }
        let directed = (self.banner.symmetry == Symmetry::Symmetric).then_some(false);
        builder.cell(
            row,
            column,
            Tie {
                directed,
                ..Tie::valued(value)
            },
        )
    }
}
