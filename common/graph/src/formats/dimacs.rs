//! The formats of the DIMACS challenges: `p KIND NODES LINKS`, and then `a` for each arc or `e` for each edge.

use crate::error::{Result, refuse};
use crate::input::Lines;
use crate::table::number::{self, whole_number};
use crate::{Builder, Tie};

fn is_comment(line: &str) -> bool {
    matches!(line.split_whitespace().next(), None | Some("c"))
}

pub fn is_dimacs(head: &str) -> bool {
    let first = head.lines().find(|line| !is_comment(line)).unwrap_or("");
    match first.split_whitespace().take(5).collect::<Vec<_>>()[..] {
        ["p", kind, nodes, links] => {
            kind.starts_with(char::is_alphabetic)
                && [nodes, links]
                    .iter()
                    .all(|size| size.parse::<u64>().is_ok())
        }
        _ => false,
    }
}

pub fn read(lines: &mut Lines, builder: &mut Builder) -> Result<()> {
    builder.describe("DIMACS");
    let mut declared = None;
    let mut found = 0;
    lines.for_each(|line| {
        let words: Vec<&str> = line.split_whitespace().take(7).collect();
        let (ends, value, directed) = match (&words[..], declared) {
            (["p", _, nodes, links], None) => {
                declared = Some(whole_number(links)?);
                return builder.declare_nodes(whole_number(nodes)?);
            }
            (["c" | "n" | "v" | "d" | "x", ..], _) => return Ok(()),
            (&["e", source, target, ref rest @ ..], Some(_)) => {
                ([source, target], rest.first(), Some(false))
            }
            // A road is two arcs, so the direction is judged as a list's is. With bounds and a cost, the capacity is second.
            (&["a", source, target, ref rest @ ..], Some(_)) => (
                [source, target],
                rest.get(usize::from(rest.len() == 3)),
                None,
            ),
            (&[source, target], Some(_)) => ([source, target], None, None),
            _ => {
                refuse!("expected `p KIND NODES LINKS`, and below it lines that begin with a or e")
            }
        };

        found += 1;
        let [source, target] = ends.map(|end| builder.declared(whole_number(end)?));
        // The value is a length, and a link of no length is one still.
        let value = number::weight(value.copied())?;
        let value = if value == 0.0 {
            f32::MIN_POSITIVE.into()
        } else {
            value
        };
        builder.join(
            source?,
            target?,
            Tie {
                directed,
                ..Tie::valued(value)
            },
        )
    })?;

    // Some files count each edge twice.
    if let Some(links) = declared.filter(|&links| links > found && links != 2 * found) {
        refuse!(
            "{links} links are declared, but {found} were found; the file is cut short, so copy it again"
        );
    }
    Ok(())
}
