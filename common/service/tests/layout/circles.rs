//! Finds the circles among imports.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

pub struct Place {
    pub file: String,
    /// The folder or file of the top-level module that holds it.
    pub top_level: String,
}

pub struct Import {
    pub from: Place,
    pub to: Place,
    /// As it is written.
    pub path: String,
}

/// Files or top-level modules that all reach each other.
pub struct Circle {
    pub members: Vec<String>,
    /// What each member takes from each other.
    imports: BTreeMap<(String, String), BTreeSet<String>>,
}

/// The circles among files, and then the further ones among top-level modules.
pub fn find(imports: &[Import]) -> Vec<Circle> {
    let mut circles = among(imports, |place| &place.file);
    for circle in among(imports, |place| &place.top_level) {
        if circles.iter().all(|known| known.members != circle.members) {
            circles.push(circle);
        }
    }
    circles
}

fn among(imports: &[Import], name: fn(&Place) -> &String) -> Vec<Circle> {
    let mut edges: BTreeMap<&String, BTreeSet<&String>> = BTreeMap::new();
    for import in imports {
        let targets = edges.entry(name(&import.from)).or_default();
        targets.insert(name(&import.to));
    }

    let mut groups = BTreeSet::new();
    for &start in edges.keys() {
        let mut group = reachable(&edges, start);
        group.retain(|other| reachable(&edges, other).contains(start));
        if group.len() > 1 {
            groups.insert(group);
        }
    }

    let mut circles = Vec::new();
    for group in groups {
        let mut circle = Circle {
            members: group.iter().copied().cloned().collect(),
            imports: BTreeMap::new(),
        };
        for import in imports {
            let from = name(&import.from);
            let to = name(&import.to);
            if from != to && group.contains(from) && group.contains(to) {
                let paths = circle.imports.entry((from.clone(), to.clone()));
                paths.or_default().insert(import.path.clone());
            }
        }
        circles.push(circle);
    }
    circles
}

fn reachable<'a>(
    edges: &BTreeMap<&'a String, BTreeSet<&'a String>>,
    start: &'a String,
) -> BTreeSet<&'a String> {
    let mut seen = BTreeSet::new();
    let mut waiting = vec![start];
    while let Some(next) = waiting.pop() {
        if seen.insert(next) {
            waiting.extend(edges.get(next).into_iter().flatten());
        }
    }
    seen
}

impl fmt::Display for Circle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "a circle of imports: {}", self.members.join(", "))?;
        for ((from, to), paths) in &self.imports {
            let examples: Vec<&str> = paths.iter().take(3).map(String::as_str).collect();
            writeln!(out, "    {from} -> {to} ({})", examples.join(", "))?;
        }
        Ok(())
    }
}
