//! UCINET's DL: full and half matrices, edge lists and node lists, of one mode or two.

mod header;

use foldhash::HashMap;

use self::header::{Header, Layout, words};
use super::whole_number;
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number;
use crate::text::quoted;
use crate::{Builder, Node, Tie};

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("UCINET DL");
    let (mut header, mut data) = (Header::default(), None::<Data>);
    lines.for_each(|line| match &mut data {
        Some(data) => data.line(line, builder),
        None => match header.line(line)? {
            Some(rest) => data
                .insert(Data::new(std::mem::take(&mut header), builder)?)
                .line(rest, builder),
            None => Ok(()),
        },
    })?;
    let Some(data) = data else {
        refuse!("there is no `data:` line; the file is cut short, or is not UCINET DL")
    };
    data.finish(builder)
}

/// The nodes of the rows, or of the columns where those differ.
struct Mode {
    /// The number of nodes before this mode's.
    offset: usize,
    size: usize,
    labels: HashMap<String, usize>,
}

impl Mode {
    fn new(offset: usize, size: usize, labels: Vec<String>, builder: &mut Builder) -> Result<Self> {
        for (label, number) in labels.iter().zip(offset + 1..) {
            builder.label(builder.declared(number)?, label.clone());
        }
        Ok(Self {
            offset,
            size,
            labels: labels.into_iter().zip(1..).collect(),
        })
    }

    fn nth(&self, number: usize, builder: &Builder) -> Result<Node> {
        if !(1..=self.size).contains(&number) {
            refuse!(
                "node {number} is outside 1 to {}; correct it or the declared size",
                self.size
            );
        }
        builder.declared(self.offset + number)
    }

    /// An embedded label takes the next free number when it is first met.
    fn node(&mut self, word: &str, embedded: bool, builder: &mut Builder) -> Result<Node> {
        match self.labels.get(word) {
            Some(&number) if embedded || word.parse::<usize>().is_err() => {
                self.nth(number, builder)
            }
            None if embedded => {
                let number = self.labels.len() + 1;
                if number > self.size {
                    refuse!(
                        "{} is one node more than the {} declared; correct it or n",
                        quoted(word),
                        self.size
                    );
                }
                self.labels.insert(word.to_owned(), number);
                let node = self.nth(number, builder)?;
                builder.label(node, word.to_owned());
                Ok(node)
            }
            _ => self.nth(whole_number(word)?, builder),
        }
    }
}

struct Data {
    header: Header,
    /// One mode, or two.
    modes: Vec<Mode>,
    relations: Vec<String>,
    matrix: usize,
    /// The next cell of a matrix, counted from 0.
    row: usize,
    column: usize,
    /// The embedded labels met so far, of this matrix's columns and of this row.
    column_nodes: Vec<Node>,
    row_node: Option<Node>,
}

impl Data {
    fn new(header: Header, builder: &mut Builder) -> Result<Self> {
        builder.declare_nodes(header.rows.saturating_add(header.columns.unwrap_or(0)))?;
        let mut modes = vec![Mode::new(0, header.rows, header.row_labels()?, builder)?];
        if let Some(columns) = header.columns {
            modes.push(Mode::new(
                header.rows,
                columns,
                header.column_labels()?,
                builder,
            )?);
        }
        let relations = if header.matrices == 1 || builder.options.relation.is_some() {
            vec![String::new(); header.matrices]
        } else {
            let named = Some(header.matrix_labels()?).filter(|labels| !labels.is_empty());
            named.unwrap_or_else(|| {
                (1..=header.matrices)
                    .map(|number| number.to_string())
                    .collect()
            })
        };
        if !matches!(header.layout, Layout::EdgeList | Layout::NodeList) {
            builder.declare_matrix();
        }
        Ok(Self {
            header,
            modes,
            relations,
            matrix: 0,
            row: 0,
            column: 0,
            column_nodes: Vec::new(),
            row_node: None,
        })
    }

    fn tie(&self, value: f64) -> Result<Tie<'_>> {
        let Some(relation) = self.relations.get(self.matrix) else {
            refuse!("there is more data than the header declares; correct n or nm");
        };
        let directed = match self.header.layout {
            _ if self.modes.len() == 2 => Some(false),
            Layout::Upper | Layout::Lower => Some(false),
            Layout::EdgeList | Layout::NodeList => Some(true),
            Layout::Full => None,
        };
        Ok(Tie {
            value,
            relation,
            replicate: "",
            directed,
        })
    }

    /// `side` is 0 for a row and 1 for a column.
    fn node(&mut self, side: usize, word: &str, builder: &mut Builder) -> Result<Node> {
        let mode = side.min(self.modes.len() - 1);
        self.modes[mode].node(word, self.header.embedded[side], builder)
    }

    fn line(&mut self, line: &str, builder: &mut Builder) -> Result<()> {
        let is_list = matches!(self.header.layout, Layout::EdgeList | Layout::NodeList);
        if line.trim() == "!" {
            self.matrix += usize::from(is_list);
            return Ok(());
        }
        let mut words = words(line);
        if !is_list {
            return words.try_for_each(|word| self.matrix_word(word, builder));
        }
        let Some(source) = words.next() else {
            return Ok(());
        };
        let source = self.node(0, source, builder)?;
        while let Some(target) = words.next() {
            let target = self.node(1, target, builder)?;
            let is_valued = self.header.layout == Layout::EdgeList;
            let weight = if is_valued { words.next() } else { None };
            builder.join(
                source,
                target,
                self.tie(weight.map_or(Ok(1.0), |weight| number::value(weight, Some('.')))?)?,
            )?;
            if is_valued && words.next().is_some() {
                refuse!("expected two nodes and a value; put quotes around a label with spaces");
            }
        }
        Ok(())
    }

    fn columns(&self) -> usize {
        self.header.columns.unwrap_or(self.header.rows)
    }

    /// Moves on to the next cell that the file holds, or to a row's embedded label.
    fn advance(&mut self) {
        let Header {
            layout,
            no_diagonal,
            embedded,
            rows,
            ..
        } = self.header;
        while self.matrix < self.relations.len() && (self.row_node.is_some() || !embedded[0]) {
            let end = if layout == Layout::Lower {
                self.row + 1
            } else {
                self.columns()
            };
            self.column = self
                .column
                .max(if layout == Layout::Upper { self.row } else { 0 });
            self.column +=
                usize::from(no_diagonal && self.modes.len() == 1 && self.column == self.row);
            if self.column < end {
                return;
            }
            (self.row, self.column, self.row_node) = (self.row + 1, 0, None);
            if self.row == rows {
                (self.matrix, self.row) = (self.matrix + 1, 0);
                self.column_nodes.clear();
            }
        }
    }

    fn matrix_word(&mut self, word: &str, builder: &mut Builder) -> Result<()> {
        let [rows_named, columns_named] = self.header.embedded;
        if columns_named && self.column_nodes.len() < self.columns() {
            let node = self.node(1, word, builder)?;
            self.column_nodes.push(node);
            return Ok(());
        }
        self.advance();
        if rows_named && self.row_node.is_none() {
            self.row_node = Some(self.node(0, word, builder)?);
        } else {
            let tie = self.tie(number::value(word, Some('.'))?)?;
            let row = self
                .row_node
                .map_or_else(|| self.modes[0].nth(self.row + 1, builder), Ok)?;
            let numbered = || self.modes[self.modes.len() - 1].nth(self.column + 1, builder);
            builder.cell(
                row,
                self.column_nodes
                    .get(self.column)
                    .copied()
                    .map_or_else(numbered, Ok)?,
                tie,
            )?;
            self.column += 1;
        }
        self.advance();
        Ok(())
    }

    fn finish(self, builder: &mut Builder) -> Result<()> {
        let is_list = matches!(self.header.layout, Layout::EdgeList | Layout::NodeList);
        if !is_list && self.matrix < self.relations.len() {
            refuse!(
                "the data ends in row {} of {}; the file is cut short, or n is wrong",
                self.row + 1,
                self.header.rows
            );
        } else if self.matrix + 1 < self.relations.len() {
            refuse!(
                "{} matrices are declared, but fewer were found; put a line with ! between them",
                self.relations.len()
            );
        }
        self.relations
            .iter()
            .try_for_each(|relation| builder.layer(relation, ""))
    }
}
