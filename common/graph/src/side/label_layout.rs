//! Where a table of labels has its nodes and its labels. The network's own names are the best evidence.

use std::fmt;
use std::str::FromStr;

use foldhash::HashSet;

use crate::ReadError;
use crate::error::{Result, ask, offer, refuse};
use crate::table::wrapping::{MARKS, parts};
use crate::table::{ColumnSet, ListLayout, Profile, Table, number, vocabulary};
use crate::text::quoted;

/// Counts those of some names that are nodes of the network.
pub type Known<'a> = &'a dyn Fn(&[&str]) -> Result<usize>;

/// The nodes are looked for among so many columns.
const WEIGHED_COLUMNS: usize = 12;
/// In fewer rows, labels may all differ.
const LEAST_ROWS: usize = 6;

/// What the user says of a table of labels. Whatever is `None` is worked out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LabelOptions {
    pub node_column: Option<String>,
    /// One column, or several.
    pub label_column: Option<String>,
    /// Between the labels in one cell: a character, `space` or `none`.
    pub separator: Option<String>,
    pub rows: Option<LabelRows>,
}

/// What each row of a table of labels stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LabelRows {
    /// A node, with its labels.
    Nodes,
    /// A group, with its members.
    Groups,
}

impl FromStr for LabelRows {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "nodes" => Ok(Self::Nodes),
            "groups" => Ok(Self::Groups),
            _ => refuse!("{} is not one of nodes, groups", quoted(text)),
        }
    }
}

impl fmt::Display for LabelRows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::Nodes {
            "nodes"
        } else {
            "groups"
        })
    }
}

fn count_known<'a>(known: Known, cells: impl Iterator<Item = &'a str>) -> Result<usize> {
    let mut names: Vec<&str> = cells.filter(|cell| !cell.is_empty()).collect();
    names.sort_unstable();
    names.dedup();
    known(&names)
}

/// Whether most of the nodes that the table names are not at the start of a row, but further along.
pub fn has_a_group_a_row(table: &Table, options: &LabelOptions, known: Known) -> Result<bool> {
    if options.rows.is_some() || options.node_column.is_some() || options.label_column.is_some() {
        return Ok(options.rows == Some(LabelRows::Groups));
    }
    let rows = &table.sample;
    let later = || rows.iter().flat_map(|row| row.words().skip(1));
    let members = count_known(known, later())?;
    let different = later().collect::<HashSet<_>>().len();
    Ok(members > 2 * rows.len() && 2 * members > different)
}

pub struct LabelColumns {
    pub node: usize,
    pub labels: ColumnSet,
    pub weight: Option<usize>,
    /// Between the labels in one cell.
    pub mark: Option<char>,
}

impl LabelColumns {
    pub fn assign(list: &ListLayout, options: &LabelOptions, known: Known) -> Result<Self> {
        let content = list.content();
        let named_label = list.named(vocabulary::LABEL);
        let named_weight = list
            .named(&["share", "weight", "probability"])
            .filter(|_| content.len() <= 3);
        let given_labels = options
            .label_column
            .as_ref()
            .map(|names| list.choose_set("--label-column", names))
            .transpose()?;

        let node = match &options.node_column {
            Some(name) => list.choose("--node-column", name)?,
            None => {
                let has_unnamed_index =
                    content.len() == 2 && list.name(content[0]).starts_with("column ");
                let named = list.named(vocabulary::NODE).filter(|_| !has_unnamed_index);
                let is_free =
                    |column: &usize| ![named_label, named_weight].contains(&Some(*column));
                let usual = named
                    .into_iter()
                    .chain(content.iter().copied().filter(is_free));
                let mut candidates: Vec<usize> = usual
                    .take(1)
                    .chain(0..list.width.most.min(WEIGHED_COLUMNS))
                    .collect();
                candidates.retain(|&column| {
                    given_labels
                        .as_ref()
                        .is_none_or(|labels| !labels.contains(column))
                });
                node_column(list, &candidates, known)?
            }
        };

        let mut others: Vec<usize> = (0..list.width.most).collect();
        others.retain(|&column| {
            column != node
                && Some(column) != named_weight
                && list.column(column).any(|cell| !cell.is_empty())
        });
        others.sort_by_key(|&column| (Some(column) != named_label, !content.contains(&column)));
        let labels = match given_labels {
            Some(labels) => labels,
            None if goes_on_with_labels(list, node) => ColumnSet::onwards(node + 1),
            None => ColumnSet::one(label_column(list, &others)?),
        };

        let holds_shares = |&column: &usize| {
            let is_third =
                list.header.is_none() && column > node.max(labels.first()) && !labels.is_several();
            is_third && list.column(column).all(number::is_number)
        };
        Ok(Self {
            node,
            weight: named_weight
                .filter(|&column| !labels.contains(column))
                .or(content.get(2).copied().filter(holds_shares)),
            mark: mark(list, labels.first(), options)?,
            labels,
        })
    }

    /// Those of one cell.
    pub fn split<'a>(&self, cell: &'a str) -> Vec<&'a str> {
        match self.mark {
            Some(mark) => parts(cell, mark).collect(),
            None => vec![cell],
        }
    }
}

/// The first of the `candidates`, unless another names far more of the network's nodes.
fn node_column(list: &ListLayout, candidates: &[usize], known: Known) -> Result<usize> {
    let counts = candidates
        .iter()
        .map(|&column| count_known(known, list.column(column)));
    let counts: Vec<usize> = counts.collect::<Result<_>>()?;
    let most = counts.iter().copied().max().unwrap_or(0);
    match candidates
        .iter()
        .zip(counts)
        .find(|&(_, count)| 2 * count >= most)
    {
        Some((&column, _)) => Ok(column),
        None => refuse!("there is only one column; give a node and its label on each row"),
    }
}

/// The first of the `candidates`, unless it has a name or a measurement for each node. Labels repeat.
fn label_column(list: &ListLayout, candidates: &[usize]) -> Result<usize> {
    let Some(&usual) = candidates.first() else {
        refuse!("there is only one column; give a node and its label on each row");
    };
    let repeats = |column: &usize| {
        let profile = Profile::new(list.rows, *column);
        10 * profile.distinct() <= 9 * profile.filled && !profile.has_fractions()
    };
    if list.rows.len() < LEAST_ROWS || repeats(&usual) {
        return Ok(usual);
    }

    let classes: Vec<usize> = candidates
        .iter()
        .take(WEIGHED_COLUMNS)
        .copied()
        .filter(repeats)
        .collect();
    let mut named = classes.clone();
    named.retain(|&column| vocabulary::mentions(&list.name(column), vocabulary::LABEL));
    match (&classes[..], &named[..]) {
        ([], _) => Ok(usual),
        (&[column], _) | (_, &[column]) => Ok(column),
        _ => {
            let by_column = |&column: &usize| {
                offer(
                    format!("--label-column {}", column + 1),
                    quoted(&list.name(column)),
                )
            };
            ask(
                "several columns may hold the labels",
                classes.iter().map(by_column),
            )
        }
    }
}

/// Whether some rows are longer, with further labels that other rows have first.
fn goes_on_with_labels(list: &ListLayout, node: usize) -> bool {
    let first = Profile::new(list.rows, node + 1);
    let is_ragged = list
        .rows
        .iter()
        .any(|row| row.cells.len() != list.rows[0].cells.len());
    let further: Vec<&str> = list
        .rows
        .iter()
        .flat_map(|row| row.words().skip(node + 2))
        .collect();
    let repeated = further.iter().filter(|label| first.has(label)).count();
    is_ragged && list.header.is_none() && 2 * repeated > further.len()
}

/// A mark parts labels if what it parts are labels of other rows too. `New York` is one.
fn mark(list: &ListLayout, column: usize, options: &LabelOptions) -> Result<Option<char>> {
    match options.separator.as_deref() {
        Some("none") => return Ok(None),
        Some(given) => {
            return given
                .parse()
                .map(|separator: crate::Separator| Some(separator.0.into()));
        }
        None => {}
    }

    for mark in MARKS {
        let (several, single): (Vec<&str>, Vec<&str>) = list
            .column(column)
            .partition(|cell| parts(cell, mark).count() > 1);
        let alone: HashSet<&str> = single.iter().flat_map(|cell| parts(cell, mark)).collect();
        let all: Vec<&str> = several.iter().flat_map(|cell| parts(cell, mark)).collect();
        if 4 * all.iter().filter(|part| alone.contains(*part)).count() <= 3 * all.len() {
            continue;
        }
        if mark != ' ' || all.iter().all(|part| number::is_number(part)) {
            return Ok(Some(mark));
        }
        let offers = [
            offer("--label-separator space", "each word is a label"),
            offer("--label-separator none", "each cell is one label"),
        ];
        return ask(
            format!("{} may be one label, or several", quoted(several[0])),
            offers,
        );
    }
    Ok(None)
}
