//! The summary of a fit on the terminal.

use std::io::{self, Write};

use mmsb_graph::Values;
use mmsb_graph::text::terminal_safe;
use mmsb_model::{BlockMeaning, Model, facts};

use crate::census::Census;
use crate::fit_part::FitPart;
use crate::observed::Observed;
use crate::shares::largest_first;

// Together these keep the overview to about one screen.
const LISTED_GROUPS: usize = 12;
const LISTED_NODES: usize = 5;
const MOST_MATRIX_GROUPS: usize = 8;
const MOST_MATRICES: usize = 3;
const LONGEST_NAME: usize = 24;

/// A mixed node's third share is shown from here up.
const LEAST_THIRD_SHARE: f32 = 0.1;
/// The characters of a matrix cell such as `999.1234`.
const CELL_WIDTH: usize = 8;
/// Rows are labelled in a column that is this much narrower than the cells.
const LABEL_INSET: usize = 3;
/// The characters of ` observed`.
const KIND_WIDTH: usize = 9;

fn short(name: &str) -> String {
    let mut kept: String = name.chars().take(LONGEST_NAME).collect();
    if kept.len() < name.len() {
        kept.push('…');
    }
    terminal_safe(&kept).into_owned()
}

fn column_width(names: &[String], least: usize) -> usize {
    let widths = names.iter().map(|name| name.chars().count());
    widths.fold(least, usize::max)
}

/// Waits for the whole team.
pub(crate) fn overview(census: &Census<'_>) -> io::Result<String> {
    let FitPart { part, fit } = census.held;
    let mut text = Vec::new();
    headline(&mut text, census)?;
    groups(&mut text, census)?;
    most_mixed(&mut text, census)?;
    if fit.k() <= MOST_MATRIX_GROUPS && part.network.relations.len() <= MOST_MATRICES {
        blocks(&mut text, census)?;
    }
    moved(&mut text, census)?;
    String::from_utf8(text).map_err(io::Error::other)
}

fn headline(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let fit = census.held.fit;
    let groups = match fit.k() {
        1 => "1 group".to_owned(),
        count => format!("{count} groups"),
    };
    writeln!(
        out,
        "{groups} in {} nodes and {} links ({}, {} engine)",
        census.nodes(),
        census.edges,
        fit.model,
        fit.engine
    )?;
    match fit
        .selection
        .as_ref()
        .and_then(|selection| selection.plausible)
    {
        Some([least, greatest]) if least < greatest => {
            writeln!(out, "from {least} to {greatest} groups are plausible")?
        }
        Some(_) => writeln!(out, "no other number of groups is plausible")?,
        None => {}
    }
    if fit.levels.len() > 1 {
        let counts: Vec<String> = fit
            .levels
            .iter()
            .map(|level| level.groups.to_string())
            .collect();
        writeln!(
            out,
            "levels.csv has nested levels of {} groups",
            counts.join(", ")
        )?;
    }

    let state = if fit.converged {
        "converged"
    } else {
        "not converged"
    };
    write!(
        out,
        "objective {:.2}, {state} after {} iterations",
        fit.objective,
        fit.trace.len()
    )?;
    if let Some(agreement) = fit.agreement {
        write!(out, "; the starts agree at NMI {agreement:.2}")?;
    }
    writeln!(out)
}

/// A group's leading members are those with the most links in it.
fn groups(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let fit = census.held.fit;
    let listed = fit.groups.iter().take(LISTED_GROUPS);
    let names: Vec<String> = listed.map(|group| short(group)).collect();
    let width = column_width(&names, "group".len());

    writeln!(out, "\n{:width$}  members  leading members", "group")?;
    let leaders = census.leaders(&Vec::from_iter(0..names.len()), LISTED_NODES)?;
    for ((name, count), leaders) in names.iter().zip(&census.counts).zip(leaders) {
        let leaders: Vec<String> = leaders.iter().map(|name| short(name)).collect();
        writeln!(out, "{name:width$}  {count:7}  {}", leaders.join(", "))?;
    }
    if fit.k() > LISTED_GROUPS {
        writeln!(out, "and {} more, in groups.csv", fit.k() - LISTED_GROUPS)?;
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

fn blocks(out: &mut impl Write, census: &Census<'_>) -> io::Result<()> {
    let FitPart { part, fit } = census.held;
    let network = part.network;
    let names: Vec<String> = fit.groups.iter().map(|group| short(group)).collect();
    let width = column_width(&names, CELL_WIDTH);
    let label_width = width - LABEL_INSET;

    let all: Vec<usize> = (0..fit.k()).collect();

    for (number, (relation, blocks)) in network.relations.iter().zip(&fit.best().blocks).enumerate()
    {
        writeln!(out)?;
        if network.relations.len() > 1 {
            write!(out, "{}: ", short(&relation.name))?;
        }
        write!(out, "{}", cell_meaning(fit.model, relation.values))?;
        if network.directed {
            write!(out, ", from row to column")?;
        }

        write!(out, ";\nbelow each, {}", observed_meaning(relation.values))?;
        write!(out, "\n{:label_width$}{:KIND_WIDTH$}", "", "")?;
        for name in &names {
            write!(out, "  {name:>width$}")?;
        }
        writeln!(out)?;

        let observed = Observed::new(part, number, &census.labels, &all)?;
        for (group, name) in names.iter().enumerate() {
            let mut line = |name: &str, kind: &str, values: &[f64]| {
                write!(out, "{name:label_width$}{kind:>KIND_WIDTH$}")?;
                for &value in values {
                    write!(out, "  {:>width$}", cell(value))?;
                }
                writeln!(out)
            };
            let row = group * fit.k()..(group + 1) * fit.k();
            line(name, "model", &blocks.row(group))?;
            line("", "observed", &observed.densities[row.clone()])?;
            if let Some(weights) = &observed.weights {
                line("", "weight", &weights[row])?;
            }
        }
    }
    Ok(())
}

fn cell_meaning(model: Model, values: Values) -> &'static str {
    match (facts(model).blocks, values) {
        (BlockMeaning::Rate, _) => "expected links between two members of average activity",
        (BlockMeaning::Density, _) => "density of links between groups",
        (BlockMeaning::Mean, Values::Binary) => "probability of a link between groups",
        (BlockMeaning::Mean, _) => "mean value between groups",
    }
}

fn observed_meaning(values: Values) -> &'static str {
    match values {
        Values::Binary => "the part of their members' pairs that are linked",
        Values::Strength => {
            "the part of their members' pairs that are linked, and the typical weight"
        }
        _ => "the mean over their members' pairs",
    }
}

/// With four decimals, where those show a digit and fit in [`CELL_WIDTH`].
fn cell(value: f64) -> String {
    if value.is_nan() {
        "-".to_owned()
    } else if value == 0.0 || (1e-4..1e3).contains(&value.abs()) {
        format!("{value:.4}")
    } else {
        format!("{value:.1e}")
    }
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
