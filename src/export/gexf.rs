//! GEXF 1.2, the version that both Gephi and networkx read.

use std::io::{self, Write};

use super::attributes::{Attributes, Link};
use crate::markup::Escaped;

const SCHEMA: &str = "http://www.gexf.net/1.2draft";

pub fn write(attributes: &Attributes, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<gexf xmlns="{SCHEMA}" xmlns:viz="{SCHEMA}/viz" version="1.2">"#
    )?;
    writeln!(
        out,
        r#"  <graph mode="static" defaultedgetype="{}">"#,
        attributes.direction()
    )?;
    declare(
        out,
        "node",
        attributes
            .of_nodes
            .iter()
            .map(|(name, kind)| (name.as_str(), *kind)),
    )?;
    if !attributes.of_links.is_empty() {
        declare(
            out,
            "edge",
            attributes.of_links.iter().map(|&name| (name, "string")),
        )?;
    }
    writeln!(out, "    <nodes>")?;
    for (node, name) in attributes.network.names.iter().map(Escaped).enumerate() {
        let [red, green, blue] = attributes.colour(node);
        write!(out, r#"      <node id="{name}" label="{name}">"#)?;
        values(out, "node", &attributes.values(node))?;
        writeln!(
            out,
            r#"<viz:color r="{red}" g="{green}" b="{blue}"/></node>"#
        )?;
    }
    writeln!(out, "    </nodes>\n    <edges>")?;
    let mut number = 0;
    attributes.each_link(
        |Link {
             source,
             target,
             weight,
             texts,
         }| {
            write!(
                out,
                r#"      <edge id="{number}" source="{}" target="{}""#,
                Escaped(source),
                Escaped(target)
            )?;
            number += 1;
            if attributes.weighted {
                write!(out, r#" weight="{weight:?}""#)?;
            }
            if texts.is_empty() {
                return writeln!(out, "/>");
            }
            // Gephi merges links between the same nodes unless their kinds differ.
            write!(out, r#" kind="{}">"#, Escaped(&texts.join(" ")))?;
            values(out, "edge", texts)?;
            writeln!(out, "</edge>")
        },
    )?;
    writeln!(out, "    </edges>\n  </graph>\n</gexf>")
}

fn declare<'a>(
    out: &mut impl Write,
    class: &str,
    columns: impl Iterator<Item = (&'a str, &'a str)>,
) -> io::Result<()> {
    writeln!(out, r#"    <attributes class="{class}">"#)?;
    for (number, (name, kind)) in columns.enumerate() {
        writeln!(
            out,
            r#"      <attribute id="{class}{number}" title="{}" type="{kind}"/>"#,
            Escaped(name)
        )?;
    }
    writeln!(out, "    </attributes>")
}

fn values(out: &mut impl Write, class: &str, values: &[impl AsRef<str>]) -> io::Result<()> {
    write!(out, "<attvalues>")?;
    for (number, value) in values.iter().enumerate() {
        write!(
            out,
            r#"<attvalue for="{class}{number}" value="{}"/>"#,
            Escaped(value.as_ref())
        )?;
    }
    write!(out, "</attvalues>")
}
