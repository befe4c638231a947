//! What was found, and how far to trust it, in words.

use std::path::Path;

use mmsb_graph::text::terminal_safe;
use mmsb_graph::{Network, Values};
use mmsb_model::{Criterion, Fit, Model};

use super::nodes::Nodes;
use super::{rounded, shown};

pub fn capitalised(text: &str) -> String {
    let safe = terminal_safe(text);
    let mut characters = safe.chars().take(1000);
    let first = characters.next().into_iter().flat_map(char::to_uppercase);
    first
        .chain(characters)
        .chain((!text.ends_with(['.', '?'])).then_some('.'))
        .collect()
}

/// `1,234 nodes`.
fn counted(count: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

fn grouped(count: usize) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

fn percent(part: f64) -> String {
    if part > 0.0 && part < 0.01 {
        "under 1%".to_owned()
    } else {
        format!("{:.0}%", 100.0 * part)
    }
}

pub fn title(fit: &Fit) -> String {
    let file = Path::new(&fit.provenance.input)
        .file_name()
        .filter(|name| *name != "-");
    let network = file.map_or_else(
        || "the network".to_owned(),
        |name| shown(&name.to_string_lossy()),
    );
    format!("{} in {network}", counted(fit.k(), "group"))
}

pub fn found(network: &Network, fit: &Fit, nodes: &Nodes) -> String {
    let direction = if network.directed {
        "directed"
    } else {
        "undirected"
    };
    let relations = Some(network.relations.len()).filter(|&count| count > 1);
    let relations = relations.map_or_else(String::new, |count| {
        format!(" in {}", counted(count, "relation"))
    });
    let (size, links) = (
        counted(network.nodes(), "node"),
        counted(network.edges(), &format!("{direction} link")),
    );
    let (smallest, largest) = (
        nodes.counts[nodes.largest_groups[fit.k() - 1]],
        nodes.counts[nodes.largest_groups[0]],
    );
    let sizes = match fit.k() {
        1 => {
            return format!(
                "The network has {size} and {links}{relations}. With one group, the model treats all nodes alike."
            );
        }
        _ if smallest == largest => format!("{} each", counted(largest, "node")),
        2 => format!("{} and {}", grouped(largest), counted(smallest, "node")),
        _ => format!("from {} to {}", grouped(smallest), counted(largest, "node")),
    };
    let mixed = match nodes.mixed().count() {
        0 => "no node".to_owned(),
        count => format!(
            "{} ({})",
            counted(count, "node"),
            percent(count as f64 / network.nodes() as f64)
        ),
    };
    format!(
        "The network has {size} and {links}{relations}. The {} groups hold {sizes}. {}A second group has a share of \
         20% or more in {mixed}.",
        grouped(fit.k()),
        pattern(network, nodes),
    )
}

/// Whether links stay within groups, beside what chance would give.
fn pattern(network: &Network, nodes: &Nodes) -> String {
    if network.relations.len() > 1 || network.relations[0].values == Values::Real {
        return String::new();
    }
    let (within, by_chance) = nodes.links_within();
    let verdict = match within - by_chance {
        0.1.. => "Nodes favour their own group",
        ..-0.1 => "Nodes favour other groups than their own",
        _ => "The groups are roles more than communities",
    };
    format!(
        "{verdict}: {} of links stay within a group, where chance would give {}. ",
        percent(within),
        percent(by_chance)
    )
}

pub fn trust(network: &Network, fit: &Fit) -> String {
    let convergence = match () {
        _ if fit.interrupted => "The fit was stopped early, so treat it as a draft.",
        _ if fit.converged => "The fit converged.",
        _ if fit.posterior.is_some() => {
            "The chains did not settle on one answer; more draws may help."
        }
        _ => "The fit did not converge; a higher --max-iter may change it.",
    };
    let stability = match fit.agreement {
        _ if fit.k() == 1 => "",
        Some(0.9..) => " Other starts found much the same groups.",
        Some(0.6..) => " Other starts found similar groups but placed some nodes differently.",
        Some(_) => {
            " Other starts found quite different groups, so these are one reading among several."
        }
        None if fit.posterior.is_some() => "",
        None => {
            " No second run was finished to compare it with, so try another seed before relying on it."
        }
    };
    let choice = match &fit.selection {
        Some(selection) => {
            let criterion = if selection.criterion == Criterion::Bic {
                "BIC"
            } else {
                "held-out likelihood"
            };
            format!(
                "The number of groups was chosen by {criterion} among {}.",
                counted(selection.scores.len(), "value")
            )
        }
        None => "The number of groups was given, not tested.".to_owned(),
    };
    let is_thin = network.edges() < 2 * network.nodes();
    let evidence = if is_thin {
        " Nodes have few links here, so each one's shares rest on little evidence."
    } else {
        ""
    };
    format!("{convergence}{stability} {choice}{evidence}")
}

pub fn agreement(fit: &Fit) -> String {
    let starts = counted(fit.starts, "start");
    match (&fit.posterior, fit.agreement) {
        (Some(posterior), _) => format!(
            "{} ran and accepted {} of proposals. The largest R-hat of any share is {:.2}; chains that agree give \
             less than 1.1.",
            counted(posterior.chains, "chain"),
            percent(posterior.acceptance),
            posterior
                .r_hat
                .iter()
                .flatten()
                .copied()
                .fold(1.0, f32::max),
        ),
        (None, Some(agreement)) => format!(
            "This is the best of {starts}. The next best runs agree with it at {agreement:.2}, in normalised mutual \
             information: 1 means the same groups and 0 unrelated ones."
        ),
        (None, None) => format!(
            "This fit came from {starts}, and no second run was finished to compare it with."
        ),
    }
}

/// The command, quoted for a POSIX shell.
pub fn command(fit: &Fit) -> String {
    let quoted = |word: &str| {
        let is_plain = !word.is_empty()
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || "-_./:,=+@%".contains(c));
        if is_plain {
            word.to_owned()
        } else {
            format!("'{}'", terminal_safe(word).replace('\'', r"'\''"))
        }
    };
    let input = match fit.provenance.input.as_str() {
        "" => "NETWORK".to_owned(),
        path if path.len() > 1 && path.starts_with('-') => quoted(&format!("./{path}")),
        path => quoted(path),
    };
    let words = ["mmsb fit".to_owned(), input]
        .into_iter()
        .chain(fit.provenance.arguments.iter().map(|word| quoted(word)));
    words.collect::<Vec<_>>().join(" ")
}

pub fn facts(fit: &Fit) -> Vec<(&'static str, String)> {
    let model = match fit.model {
        Model::Mmsb => "mixed membership stochastic blockmodel",
        Model::DegreeCorrected => "degree-corrected mixed membership blockmodel",
        Model::Mixture => "Newman and Leicht's mixture",
        Model::Cosine => "Ouyang, Dey and Zhang's cosine model",
        _ => "",
    };
    let alpha = fit.alpha.as_ref().map(|alpha| {
        let first: Vec<String> = alpha
            .iter()
            .take(12)
            .map(|&value| rounded(value).to_string())
            .collect();
        (
            "α",
            first.join(", ")
                + if alpha.len() > first.len() {
                    ", …"
                } else {
                    ""
                },
        )
    });
    let mut facts = vec![
        ("Model", format!("{model} ({})", fit.model)),
        ("Engine", fit.engine.to_string()),
        ("Seed", fit.seed.to_string()),
        (
            "Version",
            format!("mmsb {}, on {}", fit.version, fit.instruction_set),
        ),
        ("Objective", format!("{:.2}", fit.objective)),
        ("Seconds", rounded(fit.seconds).to_string()),
    ];
    facts.extend(
        alpha
            .into_iter()
            .chain(fit.rho.map(|rho| ("ρ", format!("{rho:.4}")))),
    );
    facts
}
