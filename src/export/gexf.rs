//! GEXF 1.2, the version that both Gephi and networkx read.

use std::io::{self, Write};

use super::attributes::{Attribute, Attributes, Link};
use super::xml::Xml;

const ROOT: [(&str, &str); 3] = [
    ("xmlns", "http://www.gexf.net/1.2draft"),
    ("xmlns:viz", "http://www.gexf.net/1.2draft/viz"),
    ("version", "1.2"),
];

pub fn write(attributes: &Attributes, out: impl Write) -> io::Result<()> {
    let graph = [
        ("mode", "static"),
        ("defaultedgetype", attributes.direction()),
    ];
    let mut xml = Xml::begin(out)?;
    xml.line()?.open("gexf", &ROOT)?;
    xml.line()?.open("graph", &graph)?;

    declare(&mut xml, "node", &attributes.of_nodes)?;
    if !attributes.of_links.is_empty() {
        declare(&mut xml, "edge", &attributes.of_links)?;
    }

    xml.line()?.open("nodes", &[])?;
    for node in 0..attributes.network.nodes() {
        write_node(&mut xml, attributes, node)?;
    }
    xml.close_on_new_line()?;

    xml.line()?.open("edges", &[])?;
    let mut number = 0;
    attributes.each_link(|link| {
        write_link(&mut xml, number, link)?;
        number += 1;
        Ok(())
    })?;
    xml.finish()
}

fn declare(xml: &mut Xml<impl Write>, class: &str, attributes: &[Attribute]) -> io::Result<()> {
    xml.line()?.open("attributes", &[("class", class)])?;
    for (number, attribute) in attributes.iter().enumerate() {
        let id = format!("{class}{number}");
        let declaration = [
            ("id", id.as_str()),
            ("title", &attribute.name),
            (
                "type",
                if attribute.kind == "int" {
                    "integer"
                } else {
                    attribute.kind
                },
            ),
        ];
        xml.line()?.empty("attribute", &declaration)?;
    }
    xml.close_on_new_line()
}

fn write_node(xml: &mut Xml<impl Write>, attributes: &Attributes, node: usize) -> io::Result<()> {
    let name = attributes.network.names.get(node);
    let [red, green, blue] = attributes.colour(node);

    xml.line()?
        .open("node", &[("id", &attributes.id(node)), ("label", name)])?;
    write_values(xml, "node", &attributes.values(node))?;
    xml.empty("viz:color", &[("r", &red), ("g", &green), ("b", &blue)])?;
    xml.close()
}

fn write_link(xml: &mut Xml<impl Write>, number: usize, link: &Link) -> io::Result<()> {
    let id = number.to_string();
    let mut edge = vec![
        ("id", id.as_str()),
        ("source", link.source),
        ("target", link.target),
    ];
    if let Some(weight) = &link.weight {
        edge.push(("weight", weight));
    }
    if link.values.is_empty() {
        return xml.line()?.empty("edge", &edge);
    }

    // Gephi merges links between the same nodes unless their kinds differ.
    let kind = link.values.join(" ");
    edge.push(("kind", &kind));
    xml.line()?.open("edge", &edge)?;
    write_values(xml, "edge", link.values)?;
    xml.close()
}

fn write_values(
    xml: &mut Xml<impl Write>,
    class: &str,
    values: &[impl AsRef<str>],
) -> io::Result<()> {
    xml.open("attvalues", &[])?;
    for (number, value) in values
        .iter()
        .enumerate()
        .filter(|(_, value)| !value.as_ref().is_empty())
    {
        let id = format!("{class}{number}");
        xml.empty("attvalue", &[("for", &id), ("value", value.as_ref())])?;
    }
    xml.close()
}
