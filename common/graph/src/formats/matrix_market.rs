//! Matrix Market, as coordinates or as an array.

use super::numbered::Sides;
use crate::error::{Result, ask, offer, refuse};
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
    sides: Sides,
    declared: usize,
    found: usize,
    /// The next cell of an array, which runs down its columns.
    row: usize,
    column: usize,
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("Matrix Market");

    let mut banner = None;
    let mut commented_sizes = None;
    let mut matrix: Option<Matrix> = None;
    lines.for_each(|line| {
        let comment = line.trim_ascii_start().strip_prefix('%');
        match (banner, &mut matrix, comment) {
            (None, _, Some(text)) if text.to_ascii_lowercase().contains("matrixmarket") => {
                banner = Some(Banner::parse(line)?)
            }
            (_, None, Some(text)) => {
                commented_sizes = sizes_in(text.trim_start_matches('%'))
                    .ok()
                    .filter(|sizes| sizes.len() == 3)
            }
            (.., Some(_)) => {}
            (_, None, None) => {
                matrix = Some(Matrix::begin(
                    banner,
                    commented_sizes.as_deref(),
                    line,
                    builder,
                )?)
            }
            (_, Some(matrix), _) if matrix.banner.is_array => matrix.read_cells(line, builder)?,
            (_, Some(matrix), _) => matrix.read_entry(line, builder)?,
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
    matrix.sides.name(1, matrix.found, builder)
}

fn sizes_in(line: &str) -> Result<Vec<usize>> {
    line.split_ascii_whitespace()
        .take(4)
        .map(whole_number)
        .collect()
}

impl Banner {
    /// For a file that has none.
    const PLAIN: Self = Self {
        is_array: false,
        is_pattern: true,
        symmetry: Symmetry::General,
    };

    fn parse(line: &str) -> Result<Self> {
        let line = line.trim_start_matches(['%', ' ']).to_ascii_lowercase();
        let mut words = line.split_ascii_whitespace();
        let [mark, object, layout, field, symmetry] = [(); 5].map(|()| words.next());

        let is_matrix = mark == Some("matrixmarket") && object == Some("matrix");
        if !is_matrix || !matches!(layout, Some("coordinate" | "array")) || field.is_none() {
            refuse!("expected `%%MatrixMarket matrix coordinate …`; correct that line");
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
    /// The cells that an array of this shape holds.
    fn cells(self, [size, columns]: [usize; 2]) -> usize {
        match self {
            Self::General => size * columns,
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
    /// From the first `line` that is no comment. Some archives put the sizes in the last comment, and
    /// that line is then an entry.
    fn begin(
        banner: Option<Banner>,
        commented: Option<&[usize]>,
        line: &str,
        builder: &mut Builder,
    ) -> Result<Self> {
        let own = sizes_in(line);
        let is_entry = |sizes: &[usize]| match own.as_deref() {
            Ok(&[row, column, _]) => {
                row <= sizes[0] && column <= sizes[1] && [row, column] != sizes[..2]
            }
            _ => true,
        };
        let is_bare = banner.is_none();
        let banner = banner.unwrap_or(Banner::PLAIN);
        let mut matrix = match commented.filter(|sizes| !banner.is_array && is_entry(sizes)) {
            Some(sizes) => Self::sized(banner, sizes, builder)?,
            None => {
                let matrix = Self::sized(banner, &own?, builder)?;
                if is_bare {
                    builder.reading.note(
                        "there is no banner, so the first line is taken for the matrix's size",
                    );
                }
                return Ok(matrix);
            }
        };
        matrix.read_entry(line, builder)?;
        Ok(matrix)
    }

    fn sized(banner: Banner, sizes: &[usize], builder: &mut Builder) -> Result<Self> {
        let (shape, entries) = match *sizes {
            [rows, columns] if banner.is_array => ([rows, columns], None),
            [rows, columns, entries] if !banner.is_array => ([rows, columns], Some(entries)),
            _ => {
                let as_list = builder.options.format.is_none() && sizes.len() == 2;
                let cause = "expected the numbers of rows and columns, and for coordinates the number of entries";
                return ask(
                    cause,
                    as_list.then(|| {
                        offer(
                            "--format edges",
                            "there are no sizes, and each line is a link",
                        )
                    }),
                );
            }
        };

        let sides = Sides::declare(shape, builder)?;
        if banner.symmetry != Symmetry::General && (sides.are_two || shape[0] != shape[1]) {
            refuse!(
                "a symmetric matrix is square, with one kind of node; correct the banner or the sizes"
            );
        }
        Ok(Self {
            banner,
            sides,
            declared: entries.unwrap_or(banner.symmetry.cells(shape)),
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
            if self.row > self.sides.shape[0] {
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

        let [row, column] = self.sides.nodes([row, column], builder)?;
        let mut tie = Tie::valued(value);
        match self.banner.symmetry {
            Symmetry::General => {}
            Symmetry::Symmetric => tie.directed = Some(false),
            Symmetry::Skew => builder.cell(column, row, Tie::valued(-value))?,
        }
        builder.cell(row, column, tie)
    }
}
