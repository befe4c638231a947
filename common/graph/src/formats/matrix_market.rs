//! Matrix Market, as coordinates or as an array.

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number::{self, whole_number};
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

    let mut banner = None;
    let mut matrix: Option<Matrix> = None;
    lines.for_each(|line| {
        match (banner, &mut matrix) {
            (None, _) => banner = Some(Banner::parse(line)?),
            _ if line.trim_ascii_start().starts_with('%') => {}
            (Some(banner), None) => matrix = Some(Matrix::sized(banner, line, builder)?),
            (_, Some(matrix)) if matrix.banner.is_array => matrix.read_cells(line, builder)?,
            (_, Some(matrix)) => matrix.read_entry(line, builder)?,
        }
        Ok(())
    })?;

    let Some(matrix) = matrix else {
        refuse!("the line with the matrix's size is missing; the file is cut short");
    };
    if matrix.found < matrix.declared {
        refuse!(
            "{} entries are declared, but {} were found; the file is cut short, so copy it again",
            matrix.declared,
            matrix.found
        );
    }
    Ok(())
}

impl Banner {
    fn parse(line: &str) -> Result<Self> {
        let line = line.trim_start_matches(['%', ' ']).to_ascii_lowercase();
        let mut words = line.split_ascii_whitespace();
        let [mark, object, layout, field, symmetry] = [(); 5].map(|()| words.next());

        let is_matrix = mark == Some("matrixmarket") && object == Some("matrix");
        if !is_matrix || !matches!(layout, Some("coordinate" | "array")) || field.is_none() {
            refuse!(
                "expected `%%MatrixMarket matrix coordinate …`; \
                 add that line, or give --format edges"
            );
        }
        if field == Some("complex") {
            refuse!("the values are complex; save their real parts or magnitudes");
        }

        let symmetry = match symmetry {
            None | Some("general") => Symmetry::General,
            Some("symmetric" | "hermitian") => Symmetry::Symmetric,
            Some("skew-symmetric") => Symmetry::Skew,
            Some(other) => refuse!(
                "{} is not general, symmetric or skew-symmetric; correct it",
                quoted(other)
            ),
        };
        Ok(Self {
            is_array: layout == Some("array"),
            is_pattern: field == Some("pattern"),
            symmetry,
        })
    }
}

impl Symmetry {
    /// The cells that an array of this size holds.
    fn cells(self, size: usize) -> usize {
        match self {
            Self::General => size * size,
            Self::Symmetric => size * (size + 1) / 2,
            Self::Skew => size * size.saturating_sub(1) / 2,
        }
    }

    /// The first row that an array holds of this column.
    fn first_row(self, column: usize) -> usize {
        match self {
            Self::General => 1,
            Self::Symmetric => column,
            Self::Skew => column + 1,
        }
    }
}

impl Matrix {
    /// From the line of sizes.
    fn sized(banner: Banner, line: &str, builder: &mut Builder) -> Result<Self> {
        let words = line.split_ascii_whitespace().take(4);
        let sizes: Vec<usize> = words.map(whole_number).collect::<Result<_>>()?;
        let (rows, columns, entries) = match sizes[..] {
            [rows, columns] if banner.is_array => (rows, columns, None),
            [rows, columns, entries] if !banner.is_array => (rows, columns, Some(entries)),
            _ => refuse!(
                "expected the numbers of rows and columns, \
                 and for coordinates the number of entries"
            ),
        };
        if rows != columns {
            refuse!(
                "the matrix is not square: {rows} rows, {columns} columns; \
                 both must be the same nodes"
            );
        }

        builder.declare_nodes(rows)?;
        Ok(Self {
            banner,
            size: rows,
            declared: entries.unwrap_or(banner.symmetry.cells(rows)),
            found: 0,
            row: banner.symmetry.first_row(1),
            column: 1,
        })
    }

    /// A line of an array.
    fn read_cells(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        for word in line.split_ascii_whitespace() {
            let value = number::value(word, Some('.'))?;
            self.add(self.row, self.column, value, builder)?;

            self.row += 1;
            if self.row > self.size {
                self.column += 1;
                self.row = self.banner.symmetry.first_row(self.column);
            }
        }
        Ok(())
    }

    /// A line of coordinates.
    fn read_entry(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        let mut words = line.split_ascii_whitespace();
        let is_pattern = self.banner.is_pattern;

        match (words.next(), words.next(), words.next(), words.next()) {
            (Some(row), Some(column), value, None) if value.is_some() || is_pattern => {
                let value = number::weight(value)?;
                self.add(whole_number(row)?, whole_number(column)?, value, builder)
            }
            _ if is_pattern => refuse!("expected a row, a column"),
            _ => refuse!("expected a row, a column and a value"),
        }
    }

    fn add(&mut self, row: usize, column: usize, value: f64, builder: &mut Builder) -> Result<()> {
        self.found += 1;
        if self.found > self.declared {
            refuse!(
                "there are more entries than the {} declared; correct the line of sizes",
                self.declared
            );
        }

        let row = builder.declared(row)?;
        let column = builder.declared(column)?;
        let mut tie = Tie::valued(value);
        match self.banner.symmetry {
            Symmetry::General => {}
            Symmetry::Symmetric => tie.directed = Some(false),
            Symmetry::Skew => builder.cell(column, row, Tie::valued(-value))?,
        }
        builder.cell(row, column, tie)
    }
}
