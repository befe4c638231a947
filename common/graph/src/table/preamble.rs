//! What the comments at the top of a SNAP or KONECT file declare.

#[derive(Default)]
pub struct Declared {
    pub directed: Option<bool>,
    /// KONECT numbers the two sides of a bipartite network separately, each from 1.
    pub bipartite: bool,
    /// The number of rows.
    pub rows: Option<usize>,
}

/// One more word than any declaration has, so that a longer line matches none by its length.
const WORDS_READ: usize = 5;

pub fn declared(comments: &[String]) -> Declared {
    let mut declared = Declared::default();
    for (order, comment) in comments.iter().enumerate() {
        let text = comment.trim_start_matches(['#', '%', ' ', '\t']);
        let text = text.to_lowercase();
        let words: Vec<&str> = text
            .split([' ', '\t', ':', ','])
            .filter(|word| !word.is_empty())
            .take(WORDS_READ)
            .collect();

        // KONECT gives the kind of network on the first line, and its sizes on the second.
        let konect_line = comment.starts_with('%').then_some(order + 1);
        match words[..] {
            [kind @ ("sym" | "asym" | "bip"), ..] if konect_line == Some(1) => {
                declared.directed = Some(kind == "asym");
                declared.bipartite = kind == "bip";
            }
            [way @ ("directed" | "undirected")]
            | [way @ ("directed" | "undirected"), "graph" | "network", ..] => {
                declared.directed.get_or_insert(way == "directed");
            }
            [rows, _, _] if konect_line == Some(2) => declared.rows = rows.parse().ok(),
            ["nodes", _, "edges", rows] => declared.rows = rows.parse().ok(),
            _ => {}
        }
    }
    declared
}
