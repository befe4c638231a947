//! GraphML. Gephi takes a node's text from `label` and its colour from `r`, `g` and `b`; Cytoscape and igraph read `name`.

use std::io::{self, Write};

use super::attributes::{Attribute, Attributes, Link};
use super::xml::Xml;

const SCHEMA: &str = "http://graphml.graphdrawing.org/xmlns";
const NAME_KEYS: [&str; 2] = ["name", "label"];
const COLOUR_KEYS: [&str; 3] = ["r", "g", "b"];

pub fn write(attributes: &Attributes, out: impl Write) -> io::Result<()> {
    let mut xml = Xml::begin(out)?;
    xml.line()?.open("graphml", &[("xmlns", SCHEMA)])?;
    write_keys(&mut xml, attributes)?;

    let graph = [("edgedefault", attributes.direction())];
    xml.line()?.open("graph", &graph)?;
    for node in 0..attributes.network.nodes() {
        write_node(&mut xml, attributes, node)?;
    }
    attributes.each_link(|link| write_link(&mut xml, attributes, link))?;
    xml.finish()
}

/// A group's name may be any text, so the ids of these keys are numbers.
fn node_key(number: usize) -> String {
    format!("a{number}")
}

fn write_keys(xml: &mut Xml<impl Write>, attributes: &Attributes) -> io::Result<()> {
    let mut declare = |id: &str, owner: &str, attribute: &Attribute| {
        let key = [
            ("id", id),
            ("for", owner),
            ("attr.name", &attribute.name),
            ("attr.type", attribute.kind),
        ];
        xml.line()?.empty("key", &key)
    };

    for key in NAME_KEYS {
        declare(key, "node", &Attribute::new(key, "string"))?;
    }
    for key in COLOUR_KEYS {
        declare(key, "node", &Attribute::new(key, "int"))?;
    }
    for (number, attribute) in attributes.of_nodes.iter().enumerate() {
        declare(&node_key(number), "node", attribute)?;
    }

    for attribute in &attributes.of_links {
        declare(&attribute.name, "edge", attribute)?;
    }
    if attributes.weighted {
        declare("weight", "edge", &Attribute::new("weight", "double"))?;
    }
    Ok(())
}

fn write_node(xml: &mut Xml<impl Write>, attributes: &Attributes, node: usize) -> io::Result<()> {
    let name = attributes.network.names.get(node);
    xml.line()?.open("node", &[("id", &attributes.id(node))])?;

    for key in NAME_KEYS {
        write_data(xml, key, name)?;
    }
    for (key, level) in COLOUR_KEYS.into_iter().zip(attributes.colour(node)) {
        write_data(xml, key, &level)?;
    }
    for (number, value) in attributes
        .values(node)
        .iter()
        .enumerate()
        .filter(|(_, value)| !value.is_empty())
    {
        write_data(xml, &node_key(number), value)?;
    }
    xml.close()
}

fn write_link(xml: &mut Xml<impl Write>, attributes: &Attributes, link: &Link) -> io::Result<()> {
    let ends = [("source", link.source), ("target", link.target)];
    xml.line()?.open("edge", &ends)?;

    if let Some(weight) = &link.weight {
        write_data(xml, "weight", weight)?;
    }
    for (attribute, value) in attributes.of_links.iter().zip(link.values) {
        write_data(xml, &attribute.name, value)?;
    }
    xml.close()
}

fn write_data(xml: &mut Xml<impl Write>, key: &str, value: &str) -> io::Result<()> {
    xml.open("data", &[("key", key)])?;
    xml.text(value)?;
    xml.close()
}
