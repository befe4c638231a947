//! Tables that read smoothly as a list of links, and are something else.

use super::evidence::Ends;
use super::list::ListLayout;
use super::neighbours;
use super::profile::{Kinship, Profile};
use super::vocabulary::{self, ACTOR, ITEM, LABEL, NODE};
use crate::error::{Result, ask, offer};
use crate::text::quoted;
use crate::{ReadOptions, Reading};

/// In fewer rows, it is no surprise that no name comes twice.
const LEAST_ROWS: usize = 6;
/// A column of classes has at most one value for so many nodes.
const NODES_A_CLASS: usize = 5;
/// A table of all pairs has at least this part of them.
const NEARLY_ALL: f64 = 0.8;
/// Columns of 0 and 1 are looked for among so many.
const TIE_COLUMNS: usize = 16;

/// A user who names the columns has settled what the table is.
pub fn are_heeded(options: &ReadOptions) -> bool {
    options.source.is_none() && options.target.is_none() && !options.is_excerpt
}

/// A table of nodes has each name once, and beside it what no other row names.
pub fn check_not_nodes(list: &ListLayout, ends: [usize; 2]) -> Result<()> {
    let rows = list.rows.len();
    let [first, second] = ends.map(|column| Profile::new(list.rows, column));
    let kinship = Kinship::of(&first, &second);
    let is_named = |column, words: &[&str]| {
        list.header.is_some() && vocabulary::mentions(&list.name(column), words)
    };

    let names_nodes = is_named(ends[0], NODE) && is_named(ends[1], &[LABEL, &["name"]].concat());
    let is_star = second.distinct() == 1 && !names_nodes;
    let has_classes = list.counts_rows(ends[0]) && NODES_A_CLASS * second.distinct() <= rows;
    let is_apart = kinship.shared == 0 || second.has_fractions();
    // In the first rows of a long list of links, too, no name may come twice.
    let is_name = list.header.is_some()
        && ["name", "node", "id"].contains(&vocabulary::plain(&list.name(ends[0])).as_str());
    let is_whole = list.is_complete || names_nodes || is_name || list.counts_rows(ends[0]);
    let lists_nodes =
        first.never_repeats() && is_whole && !is_star && (is_apart || has_classes || names_nodes);

    // Beside an id that was passed over, the two columns are traits if their pairs keep repeating.
    let has_id = ends[0] > 0 && is_named(0, NODE) && Profile::new(list.rows, 0).never_repeats();
    let lists_traits = has_id && kinship.shared == 0 && 2 * first.pairs_with(&second) < rows;

    if rows < LEAST_ROWS || !(lists_nodes || lists_traits) || neighbours::mark(list, ends).is_some()
    {
        return Ok(());
    }
    let column = quoted(&list.name(if lists_nodes { ends[0] } else { 0 }));
    ask(
        format!(
            "this looks like a table of nodes, not of links: {column} has each name once; give the file of links"
        ),
        [Ends::pair(ends).offer(list)],
    )
}

/// A matrix of ties with a stray cell or column would be a list with the nodes 0 and 1.
pub fn check_not_ties(list: &ListLayout, ends: [usize; 2]) -> Result<()> {
    let profile = |column| Profile::new(list.rows, column);
    let ties: Vec<Profile> = (0..list.widest().min(TIE_COLUMNS))
        .map(profile)
        .filter(Profile::holds_ties)
        .collect();
    // A sorted list may begin with the links of two nodes.
    let is_end = |column: &Profile| {
        ends.contains(&column.column) && (list.is_complete || !column.is_sorted())
    };
    if list.header.is_none() || ties.len() < 2 || !ties.iter().any(is_end) {
        return Ok(());
    }
    ask(
        "this looks like a matrix with a cell or a column that holds no value; mend it, or give --format matrix to see where",
        [Ends::pair(ends).offer(list)],
    )
}

/// Whether the two ends are different kinds of node that are numbered alike, as users and films are.
pub fn are_two_modes(
    list: &ListLayout,
    ends: [usize; 2],
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<bool> {
    if options.two_mode.is_some() || options.is_excerpt {
        return Ok(options.two_mode == Some(true));
    }
    let header = list.header.as_deref().unwrap_or(&[]);
    let [first, second] = ends.map(|column| Profile::new(list.rows, column));
    let kinship = Kinship::of(&first, &second);
    let names_ends = vocabulary::ends(header).is_some() || vocabulary::twins(header).is_some();
    if names_ends || !first.is_whole() || !second.is_whole() || kinship.shared == 0 {
        return Ok(false);
    }

    let [source, target] = ends.map(|column| list.name(column));
    let is_only = |name: &str, own, other| {
        vocabulary::mentions(name, own) && !vocabulary::mentions(name, other)
    };
    let acts_on =
        |actor: &str, item: &str| is_only(actor, ACTOR, ITEM) && is_only(item, ITEM, ACTOR);
    if acts_on(&source, &target) || acts_on(&target, &source) {
        return Ok(true);
    }

    // A table of all pairs lists each node with itself too.
    let is_square = first.distinct() == second.distinct() && kinship.shared == first.distinct();
    if !kinship.loops_as_by_chance() || is_square || list.rows.len() < LEAST_ROWS {
        return Ok(false);
    }
    let doubt = "the two ends coincide about as often as unrelated numbers would, so they may be two kinds of node";
    if !header.is_empty() && are_heeded(options) {
        let [source, target] = [source, target].map(|name| quoted(&name));
        let two = offer(
            "--two-mode",
            format!("{source} 1 and {target} 1 are different nodes"),
        );
        return ask(doubt, [two, offer("--one-mode", "they are the same node")]);
    }
    if kinship.loops >= 3.0 {
        reading.warn(format!("{doubt}; if they are, give --two-mode"));
    }
    Ok(false)
}

/// A list of all pairs says in some column which are linked. Without it, the network would be complete.
pub fn check_not_all_pairs(list: &ListLayout, ends: [usize; 2], spare: &[usize]) -> Result<()> {
    let ties = spare
        .iter()
        .filter(|&&column| Profile::new(list.rows, column).holds_bits());
    let ties: Vec<usize> = ties.take(3).copied().collect();
    let [first, second] = ends.map(|column| Profile::new(list.rows, column));

    let nodes = first.distinct() + second.values().filter(|name| !first.has(name)).count();
    let unordered = nodes * nodes.saturating_sub(1) / 2;
    let pairs = unordered.min(first.distinct() * second.distinct());
    let has_all =
        first.distinct() > 2 && first.pairs_with(&second) as f64 >= NEARLY_ALL * pairs as f64;
    if ties.is_empty() || list.rows.len() < LEAST_ROWS || !has_all {
        return Ok(());
    }

    let by_column = |column: usize| {
        offer(
            format!("--weight {}", column + 1),
            format!("{} says which pairs are linked", quoted(&list.name(column))),
        )
    };
    let offers = ties
        .into_iter()
        .map(by_column)
        .chain([offer("--weight none", "every row is a link")]);
    ask(
        "nearly all pairs are listed, and it is not clear which column says whether they are linked",
        offers,
    )
}

/// Says so if a whole list's sources and targets share no name, and each has several links.
pub fn note_apart_ends(
    list: &ListLayout,
    ends: [usize; 2],
    options: &ReadOptions,
    reading: &mut Reading,
) {
    /// In fewer rows that may be chance.
    const LEAST_ROWS: usize = 20;

    if options.two_mode.is_some()
        || options.is_excerpt
        || !list.is_complete
        || list.rows.len() < LEAST_ROWS
    {
        return;
    }
    let [sources, targets] = ends.map(|column| Profile::new(list.rows, column));
    if !sources.never_repeats()
        && !targets.never_repeats()
        && Kinship::of(&sources, &targets).shared == 0
    {
        reading.note("no source is also a target; if they are two kinds of node, --two-mode gives each its own groups");
    }
}
