//! The summary of a fit on the terminal.

use std::io::{self, Write};
use std::path::Path;

use mmsb::Model;
use mmsb_graph::text::terminal_safe;
use mmsb_graph::{Network, Values};
use mmsb_model::Fit;
use rayon::prelude::*;

const GROUPS_SHOWN: usize = 12;
const NODES_SHOWN: usize = 5;
const WIDEST_MATRIX: usize = 8;
const LONGEST_NAME: usize = 24;
/// A node with no share above this is called mixed.
const MIXED: f32 = 0.8;

fn short(name: &str) -> String {
    let mut shown: String = name.chars().take(LONGEST_NAME).collect();
    shown.extend((shown.len() < name.len()).then_some('…'));
    terminal_safe(&shown).into_owned()
}

/// Keeps the `NODES_SHOWN` nodes of highest merit, best first.
fn offer(best: &mut Vec<(f32, usize)>, merit: f32, node: usize) {
    if best.len() < NODES_SHOWN || best.last().is_some_and(|last| merit > last.0) {
        best.insert(best.partition_point(|held| held.0 >= merit), (merit, node));
        best.truncate(NODES_SHOWN);
    }
}

pub fn write(out: &mut impl Write, fit: &mmsb::Fit, directory: &Path) -> io::Result<()> {
    let (network, fit) = fit.parts();
    let state = if fit.converged {
        "converged"
    } else {
        "not converged"
    };
    let groups = if fit.k() == 1 {
        "1 group".into()
    } else {
        format!("{} groups", fit.k())
    };
    writeln!(
        out,
        "{groups} in {} nodes and {} links ({}, {} engine)",
        network.nodes(),
        network.edges(),
        fit.model,
        fit.engine
    )?;
    write!(
        out,
        "objective {:.2}, {state} after {} iterations",
        fit.objective,
        fit.trace.len()
    )?;
    match fit.agreement {
        Some(agreement) => writeln!(out, "; the best runs agree at NMI {agreement:.2}")?,
        None => writeln!(out)?,
    }
    members(out, network, fit)?;
    if fit.k() <= WIDEST_MATRIX && network.relations.len() <= 3 {
        blocks(out, network, fit)?;
    }
    let moved: Vec<String> = fit
        .moved()
        .into_iter()
        .take(NODES_SHOWN)
        .map(|(node, moved)| format!("{} ({moved:.2})", short(network.names.get(node as usize))))
        .collect();
    if !moved.is_empty() {
        writeln!(
            out,
            "\nmoved furthest from their prior: {}",
            moved.join(", ")
        )?;
    }
    writeln!(
        out,
        "\nwritten to {}",
        terminal_safe(&directory.to_string_lossy())
    )
}

/// A group's leading members are those with the most links in it. The most mixed nodes are the well-linked ones
/// whose largest share is smallest: a node with one link is merely uncertain.
fn members(out: &mut impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    let memberships = &fit.best().memberships;
    let typical = (network.edges() as f32 / network.nodes() as f32).max(2.0);
    let (mut leaders, mut counts, mut mixed) =
        (vec![Vec::new(); fit.k()], vec![0; fit.k()], Vec::new());
    let leading = |node: usize| {
        let group = memberships.group(node);
        (group, memberships.share(node, group))
    };
    let largest: Vec<_> = (0..network.nodes())
        .into_par_iter()
        .with_min_len(4096)
        .map(leading)
        .collect();
    for (node, ((group, share), degree)) in largest.into_iter().zip(network.degrees()).enumerate() {
        let degree = degree as f32;
        counts[group] += 1;
        offer(&mut leaders[group], share * degree, node);
        if share < MIXED && degree >= typical {
            offer(&mut mixed, -share, node);
        }
    }
    let name = |node: usize| short(network.names.get(node));
    let width = fit
        .groups
        .iter()
        .take(GROUPS_SHOWN)
        .map(|group| short(group).chars().count())
        .fold(5, usize::max);
    writeln!(out, "\n{:width$}  members  leading members", "group")?;
    for ((group, count), leaders) in fit
        .groups
        .iter()
        .zip(counts)
        .zip(leaders)
        .take(GROUPS_SHOWN)
    {
        let leaders: Vec<String> = leaders.into_iter().map(|(_, node)| name(node)).collect();
        writeln!(
            out,
            "{:width$}  {count:7}  {}",
            short(group),
            leaders.join(", ")
        )?;
    }
    if fit.k() > GROUPS_SHOWN {
        writeln!(out, "and {} more, in groups.csv", fit.k() - GROUPS_SHOWN)?;
    }
    if !mixed.is_empty() {
        writeln!(out, "\nmost mixed")?;
    }
    for (_, node) in mixed {
        let mut shares: Vec<_> = memberships.of(node).collect();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        let largest = shares
            .iter()
            .take(3)
            .enumerate()
            .filter(|(place, held)| *place < 2 || held.1 >= 0.1);
        let parts: Vec<String> = largest
            .map(|(_, &(group, share))| {
                format!("{:.0}% group {}", 100.0 * share, short(&fit.groups[group]))
            })
            .collect();
        writeln!(out, "  {}: {}", name(node), parts.join(", "))?;
    }
    Ok(())
}

fn blocks(out: &mut impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    let names: Vec<String> = fit.groups.iter().map(|group| short(group)).collect();
    let width = names
        .iter()
        .map(|name| name.chars().count())
        .fold(8, usize::max);
    for (relation, blocks) in network.relations.iter().zip(&fit.best().blocks) {
        let meaning = match (fit.model, relation.values) {
            (Model::DegreeCorrected, _) => "expected links between two members of average activity",
            (Model::Mixture | Model::Cosine, _) => "density of links between groups",
            (_, Values::Binary) => "probability of a link between groups",
            _ => "mean value between groups",
        };
        let of = if network.relations.len() > 1 {
            format!("{}: ", short(&relation.name))
        } else {
            String::new()
        };
        writeln!(
            out,
            "\n{of}{meaning}{}",
            if network.directed {
                ", from row to column"
            } else {
                ""
            }
        )?;
        writeln!(
            out,
            "{:5}{}",
            "",
            names
                .iter()
                .fold(" ".repeat(width - 8), |line, name| format!(
                    "{line}  {name:>width$}"
                ))
        )?;
        for (group, name) in names.iter().enumerate() {
            let cell = |cell: f64| {
                if cell == 0.0 || (1e-4..1e3).contains(&cell.abs()) {
                    format!("{cell:.4}")
                } else {
                    format!("{cell:.1e}")
                }
            };
            let cells: String = blocks
                .row(group)
                .into_iter()
                .map(|value| format!("  {:>width$}", cell(value)))
                .collect();
            writeln!(out, "{name:first$}{cells}", first = width - 3)?;
        }
    }
    Ok(())
}
