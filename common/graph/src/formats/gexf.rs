//! GEXF 1.1 to 1.3, as Gephi and networkx write it. A dynamic graph is read as the union of its times.

use foldhash::HashMap;

use super::attributed::{Graph, Ids, Item};
use super::xml::{self, Element, Visitor};
use crate::Builder;
use crate::error::Result;
use crate::input::Text;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GEXF");
    let mut parser = GexfParser {
        graph: Graph::new(builder, &["label"]),
        node_titles: HashMap::default(),
        link_titles: HashMap::default(),
        for_links: false,
        directed: false,
        open: Vec::new(),
    };

    let text = xml::walk(text, &mut parser)?;
    text.report(&mut parser.graph.builder.reading);
    parser.graph.finish(Ids::Internal)
}

struct GexfParser<'a> {
    graph: Graph<'a>,
    /// Attributes' titles by id.
    node_titles: HashMap<String, String>,
    link_titles: HashMap<String, String>,
    /// Whether the latest attributes, node or edge concern links.
    for_links: bool,
    directed: bool,
    /// A node may hold nodes, so several can be open.
    open: Vec<Item>,
}

impl Visitor for GexfParser<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        match element.name() {
            "graph" => self.open_graph(element)?,
            "attributes" => self.for_links = element.equals("class", "edge")? == Some(true),
            "attribute" => self.declare_attribute(element)?,
            "attvalue" => self.add_value(element)?,
            "node" => self.open_node(element)?,
            "edge" => self.open_edge(element)?,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, _: &str) -> Result<()> {
        let add = match name {
            "node" => Graph::node,
            "edge" => Graph::link,
            _ => return Ok(()),
        };
        match self.open.pop() {
            Some(item) => add(&mut self.graph, &item),
            None => Ok(()),
        }
    }
}

impl GexfParser<'_> {
    fn open_graph(&mut self, element: &Element) -> Result<()> {
        self.directed = element.equals("defaultedgetype", "directed")? == Some(true);

        if element.equals("mode", "dynamic")? == Some(true) {
            let reading = &mut self.graph.builder.reading;
            reading.note("the graph is dynamic; links of all times are read together");
        }
        Ok(())
    }

    fn titles(&mut self) -> &mut HashMap<String, String> {
        if self.for_links {
            &mut self.link_titles
        } else {
            &mut self.node_titles
        }
    }

    fn declare_attribute(&mut self, element: &Element) -> Result<()> {
        let id = element.require("id")?;
        let title = element.get("title")?.unwrap_or_else(|| id.clone());
        self.titles().insert(id.into_owned(), title.into_owned());
        Ok(())
    }

    fn add_value(&mut self, element: &Element) -> Result<()> {
        let id = match element.get("for")? {
            Some(id) => id,
            None => element.require("id")?,
        };
        let title = self.titles().get(id.as_ref()).cloned();
        let title = title.unwrap_or_else(|| id.into_owned());

        if let Some(item) = self.open.last_mut() {
            let value = element.require("value")?.into_owned();
            item.attributes.push((title, value));
        }
        Ok(())
    }

    fn open_node(&mut self, element: &Element) -> Result<()> {
        self.for_links = false;
        self.open.push(Item {
            id: element.require("id")?.into_owned(),
            attributes: attributes(element, &["label"])?,
            line: element.line,
            ..Item::default()
        });
        Ok(())
    }

    fn open_edge(&mut self, element: &Element) -> Result<()> {
        self.for_links = true;
        self.open.push(Item {
            id: element.require("source")?.into_owned(),
            target: element.require("target")?.into_owned(),
            directed: element.equals("type", "directed")?.or(Some(self.directed)),
            attributes: attributes(element, &["weight", "kind", "label"])?,
            line: element.line,
        });
        Ok(())
    }
}

/// Those of `names` that the element has, with their values.
fn attributes(element: &Element, names: &[&str]) -> Result<Vec<(String, String)>> {
    let mut found = Vec::new();
    for &name in names {
        if let Some(value) = element.get(name)? {
            found.push((name.to_owned(), value.into_owned()));
        }
    }
    Ok(found)
}
