//! Lists with a node and all its neighbours on each line: Cytoscape's SIF, and networkx's adjacency lists.

use std::collections::BTreeSet;

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::split;
use crate::text::listed;
use crate::{Builder, Node, Separator, Tie};

/// The types of interaction are kept only for a note, which shows fewer than this.
const MOST_TYPES: usize = 20;

/// A tab anywhere means that names may hold spaces.
fn choose_separator(lines: &Lines, builder: &mut Builder) -> Separator {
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
    let separator = choose_separator(lines, builder);
    let by_type = !matches!(builder.options.relation.as_deref(), None | Some("none"));

    let mut types = BTreeSet::new();
    lines.for_each(|line| {
        let mut words = words(line, separator).peekable();
        let Some(source) = words.next() else {
            return Ok(());
        };
        let source = builder.try_node(source)?;

        let Some(kind) = words.next() else {
            return Ok(());
        };
        if words.peek().is_none() {
            refuse!(
                "expected a node, a type of interaction and targets; \
                 for plain pairs, give --format edges"
            );
        }
        if types.len() < MOST_TYPES && !types.contains(kind) {
            types.insert(kind.to_owned());
        }

        let tie = Tie {
            relation: if by_type { kind } else { "" },
            ..Tie::LINK
        };
        link_to_each(source, words, tie, builder)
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
    let separator = choose_separator(lines, builder);

    // networkx writes its command line and the date above the data.
    let mut is_in_preamble = true;
    lines.for_each(|line| {
        is_in_preamble &= line.starts_with('#');
        if is_in_preamble || line.starts_with("# ") {
            return Ok(());
        }

        let mut words = words(line, separator);
        match words.next() {
            Some(source) => link_to_each(builder.try_node(source)?, words, Tie::LINK, builder),
            None => Ok(()),
        }
    })
}

fn link_to_each<'a>(
    source: Node,
    targets: impl Iterator<Item = &'a str>,
    tie: Tie,
    builder: &mut Builder,
) -> Result<()> {
    for target in targets {
        let target = builder.try_node(target)?;
        builder.join(source, target, tie)?;
    }
    Ok(())
}
