//! GML: nested lists of keys and values.

use std::io::BufRead;

use super::attributed::{Graph, Ids, Item};
use super::entities;
use crate::error::{Result, refuse, refuse_at};
use crate::input::{Stream, Text};
use crate::text::quoted;
use crate::{Builder, limits};

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GML");

    // networkx keeps a node's name in its label, and igraph in its name.
    let first_line = text.head().lines().next().unwrap_or("");
    let name_attributes = if first_line.starts_with("Creator") && first_line.contains("igraph") {
        ["name", "label"]
    } else {
        ["label", "name"]
    };

    let mut parser = GmlParser {
        stream: Stream::new(text),
        graph: Graph::new(builder, &name_attributes),
        path: Vec::new(),
        item: Item::default(),
        has_graph: false,
    };
    let parsed = parser.parse();
    parsed.map_err(|error| error.at(parser.stream.line()))?;

    parser.stream.text.report(&mut parser.graph.builder.reading);
    parser.graph.finish(Ids::Internal)
}

struct GmlParser<'a> {
    stream: Stream,
    graph: Graph<'a>,
    /// The keys of the open lists.
    path: Vec<String>,
    /// The latest node or edge.
    item: Item,
    has_graph: bool,
}

impl GmlParser<'_> {
    fn parse(&mut self) -> Result<()> {
        loop {
            match next_token(&mut self.stream)? {
                Token::Word(key) => self.read_value(key)?,
                Token::Close if !self.path.is_empty() => self.close_list()?,
                Token::End => break,
                _ => refuse!("a key is missing here; check the quotes and brackets above"),
            }
        }

        if !self.path.is_empty() {
            refuse!("the file ends inside a list; it is cut short, so save or copy it again");
        }
        if !self.has_graph {
            refuse!("there is no `graph [`; if this is not GML, give --format");
        }
        Ok(())
    }

    fn read_value(&mut self, key: String) -> Result<()> {
        match next_token(&mut self.stream)? {
            Token::Open => self.open_list(key)?,
            Token::Word(value) | Token::Quoted(value) => self.set(key, value),
            Token::Close | Token::End => {
                let key = quoted(&key);
                refuse!("the key {key} has no value; is the file cut short?");
            }
        }
        Ok(())
    }

    fn open_list(&mut self, key: String) -> Result<()> {
        match self.path.len() {
            limits::NESTING => refuse!("lists are nested more than {} deep", limits::NESTING),
            0 if key == "graph" => {
                if self.has_graph {
                    refuse!("a second graph starts here; save each in a file of its own");
                }
                self.has_graph = true;
                self.graph.builder.declare_directed(false);
            }
            1 => {
                self.item = Item {
                    line: self.stream.line(),
                    ..Item::default()
                };
            }
            _ => {}
        }

        self.path.push(key);
        Ok(())
    }

    fn set(&mut self, key: String, value: String) {
        match &self.path[..] {
            [top] if top == "graph" && key == "directed" => {
                let directed = value == "1" || value.eq_ignore_ascii_case("true");
                self.graph.builder.declare_directed(directed);
            }
            [top, kind] if top == "graph" => match (kind.as_str(), key.as_str()) {
                ("node", "id") | ("edge", "source") => self.item.id = value,
                ("edge", "target") => self.item.target = value,
                _ => self.item.attributes.push((key, value)),
            },
            _ => {}
        }
    }

    fn close_list(&mut self) -> Result<()> {
        let item = &self.item;
        match &self.path[..] {
            [top, kind] if top == "graph" && kind == "node" => self.graph.node(item)?,
            [top, kind] if top == "graph" && kind == "edge" => self.graph.link(item)?,
            _ => {}
        }

        self.path.pop();
        Ok(())
    }
}

enum Token {
    Open,
    Close,
    Word(String),
    Quoted(String),
    End,
}

fn next_token(stream: &mut Stream) -> Result<Token> {
    let bracket = match skip_gaps(stream)? {
        None => return Ok(Token::End),
        Some(b'[') => Token::Open,
        Some(b']') => Token::Close,
        Some(b'"') => return read_quoted(stream).map(Token::Quoted),
        Some(_) => return read_word(stream).map(Token::Word),
    };
    stream.consume(1);
    Ok(bracket)
}

/// Passes over space and comments, and returns the next byte, which stays.
fn skip_gaps(stream: &mut Stream) -> Result<Option<u8>> {
    loop {
        stream.begin_token();
        let next = stream.take_while(|byte| byte.is_ascii_whitespace(), None)?;
        if next != Some(b'#') {
            return Ok(next);
        }
        stream.take_while(|byte| byte != b'\n', None)?;
    }
}

fn read_word(stream: &mut Stream) -> Result<String> {
    let is_in_word = |byte: u8| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte);
    let mut bytes = Vec::new();
    stream.take_while(is_in_word, Some(&mut bytes))?;
    Ok(into_text(bytes))
}

fn read_quoted(stream: &mut Stream) -> Result<String> {
    stream.consume(1);
    let line = stream.line();

    let mut bytes = Vec::new();
    let closing = stream.take_while(|byte| byte != b'"', Some(&mut bytes))?;
    if closing.is_none() {
        refuse_at!(line, "a quote is opened and never closed; close it");
    }

    stream.consume(1);
    Ok(entities::decoded(&into_text(bytes)))
}

fn into_text(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).expect("text cut at ASCII bytes stays UTF-8")
}
