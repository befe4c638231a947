//! Collects nodes and rows from any source, and makes a [`Network`](crate::Network) of them by one set of rules.

mod direction;
mod finish;
mod interner;
mod lookalikes;
mod missing;
mod nodes;
mod part;
mod rows;
mod settle;
mod sort;

pub use nodes::Node;
pub(crate) use part::Part;
pub use rows::Tie;

use crate::error::{Result, refuse};
use crate::{ReadError, ReadOptions, Reading, Unlisted, limits};

/// Builds a network from rows in any order; the result does not depend on that order.
///
/// ```
/// use mmsb_graph::{Builder, ReadOptions, Tie};
///
/// let mut builder = Builder::new(&ReadOptions::default());
/// builder.link("oak", "ash", Tie::LINK)?;
/// builder.node("elm");
/// let (network, reading) = builder.finish()?;
/// assert_eq!((network.names.get(0), reading.edges, reading.isolated), ("ash", 1, 1));
/// # Ok::<(), mmsb_graph::ReadError>(())
/// ```
pub struct Builder {
    pub(crate) options: ReadOptions,
    pub(crate) reading: Reading,
    nodes: nodes::Nodes,
    listing: rows::Listing,
    declared_nodes: usize,
    declared_direction: Option<bool>,
    form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    List,
    Matrix,
}

impl Builder {
    /// Of `options`, the direction, value families, `unlisted` and `missing` apply.
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            options: options.clone(),
            reading: Reading::default(),
            nodes: nodes::Nodes::default(),
            listing: rows::Listing::default(),
            declared_nodes: 0,
            declared_direction: None,
            form: Form::List,
        }
    }

    /// Names the kind of input, for [`Reading::format`].
    pub fn describe(&mut self, format: &str) {
        format.clone_into(&mut self.reading.format);
    }

    /// Records the direction that the input declares. [`ReadOptions::directed`] overrides it.
    pub fn declare_directed(&mut self, directed: bool) {
        self.declared_direction = Some(directed);
    }

    /// Says that the rows are a matrix's cells, so that the network is directed unless they are symmetric.
    pub fn declare_matrix(&mut self) {
        self.form = Form::Matrix;
    }

    /// The node of this name. It is part of the network even if it gets no link.
    pub fn node(&mut self, name: &str) -> Node {
        Node(self.nodes.add(name))
    }

    /// Adds the nodes `1` to `count`, and returns them in that order.
    ///
    /// # Errors
    /// If `count` is past the limit.
    pub fn numbered_nodes(&mut self, count: usize) -> Result<Vec<Node>> {
        within_limit(count)?;
        Ok((1..=count as u32)
            .map(|number| Node(self.nodes.add_number(number)))
            .collect())
    }

    /// Adds one row.
    ///
    /// # Errors
    /// If the value lies outside its relation's family.
    pub fn link(&mut self, source: &str, target: &str, tie: Tie) -> Result<()> {
        let (source, target) = (self.node(source), self.node(target));
        self.join(source, target, tie)
    }

    /// [`Builder::link`] for nodes that this builder has returned.
    ///
    /// # Errors
    /// If the value lies outside its relation's family.
    #[inline]
    pub fn join(&mut self, source: Node, target: Node, tie: Tie) -> Result<()> {
        self.listing
            .push(&self.options.values, source.0, target.0, tie)
    }

    /// Adds many rows to the layer that `like` names. Each is two indices into `nodes`, and a value.
    ///
    /// # Errors
    /// If an index is out of range, or a value lies outside its relation's family.
    pub fn extend(
        &mut self,
        nodes: &[Node],
        rows: impl IntoIterator<Item = (usize, usize, f64)>,
        like: Tie,
    ) -> Result<()> {
        self.layer(like.relation, like.replicate)?;
        rows.into_iter().try_for_each(|(source, target, value)| {
            let (Some(&p), Some(&q)) = (nodes.get(source), nodes.get(target)) else {
                refuse!(
                    "the pair ({source}, {target}) is out of range for {} nodes",
                    nodes.len()
                );
            };
            let named = |error| ReadError::new(format!("at ({source}, {target}), {error}"));
            self.join(p, q, Tie { value, ..like }).map_err(named)
        })
    }

    /// Declares a layer, which then exists even if it gets no link.
    ///
    /// # Errors
    /// If there are too many layers.
    pub fn layer(&mut self, relation: &str, replicate: &str) -> Result<()> {
        self.listing
            .layer(&self.options.values, relation, replicate)
            .map(drop)
    }

    /// Gives a node that was known by an id the name that users will see.
    pub(crate) fn label(&mut self, node: Node, label: String) {
        self.nodes.label(node.0, label);
    }

    /// Takes a header's word for the nodes `1` to `count`. Nothing is allocated until the rows have been seen.
    pub(crate) fn declare_nodes(&mut self, count: usize) -> Result<()> {
        within_limit(count)?;
        self.declared_nodes = count;
        Ok(())
    }

    /// One of the nodes of [`Builder::declare_nodes`].
    #[inline]
    pub(crate) fn declared(&self, number: usize) -> Result<Node> {
        if !(1..=self.declared_nodes).contains(&number) {
            refuse!(
                "node {number} is outside 1 to {}; correct it or the declared size",
                self.declared_nodes
            );
        }
        Ok(Node(number as u32))
    }

    /// Adds a cell of a full matrix. Its zeros take no memory unless they differ from unlisted pairs.
    #[inline]
    pub(crate) fn cell(&mut self, row: Node, column: Node, tie: Tie) -> Result<()> {
        if tie.value == 0.0 && self.options.unlisted == Unlisted::Zero {
            Ok(())
        } else {
            self.join(row, column, tie)
        }
    }
}

fn within_limit(nodes: usize) -> Result<()> {
    if nodes > limits::DECLARED_NODES {
        refuse!(
            "{nodes} nodes are declared, and the limit is {}; check the size",
            limits::DECLARED_NODES
        );
    }
    Ok(())
}
