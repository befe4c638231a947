//! Pajek's `.net` files, and the first network of a `.paj` project.

use foldhash::HashMap;

use super::{entities, whole_number};
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number;
use crate::text::quoted;
use crate::{Builder, Tie};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Start,
    Vertices,
    /// One link a line, or with `list` a node and all its neighbours.
    Links {
        directed: bool,
        list: bool,
    },
    /// With the number of cells read.
    Matrix(usize),
    /// A partition, a vector or a further network.
    Other,
}

struct Parser<'a> {
    builder: &'a mut Builder,
    section: Section,
    size: usize,
    /// In a two-mode network, the size of the first mode.
    first_mode: Option<usize>,
    relation: String,
    /// Relations' names by their numbers.
    relations: HashMap<String, String>,
    has_matrix: bool,
    has_edges: bool,
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("Pajek");
    let (relation, relations) = Default::default();
    let mut parser = Parser {
        builder,
        section: Section::Start,
        size: 0,
        first_mode: None,
        relation,
        relations,
        has_matrix: false,
        has_edges: false,
    };
    lines.for_each(|line| parser.line(line.trim_ascii()))?;
    parser.end_section()?;
    if parser.has_matrix && parser.has_edges && parser.first_mode.is_none() {
        parser.builder.declare_directed(true);
    }
    Ok(())
}

impl Parser<'_> {
    fn line(&mut self, line: &str) -> Result<()> {
        match self.section {
            Section::Other => Ok(()),
            _ if line.starts_with(['%', '#']) => Ok(()),
            _ if line.starts_with('*') => self.heading(line),
            Section::Start => {
                refuse!(
                    "expected *Vertices and the number of nodes; if this is not Pajek, give --format"
                )
            }
            Section::Vertices => self.vertex(line),
            Section::Links { directed, list } => self.links(line, directed, list),
            Section::Matrix(read) => self.cells(line, read),
        }
    }

    fn heading(&mut self, line: &str) -> Result<()> {
        self.end_section()?;
        let (keyword, rest) = first_word(line);
        let keyword = keyword.to_ascii_lowercase();
        self.section = match (keyword.as_str(), self.section) {
            ("*network" | "*description", Section::Start) => Section::Start,
            ("*vertices", Section::Start) => {
                let mut sizes = rest.split_ascii_whitespace();
                self.size = whole_number(sizes.next().unwrap_or(""))?;
                self.first_mode = sizes
                    .next()
                    .and_then(|size| size.parse().ok())
                    .filter(|size| (1..self.size).contains(size));
                self.builder.declare_nodes(self.size)?;
                Section::Vertices
            }
            (_, Section::Start) => refuse!(
                "{} comes before *Vertices; put the nodes first",
                quoted(&keyword)
            ),
            ("*arcs" | "*edges" | "*arcslist" | "*edgeslist", _) => Section::Links {
                directed: keyword.starts_with("*arcs"),
                list: keyword.ends_with("list"),
            },
            ("*matrix", _) => Section::Matrix(0),
            (
                "*network" | "*vertices" | "*partition" | "*vector" | "*permutation" | "*cluster"
                | "*hierarchy",
                _,
            ) => {
                self.builder.reading.warn(format!(
                    "only the first network was read, not {} or what follows",
                    quoted(line)
                ));
                Section::Other
            }
            _ => refuse!(
                "{} is not a section of a Pajek network; correct or remove it",
                quoted(&keyword)
            ),
        };
        // `*Arcs :2 "advice"` starts a relation.
        self.relation.clear();
        if let Some((number, name)) = rest
            .strip_prefix(':')
            .map(|rest| first_word(rest.trim_start()))
        {
            if !name.is_empty() {
                self.relations.insert(number.to_owned(), label(name));
            }
            self.relation = self
                .relations
                .get(number)
                .map_or(number, String::as_str)
                .to_owned();
        }
        Ok(())
    }

    /// The rows and columns of a matrix, and the number of nodes before the first column's.
    fn shape(&self) -> (usize, usize, usize) {
        self.first_mode.map_or((self.size, self.size, 0), |first| {
            (first, self.size - first, first)
        })
    }

    fn end_section(&self) -> Result<()> {
        let (rows, columns, _) = self.shape();
        match self.section {
            Section::Matrix(read) if read != rows * columns => {
                refuse!(
                    "the matrix has {read} cells, not {rows} × {columns}; is the file cut short?"
                )
            }
            _ => Ok(()),
        }
    }

    fn vertex(&mut self, line: &str) -> Result<()> {
        let (number, rest) = first_word(line);
        let (node, name) = (self.builder.declared(whole_number(number)?)?, label(rest));
        if !name.is_empty() {
            self.builder.label(node, name);
        }
        Ok(())
    }

    fn links(&mut self, line: &str, directed: bool, list: bool) -> Result<()> {
        self.has_edges |= !directed;
        let mut words = line.split_ascii_whitespace().peekable();
        let own = words
            .next_if(|word| word.ends_with(':'))
            .map(|word| word.trim_end_matches(':'));
        let relation = own.map_or(self.relation.as_str(), |own| {
            self.relations.get(own).map_or(own, String::as_str)
        });
        let relation = if self.builder.options.relation.is_some() {
            ""
        } else {
            relation
        };
        let tie = Tie {
            relation,
            directed: Some(directed),
            ..Tie::LINK
        };
        let source = self
            .builder
            .declared(whole_number(words.next().unwrap_or(""))?)?;
        if list {
            return words.try_for_each(|word| {
                self.builder
                    .join(source, self.builder.declared(whole_number(word)?)?, tie)
            });
        }
        let Some(target) = words.next() else {
            refuse!("a link needs two nodes; is the file cut short?")
        };
        // The weight may be left out before a drawing's parameters, as in `1 2 c Blue`.
        let weight = words.next().filter(|word| {
            number::is_value(word) || !(word.starts_with('[') || words.peek().is_some())
        });
        let value = weight.map_or(Ok(1.0), |weight| number::value(weight, Some('.')))?;
        self.builder.join(
            source,
            self.builder.declared(whole_number(target)?)?,
            Tie { value, ..tie },
        )
    }

    fn cells(&mut self, line: &str, mut read: usize) -> Result<()> {
        self.has_matrix = true;
        self.builder.declare_matrix();
        let (rows, columns, offset) = self.shape();
        let relation = if self.builder.options.relation.is_some() {
            ""
        } else {
            &self.relation
        };
        for word in line.split_ascii_whitespace() {
            if read == rows * columns {
                refuse!(
                    "the matrix has more than {rows} × {columns} cells; correct it or the number of vertices"
                );
            }
            let (row, column) = (
                self.builder.declared(read / columns + 1)?,
                self.builder.declared(offset + read % columns + 1)?,
            );
            let directed = self.first_mode.map(|_| false);
            self.builder.cell(
                row,
                column,
                Tie {
                    relation,
                    directed,
                    ..Tie::valued(number::value(word, Some('.'))?)
                },
            )?;
            read += 1;
        }
        self.section = Section::Matrix(read);
        Ok(())
    }
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once([' ', '\t'])
        .map_or((text, ""), |(word, rest)| (word, rest.trim_ascii_start()))
}

/// The label at the start of `text`. networkx does not escape quotes inside one, so it ends at the first quote that
/// coordinates follow; without coordinates, at the first that ends a word.
fn label(text: &str) -> String {
    let Some(inside) = text.strip_prefix('"') else {
        return first_word(text).0.to_owned();
    };
    let ends_word =
        |&at: &usize| at + 1 == inside.len() || inside[at + 1..].starts_with([' ', '\t']);
    let ends = inside
        .match_indices('"')
        .map(|(at, _)| at)
        .filter(ends_word);
    let before_coordinates = |&at: &usize| {
        inside[at + 1..]
            .split_ascii_whitespace()
            .take(2)
            .filter(|word| word.parse::<f64>().is_ok())
            .count()
            == 2
    };
    let unescaped = |&at: &usize| at + 1 == inside.len() || !inside[..at].ends_with('\\');
    match ends
        .clone()
        .find(before_coordinates)
        .or_else(|| ends.clone().find(unescaped))
    {
        Some(end) => entities::decoded(&inside[..end].replace("\\\"", "\"")),
        None => first_word(text).0.to_owned(),
    }
}
