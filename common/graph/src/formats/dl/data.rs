//! The part of a DL file below `data:`.

use super::header::{DataFormat, Header, words};
use super::mode::Mode;
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::modes::TWO_MODES_AS_ONE;
use crate::table::number;
use crate::{Builder, Node, Tie};

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("UCINET DL");

    let mut header = Header::default();
    let mut parser: Option<DataParser> = None;
    lines.for_each(|line| {
        if let Some(parser) = &mut parser {
            return parser.read_line(line, builder);
        }
        let Some(rest) = header.read_line(line)? else {
            return Ok(());
        };

        let started = DataParser::new(std::mem::take(&mut header), builder)?;
        parser.insert(started).read_line(rest, builder)
    })?;

    let Some(parser) = parser else {
        refuse!("there is no `data:` line; the file is cut short, or is not UCINET DL")
    };
    parser.finish(builder)
}

struct DataParser {
    header: Header,
    row_mode: Mode,
    /// Only where the columns are other nodes than the rows.
    column_mode: Option<Mode>,
    /// One for each matrix.
    relations: Vec<String>,
    /// The next cell's matrix, row and column, counted from 0.
    matrix: usize,
    row: usize,
    column: usize,
    /// The embedded labels met so far, of this matrix's columns and of this row.
    labelled_columns: Vec<Node>,
    labelled_row: Option<Node>,
}

impl DataParser {
    fn new(header: Header, builder: &mut Builder) -> Result<Self> {
        let rows = header.rows;
        builder.declare_nodes(rows.saturating_add(header.columns.unwrap_or(0)))?;
        if !header.format.is_list() {
            builder.declare_matrix();
        }

        if builder.options.two_mode == Some(true) {
            if header.columns.is_none() {
                refuse!("--two-mode needs the sizes of both modes, as in nr=18 nc=14; add them");
            }
            builder.declare_first_mode(rows);
        } else if header.columns.is_some() && builder.options.two_mode.is_none() {
            builder.reading.note(TWO_MODES_AS_ONE);
        }
        let row_mode = Mode::new(0, rows, header.row_labels()?, builder)?;
        let column_mode = match header.columns {
            Some(size) => Some(Mode::new(rows, size, header.column_labels(size)?, builder)?),
            None => None,
        };

        let relations = if header.matrices == 1 || builder.options.relation.is_some() {
            vec![String::new(); header.matrices]
        } else {
            header.matrix_names()?
        };

        Ok(Self {
            header,
            row_mode,
            column_mode,
            relations,
            matrix: 0,
            row: 0,
            column: 0,
            labelled_columns: Vec::new(),
            labelled_row: None,
        })
    }

    fn read_line(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        let is_list = self.header.format.is_list();

        // This ends a list. A matrix ends when it is full.
        if line.trim() == "!" {
            self.matrix += usize::from(is_list);
            return Ok(());
        }
        if is_list {
            return self.read_list_line(line, builder);
        }

        for word in words(line) {
            self.read_matrix_word(word, builder)?;
        }
        Ok(())
    }

    fn tie(&self, value: f64) -> Result<Tie<'_>> {
        let Some(relation) = self.relations.get(self.matrix) else {
            refuse!("there is more data than the header declares; correct n or nm");
        };
        let directed = match self.header.format {
            _ if self.column_mode.is_some() => Some(false),
            DataFormat::UpperHalf | DataFormat::LowerHalf => Some(false),
            DataFormat::EdgeList | DataFormat::NodeList => Some(true),
            DataFormat::FullMatrix => None,
        };

        Ok(Tie {
            value,
            relation,
            replicate: "",
            directed,
        })
    }

    fn row_node(&mut self, word: &str, builder: &mut Builder) -> Result<Node> {
        self.row_mode.node(word, self.header.rows_embedded, builder)
    }

    fn column_node(&mut self, word: &str, builder: &mut Builder) -> Result<Node> {
        let mode = self.column_mode.as_mut().unwrap_or(&mut self.row_mode);
        mode.node(word, self.header.columns_embedded, builder)
    }

    fn read_list_line(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        let mut words = words(line);
        let Some(source) = words.next() else {
            return Ok(());
        };
        let source = self.row_node(source, builder)?;

        let is_valued = self.header.format == DataFormat::EdgeList;
        while let Some(target) = words.next() {
            let target = self.column_node(target, builder)?;
            let weight = if is_valued { words.next() } else { None };
            let tie = self.tie(number::weight(weight)?)?;
            builder.join(source, target, tie)?;

            if is_valued && words.next().is_some() {
                refuse!("expected two nodes and a value; put quotes around a label with spaces");
            }
        }
        Ok(())
    }

    fn columns(&self) -> usize {
        self.header.columns.unwrap_or(self.header.rows)
    }

    fn awaits_row_label(&self) -> bool {
        self.header.rows_embedded && self.labelled_row.is_none()
    }

    fn read_matrix_word(&mut self, word: &str, builder: &mut Builder) -> Result<()> {
        if self.header.columns_embedded && self.labelled_columns.len() < self.columns() {
            let node = self.column_node(word, builder)?;
            self.labelled_columns.push(node);
            return Ok(());
        }

        self.advance();
        if self.awaits_row_label() {
            self.labelled_row = Some(self.row_node(word, builder)?);
        } else {
            self.add_cell(word, builder)?;
            self.column += 1;
        }
        self.advance();
        Ok(())
    }

    fn add_cell(&self, word: &str, builder: &mut Builder) -> Result<()> {
        let tie = self.tie(number::value(word, Some('.'))?)?;
        let row = match self.labelled_row {
            Some(node) => node,
            None => self.row_mode.nth(self.row + 1, builder)?,
        };

        let column_mode = self.column_mode.as_ref().unwrap_or(&self.row_mode);
        let column = match self.labelled_columns.get(self.column) {
            Some(&node) => node,
            None => column_mode.nth(self.column + 1, builder)?,
        };
        builder.cell(row, column, tie)
    }

    /// Moves on to the next cell that the file holds, or to a row's embedded label.
    fn advance(&mut self) {
        let skips_diagonal = self.header.no_diagonal && self.column_mode.is_none();

        while self.matrix < self.relations.len() && !self.awaits_row_label() {
            let held = match self.header.format {
                DataFormat::UpperHalf => self.row..self.columns(),
                DataFormat::LowerHalf => 0..self.row + 1,
                _ => 0..self.columns(),
            };

            self.column = self.column.max(held.start);
            if skips_diagonal && self.column == self.row {
                self.column += 1;
            }
            if self.column < held.end {
                return;
            }
            self.end_row();
        }
    }

    fn end_row(&mut self) {
        self.row += 1;
        self.column = 0;
        self.labelled_row = None;

        if self.row == self.header.rows {
            self.matrix += 1;
            self.row = 0;
            self.labelled_columns.clear();
        }
    }

    fn finish(self, builder: &mut Builder) -> Result<()> {
        let matrices = self.relations.len();
        if !self.header.format.is_list() && self.matrix < matrices {
            refuse!(
                "the data ends in row {} of {}; the file is cut short, or n is wrong",
                self.row + 1,
                self.header.rows
            );
        }
        if self.matrix + 1 < matrices {
            refuse!(
                "{matrices} matrices are declared, but fewer were found; \
                 put a line with ! between them"
            );
        }

        for relation in &self.relations {
            builder.layer(relation, "")?;
        }
        Ok(())
    }
}
