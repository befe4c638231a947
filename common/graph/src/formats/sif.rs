//! Lists with a node and all its neighbours on each line: Cytoscape's SIF, and networkx's adjacency lists.

use std::collections::BTreeSet;

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::split;
use crate::text::listed;
use crate::{Builder, Separator, Tie};

/// A tab anywhere means that names may hold spaces.
fn separator(lines: &Lines, builder: &mut Builder) -> Separator {
    let likely = if lines.text.head().contains('\t') {
        Separator::TAB
    } else {
        Separator::SPACE
    };
    let separator = builder.options.separator.unwrap_or(likely);
    builder.reading.separator = Some(separator.name());
    separator
}

fn words(line: &str, separator: Separator) -> impl Iterator<Item = &str> {
    let is_gap =
        move |c: char| c == char::from(separator.0) || (c == '\t' && separator == Separator::SPACE);
    line.split(is_gap)
        .map(split::trimmed)
        .filter(|word| !word.is_empty())
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("SIF");
    let separator = separator(lines, builder);
    let by_type = builder
        .options
        .relation
        .as_deref()
        .is_some_and(|relation| relation != "none");
    let mut types = BTreeSet::new();
    lines.for_each(|line| {
        let mut words = words(line, separator).peekable();
        let Some(source) = words.next().map(|name| builder.node(name)) else { return Ok(()) };
        let Some(kind) = words.next() else { return Ok(()) };
        if words.peek().is_none() {
            refuse!("expected a node, a type of interaction and targets; for plain pairs, give --format edges");
        } else if types.len() < 20 && !types.contains(kind) {
            types.insert(kind.to_owned());
        }
        words.try_for_each(|target| {
            let target = builder.node(target);
            builder.join(source, target, Tie { relation: if by_type { kind } else { "" }, ..Tie::LINK })
        })
    })?;
    if types.len() > 1 && builder.options.relation.is_none() {
        let types = listed(types);
        builder.reading.note(format!(
            "the types {types} are read as one relation (--relation type keeps them apart)"
        ));
    }
    Ok(())
}

pub fn read_adjacency_list(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("adjacency list");
    let separator = separator(lines, builder);
    // networkx writes its command line and the date above the data.
    let mut at_top = true;
    lines.for_each(|line| {
        at_top &= line.starts_with('#');
        let mut words = words(line, separator).filter(|_| !at_top && !line.starts_with("# "));
        let Some(source) = words.next().map(|name| builder.node(name)) else {
            return Ok(());
        };
        words.try_for_each(|target| {
            let target = builder.node(target);
            builder.join(source, target, Tie::LINK)
        })
    })
}
