//! METIS: the numbers of nodes and links, and then a line for each node with its neighbours.

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number::{self, whole_number};
use crate::{Builder, Tie};

/// The nodes whose lines are looked at.
const SNIFFED_NODES: usize = 2000;

#[derive(Clone, Copy)]
struct Header {
    nodes: usize,
    links: usize,
    /// The numbers that begin each line: the node's size and its weights.
    skipped: usize,
    has_weights: bool,
}

impl Header {
    fn parse(line: &str) -> Result<Self> {
        let numbers: Vec<usize> = line
            .split_whitespace()
            .take(5)
            .map(whole_number)
            .collect::<Result<_>>()?;
        let (nodes, links, form, weights) = match numbers[..] {
            [nodes, links] => (nodes, links, 0, 1),
            [
                nodes,
                links,
                form @ (0 | 1 | 10 | 11 | 100 | 101 | 110 | 111),
            ] => (nodes, links, form, 1),
            [nodes, links, form @ (10 | 11 | 110 | 111), weights @ ..1000] => {
                (nodes, links, form, weights)
            }
            _ => refuse!("expected the numbers of nodes and links, and perhaps a form such as 001"),
        };
        Ok(Self {
            nodes,
            links,
            skipped: form / 100 + form / 10 % 10 * weights,
            has_weights: form % 10 == 1,
        })
    }

    fn neighbours(self, line: &str) -> Result<Vec<(usize, f64)>> {
        let words: Vec<&str> = line.split_whitespace().skip(self.skipped).collect();
        let entry = |entry: &[&str]| match entry {
            [_] if self.has_weights => refuse!("a neighbour has no weight; is the file cut short?"),
            _ => Ok((
                whole_number(entry[0])?,
                number::weight(entry.get(1).copied())?,
            )),
        };
        words
            .chunks(1 + usize::from(self.has_weights))
            .map(entry)
            .collect()
    }
}

/// Whether the lines differ in length as a list's do not, and each that names another is named by it.
pub fn is_metis(head: &str) -> bool {
    let whole_lines = &head[..head.rfind('\n').unwrap_or(0)];
    let mut lines = whole_lines.lines().filter(|line| !line.starts_with('%'));
    let Some(Ok(header)) = lines.next().map(Header::parse) else {
        return false;
    };
    let lists = lines
        .take(SNIFFED_NODES.min(header.nodes))
        .map(|line| header.neighbours(line));
    let Ok(lists) = lists.collect::<Result<Vec<_>>>() else {
        return false;
    };

    let mut mutual = 0;
    for (node, list) in (1..).zip(&lists) {
        for &(other, _) in list {
            match lists.get(other.wrapping_sub(1)) {
                Some(back) if other != node && back.iter().any(|&(named, _)| named == node) => {
                    mutual += 1
                }
                None if (1..=header.nodes).contains(&other) => {}
                _ => return false,
            }
        }
    }
    let is_even = lists.iter().all(|list| list.len() == lists[0].len());
    mutual >= if is_even { 20 } else { 4 }
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("METIS");
    builder.declare_matrix();
    let mut header = None;
    let (mut node, mut ends) = (0, 0);
    lines.for_all(|line| {
        let is_blank = line.trim().is_empty();
        let form: Header = match header {
            _ if line.starts_with('%') => return Ok(()),
            Some(form) => form,
            None if is_blank => return Ok(()),
            None => return builder.declare_nodes(header.insert(Header::parse(line)?).nodes),
        };

        node += 1;
        for (neighbour, weight) in form.neighbours(line)? {
            ends += 1;
            builder.join(
                builder.declared(node)?,
                builder.declared(neighbour)?,
                Tie::valued(weight),
            )?;
        }
        Ok(())
    })?;

    match header {
        Some(Header { nodes, links, .. }) if node < nodes && ends / 2 < links => {
            refuse!(
                "{nodes} nodes are declared, but {node} have a line; the file is cut short, so copy it again"
            )
        }
        _ => Ok(()),
    }
}
