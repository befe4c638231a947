//! The summary of a fit on the terminal.

mod blocks;
mod findings;
mod names;
mod numbers;

use std::io::{self, Write};
use std::ops::Range;

use mmsb_graph::Mode;

use self::blocks::blocks;
use self::names::{column_width, short};

use crate::census::Census;
use crate::counts::{counted, with_thousands};
use crate::fit_part::FitPart;
use crate::shares::largest_first;

// Together these keep the overview to about one screen.
const LISTED_GROUPS: usize = 12;
const LISTED_NODES: usize = 5;
const MOST_MATRIX_GROUPS: usize = 8;
const MOST_MATRICES: usize = 3;

/// A mixed node's third share is shown from here up.
const LEAST_THIRD_SHARE: f32 = 0.1;
/// Waits for the whole team.
pub(crate) fn overview(census: &Census<'_>) -> io::Result<String> {
    let FitPart { part, fit } = census.held;
    let mut text = Vec::new();
    headline(&mut text, census)?;
    if part.network.two_mode {
        groups(
            &mut text,
            census,
            fit.groups_of(Mode::Sources),
            ["sources", "groups.csv"],
        )?;
        groups(
            &mut text,
            census,
            fit.groups_of(Mode::Targets),
            ["targets", "groups-targets.csv"],
        )?;
    } else {
        groups(&mut text, census, 0..fit.k(), ["members", "groups.csv"])?;
    }
    most_mixed(&mut text, census)?;
    let is_small = fit
        .block_groups()
        .iter()
        .all(|groups| groups.len() <= MOST_MATRIX_GROUPS);
    if is_small && part.network.relations.len() <= MOST_MATRICES {
        blocks(&mut text, census)?;
    }
    moved(&mut text, census)?;
    findings::attributes(&mut text, fit)?;
    findings::effects(&mut text, fit)?;
    findings::changes(&mut text, census.held)?;
    String::from_utf8(text).map_err(io::Error::other)
}

fn headline(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let fit = census.held.fit;
    let groups = match (fit.k(), fit.modes) {
        (_, Some(_)) => {
            let [sources, targets] = fit.block_groups().map(|groups| groups.len());
            format!("{sources} by {targets} groups")
        }
        (count, _) => counted(count, "group"),
    };
    writeln!(
        out,
        "{groups} in {} and {} ({}, {} engine)",
        counted(census.nodes(), "node"),
        counted(census.edges, "link"),
        fit.model,
        fit.engine
    )?;
    let by_mode = fit.modes.and_then(|modes| modes.plausible);
    match (
        fit.selection
            .as_ref()
            .and_then(|selection| selection.plausible),
        by_mode,
    ) {
        (_, Some([[a, b], [c, d]])) if a < b || c < d => {
            writeln!(out, "from {a} by {c} to {b} by {d} groups are plausible")?
        }
        (Some([least, greatest]), _) if least < greatest => {
            writeln!(out, "from {least} to {greatest} groups are plausible")?
        }
        (Some(_), _) => writeln!(out, "no other number of groups is plausible")?,
        (None, _) => {}
    }
    if fit.levels.len() > 1 {
        let mut counts: Vec<String> = fit
            .levels
            .iter()
            .map(|level| level.source_groups.unwrap_or(level.groups).to_string())
            .collect();
        counts.dedup();
        let finest = counts.pop().unwrap_or_default();
        if !counts.is_empty() {
            writeln!(
                out,
                "the groups nest: levels.csv divides the nodes into {} or {finest}",
                counts.join(", ")
            )?;
        }
    }

    let state = if fit.converged {
        "converged"
    } else {
        "not converged"
    };
    write!(out, "{state} after {} iterations", fit.trace.len())?;
    if let Some(agreement) = fit.agreement {
        write!(out, "; separate searches agree at {agreement:.2} out of 1")?;
    }
    writeln!(out)
}

/// A group's leading members are those with the most links in it.
fn groups(
    out: &mut impl Write,
    census: &Census<'_>,
    groups: Range<usize>,
    [nodes, file]: [&str; 2],
) -> io::Result<()> {
    let fit = census.held.fit;
    let numbers: Vec<usize> = groups.clone().take(LISTED_GROUPS).collect();
    let listed = numbers.iter().map(|&group| &fit.groups[group]);
    let names: Vec<String> = listed.map(|group| short(group)).collect();
    let width = column_width(&names, "group".len());

    writeln!(out, "\n{:width$}  {nodes}  leading {nodes}", "group")?;
    let leaders = census.leaders(&numbers, LISTED_NODES)?;
    for ((name, count), leaders) in names
        .iter()
        .zip(&census.counts[groups.clone()])
        .zip(leaders)
    {
        let leaders: Vec<String> = leaders.iter().map(|name| short(name)).collect();
        let count = with_thousands(*count);
        writeln!(out, "{name:width$}  {count:>7}  {}", leaders.join(", "))?;
    }
    if groups.len() > LISTED_GROUPS {
        writeln!(out, "and {} more, in {file}", groups.len() - LISTED_GROUPS)?;
    }
    Ok(())
}

/// The well-linked mixed nodes whose largest share is smallest. A node with one link is merely uncertain.
fn most_mixed(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let least_degree = (census.edges as f32 / census.nodes() as f32).max(2.0);
    let mixed = census.best(LISTED_NODES, |row| {
        let leaning = census.leanings[row];
        let is_well_linked = census.degrees[row] as f32 >= least_degree;
        (leaning.is_mixed() && is_well_linked).then(|| 1.0 / leaning.first)
    })?;
    let chosen = census.held.choose(&mixed)?;
    let fit = &chosen.fit;

    if !mixed.is_empty() {
        writeln!(out, "\nmost mixed")?;
    }
    for node in mixed {
        let shares = largest_first(&fit.best().memberships, chosen.row(node), LEAST_THIRD_SHARE);
        let mut parts = Vec::new();
        for &(group, share) in shares.iter().take(3) {
            let group = short(&fit.groups[group]);
            parts.push(format!("{:.0}% group {group}", 100.0 * share));
        }

        let name = short(chosen.name(node));
        writeln!(out, "  {name}: {}", parts.join(", "))?;
    }
    Ok(())
}

fn moved(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let (nodes, distances): (Vec<u32>, Vec<f64>) =
        census.held.moved(LISTED_NODES)?.into_iter().unzip();
    let mut parts = Vec::new();
    for (name, distance) in census.names(&[nodes])?.concat().iter().zip(distances) {
        let name = short(name);
        parts.push(format!("{name} ({distance:.2})"));
    }

    if parts.is_empty() {
        return Ok(());
    }
    let list = parts.join(", ");
    writeln!(out, "\nmoved furthest from their prior: {list}")
}
