//! LGL, as igraph writes it: `# node`, and then one neighbour a line, perhaps with a weight.

use foldhash::HashSet;

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number;
use crate::{Builder, Tie};

/// The lines that are looked at, and the nodes that they must begin.
const SNIFFED_LINES: usize = 2000;
const LEAST_HEADINGS: usize = 3;

fn heading(line: &str) -> Option<&str> {
    let name = line.strip_prefix('#')?.trim();
    (name.split_whitespace().count() == 1).then_some(name)
}

/// Whether the lines that look like comments name nodes: they lie among the rows, and come again in those.
pub fn is_lgl(head: &str) -> bool {
    let lines: Vec<&str> = head
        .lines()
        .filter(|line| !line.trim().is_empty())
        .take(SNIFFED_LINES)
        .collect();
    let rows = || lines.iter().filter(|line| heading(line).is_none());
    let is_neighbour = |line: &&str| {
        let mut words = line.split_whitespace().skip(1);
        !line.starts_with('#')
            && words.next().is_none_or(number::is_number)
            && words.next().is_none()
    };
    let neighbours: HashSet<&str> = rows()
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    let headings: Vec<&str> = lines.iter().filter_map(|line| heading(line)).collect();
    let known = headings
        .iter()
        .filter(|name| neighbours.contains(*name))
        .count();

    // In a list with comments such as `# 2`, a first column would repeat between two of them.
    let is_distinct = |group: &[&str]| {
        let mut seen = HashSet::default();
        group
            .iter()
            .all(|line| seen.insert(line.split_whitespace().next()))
    };
    lines.first().is_some_and(|line| heading(line).is_some())
        && headings.len() >= LEAST_HEADINGS
        && 4 * known >= headings.len()
        && rows().all(is_neighbour)
        && lines.split(|line| heading(line).is_some()).all(is_distinct)
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("LGL");
    let mut source = None;
    lines.for_each(|line| {
        if let Some(name) = heading(line) {
            source = Some(builder.try_node(name)?);
            return Ok(());
        }

        let mut words = line.split_whitespace();
        let (Some(source), Some(target), weight, None) = (source, words.next(), words.next(), words.next()) else {
            refuse!("expected `# node`, or below that a neighbour and perhaps a weight; if this is not LGL, give --format");
        };
        let target = builder.try_node(target)?;
        builder.join(source, target, Tie::valued(number::weight(weight)?))
    })
}
