//! DOT's statements. Subgraphs are flattened, and one at a link's end stands for each of its nodes.

use std::collections::{BTreeMap, BTreeSet};

use super::tokens::{self, Token};
use crate::error::{Result, refuse};
use crate::formats::attributed::{Graph, Ids, Item};
use crate::input::{Stream, Text};
use crate::{Builder, limits};

/// By name. Those of links are copied to each.
type Attributes = BTreeMap<String, String>;

/// More attributes than this, or longer ones, are only for drawing.
const MOST_ATTRIBUTES: usize = 30;
const ATTRIBUTE_BYTES: usize = 300;
/// Links between subgraphs multiply. A file may have so many, and [`limits::EXPANSION`] more for each token.
const FREE_LINKS: u64 = 100_000;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("DOT");
    let mut parser = DotParser {
        stream: Stream::new(text),
        next: Token::End,
        graph: Graph::new(builder, &["label"]),
        nodes: BTreeMap::new(),
        spare_links: FREE_LINKS,
    };
    parser
        .parse()
        .map_err(|error| error.at(parser.stream.line()))?;
    parser.stream.text.report(&mut parser.graph.builder.reading);

    for (id, attributes) in parser.nodes {
        let attributes = attributes.into_iter().collect();
        parser.graph.node(&Item {
            id,
            attributes,
            ..Item::default()
        })?;
    }
    parser.graph.finish(Ids::OftenNames)
}

struct DotParser<'a> {
    stream: Stream,
    next: Token,
    graph: Graph<'a>,
    nodes: BTreeMap<String, Attributes>,
    spare_links: u64,
}

impl DotParser<'_> {
    fn advance(&mut self) -> Result<Token> {
        self.spare_links += limits::EXPANSION;
        Ok(std::mem::replace(
            &mut self.next,
            tokens::next(&mut self.stream)?,
        ))
    }

    fn takes(&mut self, mark: u8) -> Result<bool> {
        Ok(self.next == Token::Mark(mark) && self.advance().map(|_| true)?)
    }

    fn is_at(&self, keyword: &str) -> bool {
        matches!(&self.next, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    fn takes_keyword(&mut self, keyword: &str) -> Result<bool> {
        Ok(self.is_at(keyword) && self.advance().map(|_| true)?)
    }

    /// Quoted pieces may be joined by `+`.
    fn name(&mut self) -> Result<String> {
        let mut name = String::new();
        loop {
            match self.advance()? {
                Token::Word(piece) | Token::Quoted(piece) => name += &piece,
                Token::End => refuse!(
                    "the graph is not closed; the file is cut short, so save or copy it again"
                ),
                _ => refuse!("expected a name; put one with spaces or marks in quotes"),
            }
            if !self.takes(b'+')? {
                return Ok(name);
            }
        }
    }

    fn parse(&mut self) -> Result<()> {
        self.advance()?;
        self.takes_keyword("strict")?;
        let directed = self.takes_keyword("digraph")?;
        if !directed && !self.takes_keyword("graph")? {
            refuse!("expected graph or digraph; if this is not DOT, give --format");
        }
        self.graph.builder.declare_directed(directed);

        self.body(Attributes::new(), 0)?;
        self.takes(b';')?;
        if self.next != Token::End {
            refuse!("a second graph starts here; save each in a file of its own");
        }
        Ok(())
    }

    /// A graph's name, if it has one, and its statements. Returns a subgraph's nodes.
    fn body(&mut self, mut defaults: Attributes, depth: usize) -> Result<BTreeSet<String>> {
        if depth == limits::NESTING {
            refuse!("subgraphs are nested more than {} deep", limits::NESTING);
        }
        if self.next != Token::Mark(b'{') {
            self.name()?;
        }
        if !self.takes(b'{')? {
            refuse!("expected {{ after the graph's name; put a name with spaces in quotes");
        }

        let mut named = BTreeSet::new();
        while !self.takes(b'}')? {
            if self.takes_keyword("edge")? {
                self.attributes(&mut defaults)?;
            } else if self.takes_keyword("node")? || self.takes_keyword("graph")? {
                self.attributes(&mut Attributes::new())?;
            } else if !self.takes(b';')? && !self.takes(b',')? {
                let ends = self.statement(&defaults, depth)?;
                named.extend(ends.into_iter().flatten().filter(|_| depth > 0));
            }
        }
        Ok(named)
    }

    /// A node, a subgraph, or a chain of them. Returns the nodes of each.
    fn statement(&mut self, defaults: &Attributes, depth: usize) -> Result<Vec<BTreeSet<String>>> {
        let mut ends = vec![self.end(defaults, depth)?];
        if self.takes(b'=')? {
            return self.name().map(|_| Vec::new());
        }
        while self.next == Token::Link {
            self.advance()?;
            ends.push(self.end(defaults, depth)?);
        }

        let mut attributes = if ends.len() > 1 {
            defaults.clone()
        } else {
            Attributes::new()
        };
        self.attributes(&mut attributes)?;
        for name in ends.iter().flatten() {
            let own = self.nodes.entry(name.clone()).or_default();
            if ends.len() == 1 {
                own.extend(attributes.clone());
            }
        }
        for pair in ends.windows(2) {
            self.link_all(&pair[0], &pair[1], &attributes)?;
        }
        Ok(ends)
    }

    fn end(&mut self, defaults: &Attributes, depth: usize) -> Result<BTreeSet<String>> {
        if self.takes_keyword("subgraph")? || self.next == Token::Mark(b'{') {
            return self.body(defaults.clone(), depth + 1);
        }
        let name = self.name()?;
        // A port says where on the node a line is drawn.
        while self.takes(b':')? {
            self.name()?;
        }
        Ok([name].into())
    }

    fn attributes(&mut self, into: &mut Attributes) -> Result<()> {
        while self.takes(b'[')? {
            while !self.takes(b']')? {
                let key = self.name()?;
                let value = if self.takes(b'=')? {
                    self.name()?
                } else {
                    String::new()
                };
                if into.len() < MOST_ATTRIBUTES && key.len() + value.len() < ATTRIBUTE_BYTES {
                    into.insert(key, value);
                }
                _ = self.takes(b',')? || self.takes(b';')?;
            }
        }
        Ok(())
    }

    fn link_all(
        &mut self,
        sources: &BTreeSet<String>,
        targets: &BTreeSet<String>,
        attributes: &Attributes,
    ) -> Result<()> {
        let Some(spare) = self
            .spare_links
            .checked_sub(sources.len() as u64 * targets.len() as u64)
        else {
            refuse!(
                "links between subgraphs grow more than {} times; list them one by one",
                limits::EXPANSION
            );
        };
        self.spare_links = spare;

        let is_mutual = matches!(
            attributes.get("dir").map(String::as_str),
            Some("both" | "none")
        );
        let mut link = Item {
            directed: is_mutual.then_some(false),
            attributes: attributes.clone().into_iter().collect(),
            ..Item::default()
        };
        for (source, target) in sources
            .iter()
            .flat_map(|source| targets.iter().map(move |target| (source, target)))
        {
            link.id.clone_from(source);
            link.target.clone_from(target);
            self.graph.link(&link)?;
        }
        Ok(())
    }
}
