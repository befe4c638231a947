//! GUESS's GDF, as Gephi and Netvizz write it: a table of nodes, and then one of links.

use super::attributed::{Graph, Ids, Item};
use crate::Builder;
use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::columns::direction;
use crate::table::wrapping::unquoted;

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("GDF");
    let mut graph = Graph::new(builder, &["label"]);
    // Whether its rows are links, and its columns.
    let mut table: Option<(bool, Vec<String>)> = None;

    lines.for_each(|line| {
        let line = line.trim();
        if let Some((kind, columns)) = line.split_once('>')
            && let kind @ ("nodedef" | "edgedef") = kind.to_ascii_lowercase().as_str()
        {
            let name =
                |column: &str| unquoted(column.split_whitespace().next().unwrap_or("")).to_owned();
            table = Some((kind == "edgedef", columns.split(',').map(name).collect()));
            return Ok(());
        }
        if line.starts_with('#') && table.is_none() {
            return Ok(());
        }
        let Some((is_link, columns)) = &table else {
            refuse!("expected nodedef> or edgedef>; if this is not GDF, give --format");
        };

        let mut fields = columns.iter().cloned().zip(fields(line));
        let mut next = || fields.next().unwrap_or_default().1;
        let mut item = Item {
            id: next(),
            ..Item::default()
        };
        if !is_link {
            item.attributes.extend(fields);
            return graph.node(&item);
        }

        item.target = next();
        for (key, value) in fields.filter(|(_, value)| !value.is_empty()) {
            match key.eq_ignore_ascii_case("directed") {
                true => item.directed = direction(&value),
                false => item.attributes.push((key, value)),
            }
        }
        graph.link(&item)
    })?;
    graph.finish(Ids::OftenNames)
}

/// A field may be in either kind of quotes, which end before a comma.
fn fields(line: &str) -> impl Iterator<Item = String> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?.trim_start();
        let quoted = ['\'', '"'].into_iter().find_map(|quote| {
            let inside = text.strip_prefix(quote)?;
            let is_end = |&(at, _): &(usize, &str)| {
                matches!(
                    inside[at + 1..].trim_start().chars().next(),
                    None | Some(',')
                )
            };
            inside
                .match_indices(quote)
                .find(is_end)
                .map(|(at, _)| at + 2)
        });
        let from = quoted.unwrap_or(0);
        let end = text[from..].find(',').map(|at| from + at);
        rest = end.map(|end| &text[end + 1..]);
        Some(unquoted(text[..end.unwrap_or(text.len())].trim_end()).to_owned())
    })
}
