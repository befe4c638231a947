//! GEXF 1.1 to 1.3, as Gephi and networkx write it. A dynamic graph is read as the union of its times.

use foldhash::HashMap;

use super::attributed::{Graph, Ids, Item};
use super::xml::{self, Element, Visitor};
use crate::Builder;
use crate::error::Result;
use crate::input::Text;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GEXF");
    let graph = Graph::new(builder, &["label"]);
    let mut document = Document {
        graph,
        titles: Default::default(),
        for_links: false,
        directed: false,
        open: Vec::new(),
    };
    let text = xml::walk(text, &mut document)?;
    text.account(&mut document.graph.builder.reading);
    document.graph.finish(Ids::Internal)
}

struct Document<'a> {
    graph: Graph<'a>,
    /// Attributes' titles by id, for nodes and for links.
    titles: [HashMap<String, String>; 2],
    /// Whether the latest attributes, node or edge concern links.
    for_links: bool,
    directed: bool,
    /// A node may hold nodes, so several can be open.
    open: Vec<Item>,
}

fn attributes(element: &Element, names: &[&str]) -> Result<Vec<(String, String)>> {
    let attribute = |&name: &&str| {
        Ok(element
            .get(name)?
            .map(|value| (name.to_owned(), value.into_owned())))
    };
    names
        .iter()
        .filter_map(|name| attribute(name).transpose())
        .collect()
}

impl Visitor for Document<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        let line = element.line;
        match element.name() {
            "graph" => {
                self.directed = element
                    .get("defaultedgetype")?
                    .is_some_and(|kind| kind == "directed");
                if element.get("mode")?.is_some_and(|mode| mode == "dynamic") {
                    self.graph
                        .builder
                        .reading
                        .note("the graph is dynamic; links of all times are read together");
                }
            }
            "attributes" => {
                self.for_links = element.get("class")?.is_some_and(|class| class == "edge")
            }
            "attribute" => {
                let id = element.require("id")?;
                let title = element.get("title")?.unwrap_or_else(|| id.clone());
                self.titles[usize::from(self.for_links)]
                    .insert(id.into_owned(), title.into_owned());
            }
            "attvalue" => {
                let id = element
                    .get("for")?
                    .map_or_else(|| element.require("id"), Ok)?;
                let title = self.titles[usize::from(self.for_links)]
                    .get(id.as_ref())
                    .map_or(id.as_ref(), String::as_str);
                if let Some(item) = self.open.last_mut() {
                    item.attributes
                        .push((title.to_owned(), element.require("value")?.into_owned()));
                }
            }
            "node" => {
                self.for_links = false;
                let (id, attributes) = (
                    element.require("id")?.into_owned(),
                    attributes(element, &["label"])?,
                );
                self.open.push(Item {
                    id,
                    attributes,
                    line,
                    ..Item::default()
                });
            }
            "edge" => {
                self.for_links = true;
                self.open.push(Item {
                    id: element.require("source")?.into_owned(),
                    target: element.require("target")?.into_owned(),
                    directed: Some(
                        element
                            .get("type")?
                            .map_or(self.directed, |kind| kind == "directed"),
                    ),
                    attributes: attributes(element, &["weight", "kind", "label"])?,
                    line,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, _: &str) -> Result<()> {
        match name {
            "node" => self
                .open
                .pop()
                .map_or(Ok(()), |item| self.graph.node(&item)),
            "edge" => self
                .open
                .pop()
                .map_or(Ok(()), |item| self.graph.link(&item)),
            _ => Ok(()),
        }
    }
}
