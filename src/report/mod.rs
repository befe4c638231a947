//! `report.html`: one page that loads nothing. The sentences are written here; the figures are drawn by the page's
//! script from data whose size is bounded whatever the fit's.

mod adjacency;
mod attributes;
mod blocks;
mod drawing;
mod groups;
mod levels;
mod nodes;
mod progress;
mod sentences;
mod seriation;
mod text;
mod ties;
mod timeline;

use mmsb_graph::Mode;
use mmsb_model::Note;
use serde_json::{Value, json};

pub(crate) use self::nodes::SEARCH_NODES;
use self::text::{as_sentence, escaped, script_json};
use self::ties::Ties;
use crate::census::Census;
use crate::fit_part::{FitPart, Result};
use crate::shares::MIXED_SHARE;
use crate::{fitted, palette};

const PAGE: &str = include_str!("assets/page.html");
const STYLE: &str = include_str!("assets/style.css");
/// Each file uses only those before it.
const SCRIPT: &[&str] = &[
    include_str!("assets/elements.js"),
    include_str!("assets/numbers.js"),
    include_str!("assets/groups.js"),
    include_str!("assets/pictures.js"),
    include_str!("assets/download.js"),
    include_str!("assets/members.js"),
    include_str!("assets/heat.js"),
    include_str!("assets/shares.js"),
    include_str!("assets/layout.js"),
    include_str!("assets/zoom.js"),
    include_str!("assets/viewer.js"),
    include_str!("assets/network.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/levels.js"),
    include_str!("assets/attributes.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/sections.js"),
];
/// A page of less than this can be mailed, and opens on a phone.
const PAGE_BYTES: usize = 5_000_000;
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
    let ties = Ties::count(census)?;
    let mut slots = vec![
        ("style", STYLE.to_owned()),
        ("script", SCRIPT.join("\n")),
        ("data", script_json(&figures(census, &ties)?)),
        ("title", escaped(&sentences::title(fit))),
        ("found", escaped(&sentences::found(census, ties.within()))),
        ("trust", escaped(&sentences::trust(census))),
        ("command", escaped(&sentences::command(fit))),
        ("facts", definitions(&sentences::facts(fit))),
        (
            "warnings",
            list_items(fit.notes.iter().filter(|note| note.warning)),
        ),
        (
            "notes",
            list_items(fit.notes.iter().filter(|note| !note.warning)),
        ),
    ];

    // The nodes take what room the rest has left.
    let room = PAGE_BYTES.saturating_sub(filled(&slots).len());
    let pairs = drawing::linked_pairs(census)?;
    let room = room.saturating_sub(drawing::bytes(pairs.as_deref()));
    let directory = nodes::directory(census, room)?;
    let is_whole = directory.nodes.len() == census.nodes();
    let neighbours = pairs
        .filter(|_| is_whole)
        .map(|pairs| drawing::neighbours(&pairs, &directory.nodes));

    slots.push(("directory", script_json(&directory.described)));
    slots.push(("neighbours", script_json(&neighbours)));
    Ok(filled(&slots))
}

/// One pass over the template, so that users' text is never taken for a slot. A slot that is not given is left empty.
fn filled(slots: &[(&str, String)]) -> String {
    let mut page = String::new();
    for piece in PAGE.split("{{") {
        match piece.split_once("}}") {
            Some((slot, rest)) => {
                let given = slots.iter().find(|(name, _)| *name == slot);
                page.push_str(given.map_or("", |(_, content)| content));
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

/// What the page's script draws from, apart from the directory of nodes and their links.
fn figures(census: &Census<'_>, ties: &Ties) -> Result<Value> {
    let FitPart { part, fit } = census.held;
    let source_groups = fit.groups_of(Mode::Sources).len();
    let group_order = seriation::related_order(ties, &census.largest_groups, source_groups);
    let order = census.order(&group_order)?;
    let (block_groups, blocks) = blocks::matrices(census, &group_order)?;
    let (bins, adjacency) = adjacency::matrices(census.held, &order, census.targets)?;

    Ok(json!({
        "nodes": part.nodes,
        "directed": part.network.has_arcs(),
        "targets": census.targets,
        "sourceGroups": source_groups,
        "relations": part.network.relations.len(),
        "palette": palette::PALETTE.map(palette::hex),
        "uncoloured": palette::hex(palette::UNCOLOURED),
        "groupCount": fit.k(),
        "groups": groups::described(census, &group_order),
        "groupNetwork": groups::network(census, ties, &group_order),
        "levels": levels::levels(census)?,
        "sample": nodes::sample(census, &order)?,
        "mixedShare": text::rounded(MIXED_SHARE.into()),
        "bridges": nodes::bridges(census)?,
        "moved": nodes::moved(census)?,
        "blockGroups": block_groups,
        "attributes": attributes::attributes(census)?,
        "attributeCount": fit.associations.len(),
        "effects": attributes::effects(fit),
        "timeline": timeline::timeline(census, &group_order),
        "blocks": blocks,
        "bins": bins,
        "adjacency": adjacency,
        "trace": progress::trace(fit),
        "selection": progress::selection(fit),
        "agreement": sentences::agreement(fit),
    }))
}
