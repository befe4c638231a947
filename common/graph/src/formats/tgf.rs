//! yEd's Trivial Graph Format: each node with its label, a line `#`, and each link with its label.

use foldhash::HashSet;

use super::attributed::{Graph, Ids, Item};
use crate::Builder;
use crate::error::Result;
use crate::input::Lines;
use crate::table::number;

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (word, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
    (word, rest.trim_start())
}

/// Whether the lines above a lone `#` have an id each, and those below join two of them.
pub fn is_tgf(head: &str) -> bool {
    let Some((nodes, links)) = head.split_once("\n#\n") else {
        return false;
    };
    let mut ids = HashSet::default();
    let is_new = |line| !str::starts_with(line, '#') && ids.insert(first_word(line).0);
    if !nodes
        .lines()
        .filter(|line| !line.trim().is_empty())
        .all(is_new)
    {
        return false;
    }

    let joins_ids = |line: &str| {
        line.split_whitespace()
            .take(2)
            .filter(|end| ids.contains(end))
            .count()
            == 2
    };
    let mut first_links = links
        .lines()
        .take(ids.len().min(20))
        .filter(|line| !line.trim().is_empty())
        .peekable();
    ids.len() > 1 && first_links.peek().is_some() && first_links.all(joins_ids)
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("TGF");
    let mut graph = Graph::new(builder, &["label"]);
    let mut is_in_links = false;
    lines.for_each(|line| {
        let (id, mut label) = first_word(line);
        if id == "#" {
            is_in_links = true;
            return Ok(());
        }

        let mut item = Item {
            id: id.to_owned(),
            ..Item::default()
        };
        if is_in_links {
            let target;
            (target, label) = first_word(label);
            item.target = target.to_owned();
        }
        let key = if is_in_links && number::is_number(label) {
            "weight"
        } else {
            "label"
        };
        item.attributes
            .extend((!label.is_empty()).then(|| (key.to_owned(), label.to_owned())));
        if is_in_links {
            graph.link(&item)
        } else {
            graph.node(&item)
        }
    })?;
    graph.finish(Ids::Internal)
}
