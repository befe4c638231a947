//! The summary of a fit on the terminal.

use std::io::{self, Write};
use std::path::Path;

use mmsb::Model;
use mmsb::internal::{Leaning, Observed, largest_first, leanings, shown};
use mmsb_graph::text::terminal_safe;
use mmsb_graph::{Network, Values};
use mmsb_model::{BlockMeaning, Fit, facts};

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

/// The [`LISTED_NODES`] nodes of highest merit that were offered, best first.
#[derive(Clone, Default)]
struct Shortlist(Vec<(f32, usize)>);

impl Shortlist {
    fn offer(&mut self, node: usize, merit: f32) {
        let last = self.0.get(LISTED_NODES - 1);
        if last.is_none_or(|&(least, _)| merit > least) {
            let place = self.0.partition_point(|&(other, _)| other >= merit);
            self.0.insert(place, (merit, node));
            self.0.truncate(LISTED_NODES);
        }
    }

    fn nodes(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&(_, node)| node)
    }
}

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

pub fn write(out: &mut impl Write, fit: &mmsb::Fit, directory: &Path) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let leanings = leanings(&fit.best().memberships);
    let degrees = network.degrees();

    headline(out, network, fit)?;
    groups(out, network, fit, &leanings, &degrees)?;
    most_mixed(out, network, fit, &leanings, &degrees)?;
    if fit.k() <= MOST_MATRIX_GROUPS && network.relations.len() <= MOST_MATRICES {
        blocks(out, network, fit)?;
    }
    moved(out, network, fit)?;
    writeln!(out, "\nwritten to {}", shown(directory))
}

fn headline(out: &mut impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    let groups = match fit.k() {
        1 => "1 group".to_owned(),
        count => format!("{count} groups"),
    };
    writeln!(
        out,
        "{groups} in {} nodes and {} links ({}, {} engine)",
        network.nodes(),
        network.edges(),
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
fn groups(
    out: &mut impl Write,
    network: &Network,
    fit: &Fit,
    leanings: &[Leaning],
    degrees: &[u32],
) -> io::Result<()> {
    let mut counts = vec![0; fit.k()];
    let mut leaders = vec![Shortlist::default(); fit.k()];
    for (node, leaning) in leanings.iter().enumerate() {
        let group = leaning.group as usize;
        counts[group] += 1;
        leaders[group].offer(node, leaning.first * degrees[node] as f32);
    }

    let listed = fit.groups.iter().take(LISTED_GROUPS);
    let names: Vec<String> = listed.map(|group| short(group)).collect();
    let width = column_width(&names, "group".len());

    writeln!(out, "\n{:width$}  members  leading members", "group")?;
    for (group, name) in names.iter().enumerate() {
        let leaders: Vec<String> = leaders[group]
            .nodes()
            .map(|node| short(network.names.get(node)))
            .collect();
        let count = counts[group];
        writeln!(out, "{name:width$}  {count:7}  {}", leaders.join(", "))?;
    }
    if fit.k() > LISTED_GROUPS {
        writeln!(out, "and {} more, in groups.csv", fit.k() - LISTED_GROUPS)?;
    }
    Ok(())
}

/// The well-linked mixed nodes whose largest share is smallest. A node with one link is merely uncertain.
fn most_mixed(
    out: &mut impl Write,
    network: &Network,
    fit: &Fit,
    leanings: &[Leaning],
    degrees: &[u32],
) -> io::Result<()> {
    let least_degree = (network.edges() as f32 / network.nodes() as f32).max(2.0);
    let mut mixed = Shortlist::default();
    for (node, leaning) in leanings.iter().enumerate() {
        if leaning.is_mixed() && degrees[node] as f32 >= least_degree {
            mixed.offer(node, -leaning.first);
        }
    }

    if mixed.nodes().next().is_some() {
        writeln!(out, "\nmost mixed")?;
    }
    for node in mixed.nodes() {
        let shares = largest_first(&fit.best().memberships, node, LEAST_THIRD_SHARE);
        let mut parts = Vec::new();
        for &(group, share) in shares.iter().take(3) {
            let group = short(&fit.groups[group]);
            parts.push(format!("{:.0}% group {group}", 100.0 * share));
        }

        let name = short(network.names.get(node));
        writeln!(out, "  {name}: {}", parts.join(", "))?;
    }
    Ok(())
}

fn blocks(out: &mut impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    let names: Vec<String> = fit.groups.iter().map(|group| short(group)).collect();
    let width = column_width(&names, CELL_WIDTH);
    let label_width = width - LABEL_INSET;

    let labels = fit.best().memberships.labels();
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

        let observed = Observed::new(network, number, &labels, &all);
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

fn moved(out: &mut impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    let mut parts = Vec::new();
    for (node, distance) in fit.moved().into_iter().take(LISTED_NODES) {
        let name = short(network.names.get(node as usize));
        parts.push(format!("{name} ({distance:.2})"));
    }

    if parts.is_empty() {
        return Ok(());
    }
    let list = parts.join(", ");
    writeln!(out, "\nmoved furthest from their prior: {list}")
}
