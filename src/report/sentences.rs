//! What was found, and how far to trust it, in words.

use std::path::Path;

use mmsb_graph::text::terminal_safe;
use mmsb_graph::{Network, Values};
use mmsb_model::{Criterion, Fit};

use super::text::{percent, rounded, shown_name, with_hundredths};
use crate::census::Census;
use crate::counts::{counted, with_thousands};
use crate::shares::MIXED_SHARE;

/// How far the part of links within groups must be from chance for nodes to be said to favour a side.
const CLEAR_PREFERENCE: f64 = 0.1;
/// The NMI between runs from which their groups are called much the same, and from which they are called similar.
const CLOSE_AGREEMENT: f64 = 0.9;
const FAIR_AGREEMENT: f64 = 0.6;
/// With fewer links than this for each node, a single link can decide a node's shares.
const FEW_LINKS: usize = 2;
/// As many as fit on a line.
const LISTED_ALPHAS: usize = 12;

pub fn title(fit: &Fit) -> String {
    let network = match Path::new(&fit.provenance.input).file_name() {
        Some(name) if name != "-" => shown_name(&name.to_string_lossy()),
        _ => "the network".to_owned(),
    };
    match fit.block_groups().map(|groups| groups.len()) {
        [sources, targets] if fit.modes.is_some() => {
            format!("{sources} by {targets} groups in {network}")
        }
        _ => format!("{} in {network}", counted(fit.k(), "group")),
    }
}

/// `within` is what [`Ties::within`](super::ties::Ties::within) gives.
pub fn found(census: &Census<'_>, within: (f64, f64)) -> String {
    let mut sentences = vec![network_size(census)];
    if census.held.fit.is_single() {
        sentences.push("With one group, the model treats all nodes alike.".to_owned());
    } else {
        sentences.push(group_sizes(census));
        sentences.extend(link_pattern(census.held.part.network, within));
        sentences.push(mixing(census));
    }
    sentences.join(" ")
}

fn network_size(census: &Census<'_>) -> String {
    let network = census.held.part.network;
    let link = match (network.two_mode, network.directed) {
        (true, _) => "link",
        (_, true) => "directed link",
        _ => "undirected link",
    };
    let nodes = match census.targets {
        0 => counted(census.nodes(), "node"),
        targets => format!(
            "{}, {}",
            counted(census.nodes() - targets, "source"),
            counted(targets, "target")
        ),
    };
    let links = counted(census.edges, link);
    let relations = match network.relations.len() {
        1 => String::new(),
        count => format!(" in {}", counted(count, "relation")),
    };
    let steps = match network.steps().len() {
        0 => String::new(),
        steps => format!(", over {}", counted(steps, "step")),
    };
    format!("The network has {nodes} and {links}{relations}{steps}.")
}

fn group_sizes(census: &Census<'_>) -> String {
    let groups = census.counts.len();
    let largest = census.counts[census.largest_groups[0]];
    let smallest = census.counts[census.largest_groups[groups - 1]];
    let in_nodes = |count| counted(count, "node");

    let sizes = if smallest == largest {
        format!("{} each", in_nodes(largest))
    } else if groups == 2 {
        format!("{} and {}", with_thousands(largest), in_nodes(smallest))
    } else {
        format!("from {} to {}", with_thousands(smallest), in_nodes(largest))
    };
    format!("The {} groups hold {sizes}.", with_thousands(groups))
}

/// Whether links stay within groups, beside what chance would give.
fn link_pattern(network: &Network, (within, by_chance): (f64, f64)) -> Option<String> {
    if network.two_mode
        || network.timed
        || network.relations.len() > 1
        || network.relations[0].values == Values::Real
    {
        return None;
    }

    let excess = within - by_chance;
    let verdict = if excess >= CLEAR_PREFERENCE {
        "Nodes favour their own group"
    } else if excess < -CLEAR_PREFERENCE {
        "Nodes favour other groups than their own"
    } else {
        "The groups are roles more than communities"
    };
    Some(format!(
        "{verdict}: {} of links stay within a group, where chance would give {}.",
        percent(within),
        percent(by_chance)
    ))
}

fn mixing(census: &Census<'_>) -> String {
    let share = percent(MIXED_SHARE.into());
    if census.mixed == 0 {
        return format!("No node has a share of {share} or more in a second group.");
    }
    let nodes = counted(census.mixed, "node");
    let part = percent(census.mixed as f64 / census.nodes() as f64);
    let verb = if census.mixed == 1 { "has" } else { "have" };
    format!("{nodes} ({part}) {verb} a share of {share} or more in a second group.")
}

pub fn trust(census: &Census<'_>) -> String {
    let fit = census.held.fit;
    let choice = choice_of_k(fit);

    let mut sentences = vec![convergence(fit)];
    sentences.extend(stability(fit));
    sentences.push(&choice);
    if census.edges < FEW_LINKS * census.nodes() {
        sentences.push("Nodes have few links here, so each one's shares rest on little evidence.");
    }
    sentences.join(" ")
}

fn convergence(fit: &Fit) -> &'static str {
    if fit.interrupted {
        "The fit was stopped early, so treat it as a draft."
    } else if fit.converged {
        "The fit converged."
    } else if fit.posterior.is_some() {
        "The chains did not settle on one answer; more draws may help."
    } else {
        "The fit did not converge; a higher --max-iter may change it."
    }
}

fn stability(fit: &Fit) -> Option<&'static str> {
    if fit.is_single() {
        return None;
    }

    let sentence = match fit.agreement {
        Some(CLOSE_AGREEMENT..) => "Other searches found much the same groups.",
        Some(FAIR_AGREEMENT..) => {
            "Other searches found similar groups but placed some nodes differently."
        }
        Some(_) => {
            "Other searches found quite different groups, so these are one reading among several."
        }
        None if fit.posterior.is_some() => return None,
        None => {
            "No second search was made to compare it with, \
             so try another seed before relying on it."
        }
    };
    Some(sentence)
}

fn choice_of_k(fit: &Fit) -> String {
    let Some(selection) = &fit.selection else {
        return "The number of groups was given, not tested.".to_owned();
    };

    let criterion = match selection.criterion {
        Criterion::Bic => "weighing fit against size (BIC)",
        Criterion::Description => "how briefly they describe the links",
        _ => "how well they predict hidden links",
    };

    let range = match selection.plausible {
        Some([least, greatest]) if least < greatest && fit.modes.is_some() => {
            format!(" Both kinds together may have from {least} to {greatest}.")
        }
        Some([least, greatest]) if least < greatest => {
            let [least, greatest] = [least, greatest].map(with_thousands);
            format!(" Any number from {least} to {greatest} is plausible.")
        }
        Some(_) => " No other number is plausible.".to_owned(),
        None => String::new(),
    };
    format!("The number of groups was chosen by {criterion}.{range}")
}

pub fn agreement(fit: &Fit) -> String {
    if let Some(posterior) = &fit.posterior {
        let chains = counted(posterior.chains, "chain");
        let accepted = percent(posterior.acceptance);
        let r_hats = posterior.r_hat.iter().flatten().copied();
        let largest = r_hats.fold(1.0, f32::max);
        return format!(
            "{chains} ran and accepted {accepted} of proposals. \
             Their largest disagreement on any share (R-hat) is {largest:.2}; chains that agree give less than 1.1."
        );
    }

    let searches = match fit.starts {
        1 => "1 search".to_owned(),
        count => format!("{count} searches"),
    };
    match fit.agreement {
        Some(agreement) => format!(
            "This is the best of {searches}. The others agree with it at {agreement:.2}, \
             where 1 means the same groups and 0 unrelated ones (normalised mutual information)."
        ),
        None => format!("This fit came from {searches}, and no other could be compared with it."),
    }
}

/// The command, quoted for a POSIX shell.
pub fn command(fit: &Fit) -> String {
    let input = match fit.provenance.input.as_str() {
        "" => "NETWORK".to_owned(),
        path if path.len() > 1 && path.starts_with('-') => shell_word(&format!("./{path}")),
        path => shell_word(path),
    };

    let mut words = vec!["mmsb fit".to_owned(), input];
    words.extend(fit.provenance.arguments.iter().map(|word| shell_word(word)));
    words.join(" ")
}

fn shell_word(word: &str) -> String {
    let is_plain =
        |character: char| character.is_alphanumeric() || "-_./:,=+@%".contains(character);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", terminal_safe(word).replace('\'', r"'\''"))
    }
}

pub fn facts(fit: &Fit) -> Vec<(&'static str, String)> {
    let model = mmsb_model::facts(fit.model).title;
    let version = format!("mmsb {}, on {}", fit.version, fit.instruction_set);

    let mut facts = vec![
        ("Model", format!("{model} ({})", fit.model)),
        ("Engine", fit.engine.to_string()),
        ("Seed", fit.seed.to_string()),
        ("Version", version),
        ("Objective", with_hundredths(fit.objective)),
    ];
    if let Some(alpha) = &fit.alpha {
        facts.push((
            "Mixing (alpha; near 0 means pure nodes)",
            listed_alpha(alpha),
        ));
    }
    if let Some(rho) = fit.rho {
        facts.push(("Sparsity (ρ)", format!("{rho:.4}")));
    }
    facts
}

fn listed_alpha(alpha: &[f64]) -> String {
    let first = alpha.iter().take(LISTED_ALPHAS);
    let mut parts: Vec<String> = first.map(|&value| rounded(value).to_string()).collect();
    if alpha.len() > LISTED_ALPHAS {
        parts.push("…".to_owned());
    }
    parts.join(", ")
}
