//! XGMML, as Cytoscape writes it.

use super::attributed::{Graph, Ids, Item};
use super::xml::{self, Element, Visitor};
use crate::Builder;
use crate::error::Result;
use crate::input::Text;

pub fn read(text: Text, builder: &mut Builder) -> Result<()> {
    builder.describe("XGMML");
    let mut parser = XgmmlParser {
        graph: Graph::new(builder, &["label", "name"]),
        open: Vec::new(),
    };
    let text = xml::walk(text, &mut parser)?;
    text.report(&mut parser.graph.builder.reading);
    parser.graph.finish(Ids::Internal)
}

struct XgmmlParser<'a> {
    graph: Graph<'a>,
    /// The nodes and links that are open. `None` for one that only points to another, as in a group.
    open: Vec<Option<Item>>,
}

impl Visitor for XgmmlParser<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        let is_true = |name| {
            Ok::<_, crate::ReadError>(
                element
                    .get(name)?
                    .map(|value| value == "1" || value == "true"),
            )
        };
        let mut item = Item {
            line: element.line,
            ..Item::default()
        };
        match element.name() {
            "node" | "edge" if element.get("xlink:href")?.is_some() => self.open.push(None),
            name @ ("node" | "edge") => {
                item.id = element
                    .require(if name == "node" { "id" } else { "source" })?
                    .into_owned();
                item.target = element.get("target")?.unwrap_or_default().into_owned();
                item.directed = is_true("cy:directed")?;
                for key in ["label", "weight"] {
                    item.attributes.extend(
                        element
                            .get(key)?
                            .map(|value| (key.to_owned(), value.into_owned())),
                    );
                }
                self.open.push(Some(item));
            }
            "att" => {
                if let (Some(Some(owner)), Some(name), Some(value)) = (
                    self.open.last_mut(),
                    element.get("name")?,
                    element.get("value")?,
                ) {
                    owner
                        .attributes
                        .push((name.into_owned(), value.into_owned()));
                }
            }
            "graph" if self.open.is_empty() => {
                if let Some(directed) = is_true("directed")? {
                    self.graph.builder.declare_directed(directed);
                }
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
                .flatten()
                .map_or(Ok(()), |node| self.graph.node(&node)),
            "edge" => self
                .open
                .pop()
                .flatten()
                .map_or(Ok(()), |link| self.graph.link(&link)),
            _ => Ok(()),
        }
    }
}
