//! `report.html`: one page that loads nothing. The sentences are written here; the figures are drawn by the page's
//! script from data whose size is bounded whatever the fit's.

mod adjacency;
mod blocks;
mod levels;
mod nodes;
mod progress;
mod sentences;
mod text;

use mmsb_graph::Network;
use mmsb_model::{Fit, Note};
use serde::Serialize;
use serde_json::{Value, json};

pub(crate) use self::nodes::SEARCH_NODES;
use self::nodes::{Described, Nodes};
use self::text::{as_sentence, escaped, percent, script_json, shown_name};
use crate::shares::MIXED_SHARE;
use crate::{fitted, palette};

const PAGE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/style.css");
const SCRIPT: [&str; 7] = [
    include_str!("assets/elements.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/shares.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/levels.js"),
    include_str!("assets/sections.js"),
];
/// Of notes, and of warnings, so that the page's size is bounded.
const MOST_NOTES: usize = 50;

impl fitted::Fit {
    /// The report, as one HTML page that loads nothing else.
    pub fn report(&self) -> String {
        render(&self.network, &self.inner)
    }
}

fn render(network: &Network, fit: &Fit) -> String {
    let nodes = Nodes::new(network, fit);
    let fill = |slot: &str| match slot {
        "style" => STYLE.to_owned(),
        "script" => SCRIPT.join("\n"),
        "data" => script_json(&data(network, fit, &nodes)),
        "title" => escaped(&sentences::title(fit)),
        "found" => escaped(&sentences::found(network, fit, &nodes)),
        "trust" => escaped(&sentences::trust(network, fit)),
        "command" => escaped(&sentences::command(fit)),
        "facts" => definitions(&sentences::facts(fit)),
        "warnings" => list_items(fit.notes.iter().filter(|note| note.warning)),
        "notes" => list_items(fit.notes.iter().filter(|note| !note.warning)),
        _ => unreachable!("the page has no slot {slot}"),
    };

    // One pass over the template, so that users' text is never taken for a slot.
    let mut page = String::new();
    for piece in PAGE.split("{{") {
        match piece.split_once("}}") {
            Some((slot, rest)) => {
                page.push_str(&fill(slot));
                page.push_str(rest);
            }
            None => page.push_str(piece),
        }
    }
    page
}

fn list_items<'a>(notes: impl Iterator<Item = &'a Note>) -> String {
    let item = |note: &Note| format!("<li>{}</li>", escaped(&as_sentence(&note.text)));
    notes.take(MOST_NOTES).map(item).collect()
}

fn definitions(facts: &[(&str, String)]) -> String {
    let mut html = String::new();
    for (name, value) in facts {
        html.push_str(&format!("<dt>{name}</dt><dd>{}</dd>", escaped(value)));
    }
    html
}

/// What the page's script draws from.
#[derive(Serialize)]
struct Data {
    #[serde(flatten)]
    figures: Value,
    /// Apart from the rest, since so many `Value`s would take fifty megabytes.
    searchable: Vec<Described>,
}

fn data(network: &Network, fit: &Fit, nodes: &Nodes) -> Data {
    Data {
        figures: figures(network, fit, nodes),
        searchable: nodes.searchable(),
    }
}

fn figures(network: &Network, fit: &Fit, nodes: &Nodes) -> Value {
    let group_names: Vec<String> = fit.groups.iter().map(|name| shown_name(name)).collect();
    let (block_groups, blocks) = blocks::matrices(network, fit, &nodes.largest_groups);
    let (bins, adjacency) = adjacency::matrices(network, fit, &nodes.order);

    json!({
        "nodes": network.nodes(),
        "directed": network.directed,
        "relations": network.relations.len(),
        "palette": palette::PALETTE.map(palette::hex),
        "groupNames": group_names,
        "groupSizes": nodes.counts,
        "groups": nodes.groups(),
        "levels": levels::levels(network, fit, &nodes.degrees),
        "sample": nodes.sample(),
        "links": nodes.links(),
        "mixedShare": percent(MIXED_SHARE.into()),
        "bridges": nodes.bridges(),
        "moved": nodes.moved(),
        "blockGroups": block_groups,
        "blocks": blocks,
        "bins": bins,
        "adjacency": adjacency,
        "trace": progress::trace(fit),
        "selection": progress::selection(fit),
        "agreement": sentences::agreement(fit),
    })
}
