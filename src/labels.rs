//! Known labels of nodes, in memory.

/// The rows of a `node,label` table. A node may have several, or none.
///
/// It is collected from `(node, label)`, or from `(node, label, weight)` where a node's labels count unequally.
///
/// ```
/// let labels: mmsb::Labels = [(1, "instructor"), (34, "president")].into_iter().collect();
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Labels(pub(crate) Vec<(String, String, f64)>);

impl<N: ToString, L: ToString> FromIterator<(N, L)> for Labels {
    fn from_iter<I: IntoIterator<Item = (N, L)>>(rows: I) -> Self {
        rows.into_iter()
            .map(|(node, label)| (node, label, 1.0))
            .collect()
    }
}

impl<N: ToString, L: ToString> FromIterator<(N, L, f64)> for Labels {
    fn from_iter<I: IntoIterator<Item = (N, L, f64)>>(rows: I) -> Self {
        let owned =
            |(node, label, weight): (N, L, f64)| (node.to_string(), label.to_string(), weight);
        Self(rows.into_iter().map(owned).collect())
    }
}
