//! GraphML. Gephi takes a node's text from `label` and its colour from `r`, `g` and `b`; Cytoscape and igraph read `name`.

use std::io::{self, Write};

use super::attributes::{Attributes, Link};
use crate::markup::Escaped;

pub fn write(attributes: &Attributes, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#
    )?;
    let mut key = |id: &str, owner: &str, name: &str, kind: &str| {
        writeln!(
            out,
            r#"  <key id="{id}" for="{owner}" attr.name="{}" attr.type="{kind}"/>"#,
            Escaped(name)
        )
    };
    for (name, kind) in [
        ("name", "string"),
        ("label", "string"),
        ("r", "int"),
        ("g", "int"),
        ("b", "int"),
    ] {
        key(name, "node", name, kind)?;
    }
    for (number, (name, kind)) in attributes.of_nodes.iter().enumerate() {
        key(&format!("a{number}"), "node", name, kind)?;
    }
    attributes
        .of_links
        .iter()
        .try_for_each(|name| key(name, "edge", name, "string"))?;
    if attributes.weighted {
        key("weight", "edge", "weight", "double")?;
    }
    writeln!(out, r#"  <graph edgedefault="{}">"#, attributes.direction())?;
    for (node, name) in attributes.network.names.iter().map(Escaped).enumerate() {
        let [red, green, blue] = attributes.colour(node);
        write!(
            out,
            r#"    <node id="{name}"><data key="name">{name}</data><data key="label">{name}</data>"#
        )?;
        write!(
            out,
            r#"<data key="r">{red}</data><data key="g">{green}</data><data key="b">{blue}</data>"#
        )?;
        for (number, value) in attributes.values(node).iter().enumerate() {
            write!(out, r#"<data key="a{number}">{}</data>"#, Escaped(value))?;
        }
        writeln!(out, "</node>")?;
    }
    attributes.each_link(
        |Link {
             source,
             target,
             weight,
             texts,
         }| {
            write!(
                out,
                r#"    <edge source="{}" target="{}">"#,
                Escaped(source),
                Escaped(target)
            )?;
            if attributes.weighted {
                write!(out, r#"<data key="weight">{weight:?}</data>"#)?;
            }
            for (name, text) in attributes.of_links.iter().zip(texts) {
                write!(out, r#"<data key="{name}">{}</data>"#, Escaped(text))?;
            }
            writeln!(out, "</edge>")
        },
    )?;
    writeln!(out, "  </graph>\n</graphml>")
}
