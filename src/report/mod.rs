//! `report.html`: one page that loads nothing. The sentences are written here; the figures are drawn by the page's
//! script from data whose size is bounded whatever the fit's.

mod adjacency;
mod attributes;
mod blocks;
mod levels;
mod nodes;
mod progress;
mod sentences;
mod text;
mod timeline;

use mmsb_graph::Mode;
use mmsb_model::Note;
use serde::Serialize;
use serde_json::{Value, json};

use self::nodes::Described;
pub(crate) use self::nodes::SEARCH_NODES;
use self::text::{as_sentence, escaped, percent, script_json, shown_name};
use crate::census::Census;
use crate::fit_part::{FitPart, Result};
use crate::shares::MIXED_SHARE;
use crate::{fitted, palette};

const PAGE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/style.css");
const SCRIPT: [&str; 9] = [
    include_str!("assets/elements.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/shares.js"),
    include_str!("assets/drawing.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/levels.js"),
    include_str!("assets/attributes.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/sections.js"),
];
/// Of notes, and of warnings, so that the page's size is bounded.
const MOST_NOTES: usize = 50;

impl fitted::Fit {
    /// The report, as one HTML page that loads nothing else.
    pub fn report(&self) -> String {
        let page = Census::new(self.whole()).and_then(|census| render(&census));
        page.expect("a team of one cannot fail")
    }
}

/// Waits for the whole team.
pub(crate) fn render(census: &Census<'_>) -> Result<String> {
    let fit = census.held.fit;
    let data = Data {
        figures: figures(census)?,
        searchable: nodes::searchable(census)?,
    };
    let found = sentences::found(census, nodes::links_within(census)?);
    let fill = |slot: &str| match slot {
        "style" => STYLE.to_owned(),
        "script" => SCRIPT.join("\n"),
        "data" => script_json(&data),
        "title" => escaped(&sentences::title(fit)),
        "found" => escaped(&found),
        "trust" => escaped(&sentences::trust(census)),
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
    Ok(page)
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

fn figures(census: &Census<'_>) -> Result<Value> {
    let FitPart { part, fit } = census.held;
    let group_names: Vec<String> = fit.groups.iter().map(|name| shown_name(name)).collect();
    let order = census.order()?;
    let (block_groups, blocks) = blocks::matrices(census)?;
    let (bins, adjacency) = adjacency::matrices(census.held, &order, census.targets)?;

    Ok(json!({
        "nodes": part.nodes,
        "directed": part.network.has_arcs(),
        "targets": census.targets,
        "sourceGroups": fit.groups_of(Mode::Sources).len(),
        "relations": part.network.relations.len(),
        "palette": palette::PALETTE.map(palette::hex),
        "groupNames": group_names,
        "groupSizes": census.counts,
        "groups": nodes::groups(census)?,
        "levels": levels::levels(census)?,
        "sample": nodes::sample(census, &order)?,
        "links": nodes::links(census, &order)?,
        "mixedShare": percent(MIXED_SHARE.into()),
        "bridges": nodes::bridges(census)?,
        "moved": nodes::moved(census)?,
        "blockGroups": block_groups,
        "attributes": attributes::attributes(census)?,
        "attributeCount": fit.associations.len(),
        "effects": attributes::effects(fit),
        "timeline": timeline::timeline(census),
        "blocks": blocks,
        "bins": bins,
        "adjacency": adjacency,
        "trace": progress::trace(fit),
        "selection": progress::selection(fit),
        "agreement": sentences::agreement(fit),
    }))
}
