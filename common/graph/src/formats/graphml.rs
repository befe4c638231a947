//! GraphML, as networkx, igraph, Gephi, Cytoscape and yEd write it.

use foldhash::HashMap;

use super::attributed::{Graph, Ids, Item};
use super::xml::{self, Element, Visitor};
use crate::Builder;
use crate::error::{Result, refuse};
use crate::input::Text;

/// More defaults than this, or longer ones, are not a real file's, and each is copied to every link.
const MOST_DEFAULTS: usize = 100;
const DEFAULT_BYTES: usize = 1000;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("GraphML");
    let mut parser = GraphMlParser {
        graph: Graph::new(builder, &["name", "label"]),
        keys: HashMap::default(),
        link_defaults: Vec::new(),
        attribute: None,
        open: Vec::new(),
        directions: Vec::new(),
        has_graph: false,
    };

    let text = xml::walk(text, &mut parser)?;
    text.report(&mut parser.graph.builder.reading);
    parser.graph.finish(Ids::OftenNames)
}

struct GraphMlParser<'a> {
    graph: Graph<'a>,
    /// Each key's attribute name.
    keys: HashMap<String, String>,
    link_defaults: Vec<(String, String)>,
    /// The attribute of the open `<data>`, or of the open `<key>` if that is for links.
    attribute: Option<String>,
    /// A node may hold a graph, so several can be open.
    open: Vec<Item>,
    /// The `edgedefault` of each open graph.
    directions: Vec<Option<bool>>,
    has_graph: bool,
}

impl Visitor for GraphMlParser<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        match element.name() {
            "key" => self.open_key(element),
            "data" => self.open_data(element),
            "graph" => self.open_graph(element),
            "node" => self.open_node(element),
            "edge" => self.open_edge(element),
            // yEd puts a label's text before the element that places it.
            "LabelModel" => self.close("NodeLabel", element.text_before),
            "hyperedge" => {
                refuse!("a hyperedge joins more than two nodes; list its pairs as edges")
            }
            _ => Ok(()),
        }
    }

    fn close(&mut self, name: &str, text: &str) -> Result<()> {
        match name {
            "default" => self.close_default(text),
            "data" => {
                if let Some(item) = self.open.last_mut()
                    && let Some(attribute) = self.attribute.take()
                {
                    item.attributes.push((attribute, text.to_owned()));
                }
            }
            "NodeLabel" => {
                if let Some(item) = self.open.last_mut() {
                    let label = text.trim().to_owned();
                    item.attributes.push(("label".to_owned(), label));
                }
            }
            "graph" => {
                self.directions.pop();
            }
            "node" => {
                if let Some(item) = self.open.pop() {
                    self.graph.node(&item)?;
                }
            }
            "edge" => {
                if let Some(item) = self.open.pop() {
                    self.graph.link(&item)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl GraphMlParser<'_> {
    fn open_key(&mut self, element: &Element) -> Result<()> {
        let id = element.require("id")?;
        let name = element.get("attr.name")?.unwrap_or_else(|| id.clone());
        let owner = element.get("for")?;

        let for_links = matches!(owner.as_deref(), None | Some("edge" | "all"));
        if for_links {
            self.graph.declare_link_attribute(&name);
        }

        self.attribute = for_links.then(|| name.to_string());
        self.keys.insert(id.into_owned(), name.into_owned());
        Ok(())
    }

    fn close_default(&mut self, text: &str) {
        let has_room = self.link_defaults.len() < MOST_DEFAULTS && text.len() < DEFAULT_BYTES;
        if has_room && let Some(attribute) = self.attribute.take() {
            self.link_defaults.push((attribute, text.to_owned()));
        }
    }

    fn open_data(&mut self, element: &Element) -> Result<()> {
        let key = element.require("key")?;
        let name = self.keys.get(key.as_ref()).cloned();
        self.attribute = Some(name.unwrap_or_else(|| key.into_owned()));
        Ok(())
    }

    fn open_graph(&mut self, element: &Element) -> Result<()> {
        let is_outermost = self.directions.is_empty();
        if is_outermost && self.has_graph {
            refuse!("a second graph starts here; save each in a file of its own");
        }
        self.has_graph = true;

        let stated = element.equals("edgedefault", "directed")?;
        self.directions.push(stated.or(self.default_direction()));
        Ok(())
    }

    fn default_direction(&self) -> Option<bool> {
        *self.directions.last()?
    }

    fn open_node(&mut self, element: &Element) -> Result<()> {
        self.open.push(Item {
            id: element.require("id")?.into_owned(),
            line: element.line,
            ..Item::default()
        });
        Ok(())
    }

    fn open_edge(&mut self, element: &Element) -> Result<()> {
        let stated = element.get("directed")?;
        let stated = stated.map(|directed| directed == "true" || directed == "1");

        self.open.push(Item {
            id: element.require("source")?.into_owned(),
            target: element.require("target")?.into_owned(),
            directed: stated.or(self.default_direction()),
            attributes: self.link_defaults.clone(),
            line: element.line,
        });
        Ok(())
    }
}
