//! What the comments at the top of a SNAP or KONECT file declare.

#[derive(Default)]
pub struct Declared {
    pub directed: Option<bool>,
    /// KONECT numbers the two sides of a bipartite network separately, each from 1.
    pub bipartite: bool,
    /// The number of rows.
    pub rows: Option<usize>,
}

pub fn declared(comments: &[String]) -> Declared {
    let mut declared = Declared::default();
    for (comment, order) in comments.iter().zip(0..) {
        let text = comment
            .trim_start_matches(['#', '%', ' ', '\t'])
            .to_lowercase();
        let words: Vec<&str> = text
            .split([' ', '\t', ':', ','])
            .filter(|word| !word.is_empty())
            .take(5)
            .collect();
        let konect = order == 0 && comment.starts_with('%');
        match words[..] {
            ["sym" | "bip", ..] if konect => {
                (declared.directed, declared.bipartite) = (Some(false), words[0] == "bip")
            }
            ["asym", ..] if konect => declared.directed = Some(true),
            [way @ ("directed" | "undirected")]
            | [way @ ("directed" | "undirected"), "graph" | "network", ..] => {
                declared.directed.get_or_insert(way == "directed");
            }
            [rows, _, _] if order == 1 && comment.starts_with('%') => {
                declared.rows = rows.parse().ok()
            }
            ["nodes", _, "edges", rows] => declared.rows = rows.parse().ok(),
            _ => {}
        }
    }
    declared
}
