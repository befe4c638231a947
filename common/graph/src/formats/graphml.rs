//! GraphML, as networkx, igraph, Gephi, Cytoscape and yEd write it.

use foldhash::HashMap;

use super::attributed::{Graph, Ids, Item};
use super::xml::{self, Element, Visitor};
use crate::Builder;
use crate::error::{Result, refuse};
use crate::input::Text;

/// More defaults than this are not a real file's, and each is copied to every link.
const DEFAULTS: usize = 100;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GraphML");
    let mut document = Document {
        graph: Graph::new(builder, &["name", "label"]),
        keys: HashMap::default(),
        link_defaults: Vec::new(),
        key: None,
        open: Vec::new(),
        directions: Vec::new(),
        graphs: 0,
    };
    let text = xml::walk(text, &mut document)?;
    text.account(&mut document.graph.builder.reading);
    document.graph.finish(Ids::OftenNames)
}

struct Document<'a> {
    graph: Graph<'a>,
    /// Each key's attribute name.
    keys: HashMap<String, String>,
    link_defaults: Vec<(String, String)>,
    /// The attribute of the open `<data>`, or of the open `<key>` if that is for links.
    key: Option<String>,
    /// A node may hold a graph, so several can be open.
    open: Vec<Item>,
    /// The `edgedefault` of each open graph.
    directions: Vec<Option<bool>>,
    graphs: usize,
}

impl Visitor for Document<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        let line = element.line;
        match element.name() {
            "key" => {
                let id = element.require("id")?;
                let name = element
                    .get("attr.name")?
                    .unwrap_or_else(|| id.clone())
                    .into_owned();
                let for_links = element
                    .get("for")?
                    .is_none_or(|owner| owner == "edge" || owner == "all");
                if for_links {
                    self.graph.declare_link_attribute(&name);
                }
                self.key = for_links.then(|| name.clone());
                self.keys.insert(id.into_owned(), name);
            }
            "data" => {
                let key = element.require("key")?;
                self.key = Some(
                    self.keys
                        .get(key.as_ref())
                        .cloned()
                        .unwrap_or_else(|| key.into_owned()),
                );
            }
            "graph" => {
                self.graphs += usize::from(self.directions.is_empty());
                if self.graphs > 1 {
                    refuse!("a second graph starts here; save each in a file of its own");
                }
                let stated = element
                    .get("edgedefault")?
                    .map(|default| default == "directed");
                self.directions
                    .push(stated.or(self.directions.last().copied().flatten()));
            }
            "node" => self.open.push(Item {
                id: element.require("id")?.into_owned(),
                line,
                ..Item::default()
            }),
            "edge" => {
                let stated = element
                    .get("directed")?
                    .map(|directed| directed == "true" || directed == "1");
                self.open.push(Item {
                    id: element.require("source")?.into_owned(),
                    target: element.require("target")?.into_owned(),
                    directed: stated.or(self.directions.last().copied().flatten()),
                    attributes: self.link_defaults.clone(),
                    line,
                });
            }
            // yEd puts a label's text before the element that places it.
            "LabelModel" => self.close("NodeLabel", element.text_before)?,
            "hyperedge" => {
                refuse!("a hyperedge joins more than two nodes; list its pairs as edges")
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, text: &str) -> Result<()> {
        match (name, self.open.last_mut()) {
            ("default", _) if self.link_defaults.len() < DEFAULTS && text.len() < 1000 => {
                self.link_defaults
                    .extend(self.key.take().map(|key| (key, text.to_owned())));
            }
            ("data", Some(item)) => item
                .attributes
                .extend(self.key.take().map(|key| (key, text.to_owned()))),
            ("NodeLabel", Some(item)) => item
                .attributes
                .push(("label".to_owned(), text.trim().to_owned())),
            ("graph", _) => drop(self.directions.pop()),
            ("node", _) => self
                .open
                .pop()
                .map_or(Ok(()), |item| self.graph.node(&item))?,
            ("edge", _) => self
                .open
                .pop()
                .map_or(Ok(()), |item| self.graph.link(&item))?,
            _ => {}
        }
        Ok(())
    }
}
