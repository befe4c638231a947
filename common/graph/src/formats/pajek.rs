//! Pajek's `.net` files, and the first network of a `.paj` project.

use foldhash::HashMap;

use super::entities;
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::modes::TWO_MODES_AS_ONE;
use crate::table::number::{self, whole_number};
use crate::text::quoted;
use crate::{Builder, Node, Tie};

/// The headings with which a project goes on after its first network.
const LATER_HEADINGS: [&str; 7] = [
    "*network",
    "*vertices",
    "*partition",
    "*vector",
    "*permutation",
    "*cluster",
    "*hierarchy",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Start,
    /// A partition or a vector before the network.
    Before,
    Vertices,
    /// One link a line, or with `list` a node and all its neighbours.
    Links {
        directed: Option<bool>,
        list: bool,
    },
    /// With the number of cells read.
    Matrix(usize),
    /// A partition, a vector or a further network.
    Other,
}

struct PajekParser<'a> {
    builder: &'a mut Builder,
    section: Section,
    size: usize,
    /// Whether nodes are known by whatever numbers they have, since they are not counted or not from 1.
    has_free_numbers: bool,
    /// In a two-mode network, the size of the first mode.
    first_mode: Option<usize>,
    /// Whether the user wants all relations read as one.
    merges_relations: bool,
    /// The current section's.
    relation: String,
    /// Relations' names by their numbers.
    relation_names: HashMap<String, String>,
    has_matrix: bool,
    has_edges: bool,
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("Pajek");
    let mut parser = PajekParser {
        merges_relations: builder.options.relation.is_some(),
        builder,
        section: Section::Start,
        size: 0,
        has_free_numbers: false,
        first_mode: None,
        relation: String::new(),
        relation_names: HashMap::default(),
        has_matrix: false,
        has_edges: false,
    };

    lines.for_each(|line| parser.read_line(line.trim_ascii()))?;
    parser.end_section()?;
    if matches!(parser.section, Section::Start | Section::Before) {
        refuse!("there is no *Vertices of a network; if this is not Pajek, give --format");
    }

    if parser.builder.options.two_mode == Some(true) && parser.first_mode.is_none() {
        refuse!("--two-mode needs the size of the first mode, as in *Vertices 32 18; add it");
    }

    // A matrix's cells are arcs, whatever edges stand beside them.
    if parser.has_matrix && parser.has_edges && parser.first_mode.is_none() {
        parser.builder.declare_directed(true);
    }
    Ok(())
}

impl PajekParser<'_> {
    fn read_line(&mut self, line: &str) -> Result<()> {
        match self.section {
            Section::Other => Ok(()),
            _ if line.starts_with(['%', '#']) => Ok(()),
            Section::Before if !line.to_ascii_lowercase().starts_with("*network") => Ok(()),
            _ if line.starts_with('*') => self.read_heading(line),
            // A title.
            Section::Start | Section::Before => Ok(()),
            Section::Vertices => self.read_vertex(line),
            Section::Links { directed, list } => self.read_links(line, directed, list),
            Section::Matrix(read) => self.read_cells(line, read),
        }
    }

    fn read_heading(&mut self, line: &str) -> Result<()> {
        self.end_section()?;
        let (keyword, rest) = first_word(line);
        let keyword = keyword.to_ascii_lowercase();

        self.section = if matches!(self.section, Section::Start | Section::Before) {
            self.first_section(&keyword, line)?
        } else {
            self.later_section(&keyword, line)?
        };
        self.begin_relation(rest);
        Ok(())
    }

    fn first_section(&mut self, keyword: &str, line: &str) -> Result<Section> {
        match keyword {
            "*network" | "*description" => return Ok(Section::Start),
            "*vertices" => {}
            _ if LATER_HEADINGS.contains(&keyword) => return Ok(Section::Before),
            _ => {
                self.has_free_numbers = true;
                return self.later_section(keyword, line);
            }
        }

        let mut sizes = line.split_ascii_whitespace().skip(1);
        let Some(size) = sizes.next() else {
            self.has_free_numbers = true;
            return Ok(Section::Vertices);
        };
        self.size = whole_number(size)?;
        let first_mode = sizes.next().and_then(|size| size.parse().ok());
        self.first_mode = first_mode.filter(|size| (1..self.size).contains(size));

        self.builder.declare_nodes(self.size)?;
        match (self.builder.options.two_mode, self.first_mode) {
            (Some(true), Some(sources)) => self.builder.declare_first_mode(sources),
            (None, Some(_)) => self.builder.reading.note(TWO_MODES_AS_ONE),
            _ => {}
        }
        Ok(Section::Vertices)
    }

    fn later_section(&mut self, keyword: &str, line: &str) -> Result<Section> {
        match keyword {
            "*arcs" | "*edges" | "*arcslist" | "*edgeslist" => Ok(Section::Links {
                directed: Some(keyword.starts_with("*arcs")),
                list: keyword.ends_with("list"),
            }),
            // Infomap's, which says nothing of their direction.
            "*links" => Ok(Section::Links {
                directed: None,
                list: false,
            }),
            "*matrix" => Ok(Section::Matrix(0)),
            _ if LATER_HEADINGS.contains(&keyword) => {
                self.builder.reading.warn(format!(
                    "only the first network was read, not {} or what follows",
                    quoted(line)
                ));
                Ok(Section::Other)
            }
            _ => refuse!(
                "{} is not a section of a Pajek network; correct or remove it",
                quoted(keyword)
            ),
        }
    }

    /// `*Arcs :2 "advice"` starts a relation; this takes what follows the keyword.
    fn begin_relation(&mut self, rest: &str) {
        self.relation.clear();
        let Some(rest) = rest.strip_prefix(':') else {
            return;
        };
        if self.merges_relations {
            return;
        }

        let (number, name) = first_word(rest.trim_start());
        if !name.is_empty() {
            self.relation_names.insert(number.to_owned(), label(name));
        }
        self.relation = relation_name(&self.relation_names, number).to_owned();
    }

    /// The rows and columns of a matrix.
    fn matrix_shape(&self) -> (usize, usize) {
        match self.first_mode {
            Some(first) => (first, self.size - first),
            None => (self.size, self.size),
        }
    }

    fn end_section(&self) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        if let Section::Matrix(read) = self.section
            && read != rows * columns
        {
            refuse!("the matrix has {read} cells, not {rows} × {columns}; is the file cut short?");
        }
        Ok(())
    }

    fn node(builder: &mut Builder, has_free_numbers: bool, number: &str) -> Result<Node> {
        let number = whole_number(number)?;
        match has_free_numbers {
            true => builder.try_node(&number.to_string()),
            false => builder.declared(number),
        }
    }

    fn read_vertex(&mut self, line: &str) -> Result<()> {
        let (number, rest) = first_word(line);
        if number == "0" && !self.has_free_numbers && self.first_mode.is_none() {
            self.has_free_numbers = true;
            self.builder.declare_nodes(0)?;
            self.builder
                .reading
                .note("the vertices are numbered from 0");
        }
        let node = Self::node(self.builder, self.has_free_numbers, number)?;

        let name = label(rest);
        if !name.is_empty() {
            self.builder.label(node, name);
        }
        Ok(())
    }

    fn read_links(&mut self, line: &str, directed: Option<bool>, list: bool) -> Result<()> {
        self.has_edges |= directed == Some(false);
        let mut words = line.split_ascii_whitespace().peekable();

        // A line may start with a relation of its own, as in `2: 1 3`.
        let relation = match words.next_if(|word| word.ends_with(':')) {
            Some(own) if !self.merges_relations => {
                relation_name(&self.relation_names, own.trim_end_matches(':'))
            }
            _ => &self.relation,
        };
        let mut tie = Tie {
            relation,
            directed,
            ..Tie::LINK
        };

        let source = Self::node(
            self.builder,
            self.has_free_numbers,
            words.next().unwrap_or(""),
        )?;
        if list {
            for word in words {
                let target = Self::node(self.builder, self.has_free_numbers, word)?;
                self.builder.join(source, target, tie)?;
            }
            return Ok(());
        }

        let Some(target) = words.next() else {
            refuse!("a link needs two nodes; is the file cut short?")
        };

        // The weight may be left out before a drawing's parameters, as in `1 2 c Blue`.
        if let Some(word) = words.next() {
            let may_be_parameter = word.starts_with('[') || words.peek().is_some();
            if !may_be_parameter || number::is_value(word) {
                tie.value = number::value(word, Some('.'))?;
            }
        }

        let target = Self::node(self.builder, self.has_free_numbers, target)?;
        self.builder.join(source, target, tie)
    }

    fn read_cells(&mut self, line: &str, mut read: usize) -> Result<()> {
        self.has_matrix = true;
        self.builder.declare_matrix();
        let (rows, columns) = self.matrix_shape();
        let nodes_before_columns = self.first_mode.unwrap_or(0);

        for word in line.split_ascii_whitespace() {
            if read == rows * columns {
                refuse!(
                    "the matrix has more than {rows} × {columns} cells; \
                     correct it or the number of vertices"
                );
            }

            let row = self.builder.declared(read / columns + 1)?;
            let column = self
                .builder
                .declared(nodes_before_columns + read % columns + 1)?;
            let tie = Tie {
                value: number::value(word, Some('.'))?,
                relation: &self.relation,
                replicate: "",
                directed: self.first_mode.is_some().then_some(false),
            };
            self.builder.cell(row, column, tie)?;
            read += 1;
        }

        self.section = Section::Matrix(read);
        Ok(())
    }
}

/// A relation with no name goes by its number.
fn relation_name<'a>(names: &'a HashMap<String, String>, number: &'a str) -> &'a str {
    names.get(number).map_or(number, String::as_str)
}

fn first_word(text: &str) -> (&str, &str) {
    match text.split_once([' ', '\t']) {
        Some((word, rest)) => (word, rest.trim_ascii_start()),
        None => (text, ""),
    }
}

/// The label at the start of `text`.
fn label(text: &str) -> String {
    if let Some(inside) = text.strip_prefix('"')
        && let Some(end) = closing_quote(inside)
    {
        return entities::decoded(&inside[..end].replace("\\\"", "\""));
    }

    let (word, _) = first_word(text);
    word.to_owned()
}

/// networkx does not escape quotes inside a label, so it ends at the first quote that coordinates follow; without
/// coordinates, at the first that ends a word.
fn closing_quote(inside: &str) -> Option<usize> {
    let after = |quote: usize| &inside[quote + 1..];
    let word_ends = || {
        let quotes = inside.match_indices('"').map(|(at, _)| at);
        quotes.filter(|&at| after(at).is_empty() || after(at).starts_with([' ', '\t']))
    };

    let is_before_coordinates = |&at: &usize| {
        let next_two = after(at).split_ascii_whitespace().take(2);
        next_two.filter(|word| word.parse::<f64>().is_ok()).count() == 2
    };
    let is_unescaped = |&at: &usize| after(at).is_empty() || !inside[..at].ends_with('\\');

    let before_coordinates = word_ends().find(is_before_coordinates);
    before_coordinates.or_else(|| word_ends().find(is_unescaped))
}
