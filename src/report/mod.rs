//! `report.html`: one page that loads nothing. The sentences are written here; the figures are drawn by the page's
//! script from data whose size is bounded whatever the fit's.

mod adjacency;
mod blocks;
mod nodes;
mod progress;
mod sentences;

use mmsb_graph::Network;
use mmsb_graph::text::terminal_safe;
use mmsb_model::Fit;
use serde_json::json;

use self::nodes::Nodes;
use crate::markup::Escaped;
use crate::palette;

const PAGE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/style.css");
const SCRIPT: [&str; 6] = [
    include_str!("assets/elements.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/shares.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/sections.js"),
];
/// Longer names are cut short.
const NAME_LENGTH: usize = 100;

impl crate::Fit {
    /// The report, as one HTML page that loads nothing else.
    pub fn report(&self) -> String {
        render(&self.network, &self.inner)
    }
}

fn render(network: &Network, fit: &Fit) -> String {
    let nodes = Nodes::new(network, fit);
    let notes = |warning: bool| {
        let notes = fit
            .notes
            .iter()
            .filter(|note| note.warning == warning)
            .take(50);
        notes
            .map(|note| format!("<li>{}</li>", Escaped(&sentences::capitalised(&note.text))))
            .collect::<String>()
    };
    let fact =
        |(name, value): (&str, String)| format!("<dt>{name}</dt><dd>{}</dd>", Escaped(&value));
    let value = |slot: &str| match slot {
        "style" => STYLE.to_owned(),
        "script" => SCRIPT.join("\n"),
        "data" => data(network, fit, &nodes),
        "title" => Escaped(&sentences::title(fit)).to_string(),
        "found" => Escaped(&sentences::found(network, fit, &nodes)).to_string(),
        "trust" => Escaped(&sentences::trust(network, fit)).to_string(),
        "command" => Escaped(&sentences::command(fit)).to_string(),
        "facts" => sentences::facts(fit).into_iter().map(fact).collect(),
        "warnings" => notes(true),
        "notes" => notes(false),
        _ => unreachable!("the page has no slot {slot}"),
    };
    // One pass over the template, so that users' text is never taken for a slot.
    let filled = |piece: &str| {
        piece
            .split_once("}}")
            .map_or(piece.to_owned(), |(slot, rest)| value(slot) + rest)
    };
    PAGE.split("{{").map(filled).collect()
}

fn data(network: &Network, fit: &Fit, nodes: &Nodes) -> String {
    let (block_groups, blocks) = blocks::shown(network, fit, &nodes.largest_groups);
    let (bins, adjacency) = adjacency::shown(network, fit, &nodes.order);
    let data = json!({
        "nodes": network.nodes(),
        "directed": network.directed,
        "relations": network.relations.len(),
        "palette": palette::PALETTE.map(palette::hex),
        "groupNames": fit.groups.iter().map(|name| shown(name)).collect::<Vec<_>>(),
        "groupSizes": nodes.counts,
        "groups": nodes.groups(),
        "sample": nodes.sample(),
        "links": nodes.links(),
        "bridges": nodes.bridges(),
        "moved": nodes.moved(),
        "searchable": nodes.searchable(),
        "blockGroups": block_groups,
        "blocks": blocks,
        "bins": bins,
        "adjacency": adjacency,
        "trace": progress::trace(fit),
        "selection": progress::selection(fit),
        "agreement": sentences::agreement(fit),
    });
    // Only `<` can end or confuse a script element, and in JSON it occurs only inside strings.
    data.to_string().replace('<', "\\u003c")
}

/// A name as the page shows it.
fn shown(name: &str) -> String {
    let name = terminal_safe(name);
    name.char_indices()
        .nth(NAME_LENGTH)
        .map_or_else(|| name.to_string(), |(end, _)| format!("{}…", &name[..end]))
}

/// Three significant digits are all that a picture can show.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
