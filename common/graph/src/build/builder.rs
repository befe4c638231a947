//! Takes a network's nodes and rows, and what its source declares of them.

use std::ops::RangeInclusive;

use super::described::Described;
use super::modes::{Modes, Naming};
use super::nodes::{Node, Nodes};
use super::rows::{Listing, Tie};
use crate::error::{Result, refuse};
use crate::side::NodeTable;
use crate::time::Clock;
use crate::{Mode, ReadError, ReadOptions, Reading, Unlisted, limits};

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
    pub(super) nodes: Nodes,
    pub(super) listing: Listing,
    pub(super) modes: Modes,
    pub(super) described: Described,
    /// Tables of nodes that were not read from a file, each with the mode that it is for.
    pub(super) tables: Vec<(NodeTable, Option<Mode>)>,
    pub(super) declared_nodes: usize,
    /// The numbers of the declared nodes in each mode.
    pub(super) declared_modes: Option<[RangeInclusive<usize>; 2]>,
    pub(super) declared_direction: Option<bool>,
    pub(super) is_matrix: bool,
    /// Why the options were refused, or why [`Builder::node`] could not add a node.
    pub(super) deferred_error: Option<ReadError>,
}

impl Builder {
    /// Of `options`, those apply that say what links mean, and those of times and attributes.
    pub fn new(options: &ReadOptions) -> Self {
        Self::with_node_limit(options, limits::MOST_NODES)
    }

    /// A builder that refuses more than `most` nodes, if that is below [`MOST_NODES`](crate::MOST_NODES).
    pub fn with_node_limit(options: &ReadOptions, most: usize) -> Self {
        let clock = Clock::new(options);
        let mut listing = Listing::default();
        listing.clock = clock.clone().unwrap_or(None);

        Self {
            options: options.clone(),
            reading: Reading::default(),
            nodes: Nodes::new(most),
            listing,
            modes: Modes::default(),
            described: Described::default(),
            tables: Vec::new(),
            declared_nodes: 0,
            declared_modes: None,
            declared_direction: None,
            is_matrix: false,
            deferred_error: clock.err(),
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
        self.is_matrix = true;
    }

    /// Says, before any row, that each link joins two kinds of node.
    pub fn declare_two_modes(&mut self, naming: Naming) {
        self.listing.two_mode = true;
        self.modes.naming = naming;
    }

    /// Says which kind a node is of, if there are two. It then has a place there even with no link.
    pub fn declare_mode(&mut self, node: Node, mode: Mode) {
        self.modes.declare(node.0, mode);
    }

    /// Declares so many sources, numbered from 1, and that the other declared nodes are targets.
    pub(crate) fn declare_first_mode(&mut self, sources: usize) {
        self.declare_two_modes(Naming::ById);
        self.declared_modes = Some([1..=sources, sources + 1..=self.declared_nodes]);
    }

    /// Declares so many sources and so many targets, each numbered from 1.
    pub(crate) fn declare_numbered_modes(&mut self, sizes: [usize; 2]) {
        self.declare_two_modes(Naming::ByEnd);
        self.declared_modes = Some(sizes.map(|size| 1..=size));
    }

    /// Gives a node some attributes, by their names.
    pub(crate) fn describe_node<'a>(
        &mut self,
        node: Node,
        values: impl Iterator<Item = (&'a str, &'a str)>,
    ) {
        self.described.add(node.0, values);
    }

    /// Forgets an attribute of [`Builder::describe_node`].
    pub(crate) fn drop_attribute(&mut self, name: &str) {
        self.described
            .columns
            .retain(|column| !column.name.eq_ignore_ascii_case(name));
    }

    /// Adds attributes as [`ReadOptions::nodes`] would: for the nodes of one mode, or for any.
    pub fn add_table(&mut self, table: NodeTable, mode: Option<Mode>) {
        self.tables.push((table, mode));
    }

    /// The node of this name. It is part of the network even if it gets no link.
    ///
    /// Past the limit on nodes, the result stands for no node, and [`Builder::finish`] refuses the network.
    pub fn node(&mut self, name: &str) -> Node {
        self.try_node(name).unwrap_or_else(|error| {
            self.deferred_error = Some(error);
            Node(0)
        })
    }

    /// [`Builder::node`] for a reader, which can stop at once.
    pub(crate) fn try_node(&mut self, name: &str) -> Result<Node> {
        self.nodes.add(name).map(Node)
    }

    /// Adds the nodes `1` to `count`, and returns them in that order.
    ///
    /// # Errors
    /// If `count` is past the limit.
    pub fn numbered_nodes(&mut self, count: usize) -> Result<Vec<Node>> {
        self.check_declared(count)?;
        let keys = (1..=count as u32).map(|number| self.nodes.add_number(number));
        Ok(keys.map(Node).collect())
    }

    /// Adds one row.
    ///
    /// # Errors
    /// If the value lies outside its relation's family, or there are too many nodes.
    pub fn link(&mut self, source: &str, target: &str, tie: Tie) -> Result<()> {
        let source = self.try_node(source)?;
        let target = self.try_node(target)?;
        self.join(source, target, tie)
    }

    /// [`Builder::link`] for nodes that this builder has returned.
    ///
    /// # Errors
    /// If the value lies outside its relation's family.
    #[inline]
    pub fn join(&mut self, source: Node, target: Node, tie: Tie) -> Result<()> {
        let families = &self.options.values;
        self.listing.push(families, source.0, target.0, tie)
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

        let count = nodes.len();
        for (source, target, value) in rows {
            if source >= count || target >= count {
                refuse!("the pair ({source}, {target}) is out of range for {count} nodes");
            }
            if let Err(error) = self.join(nodes[source], nodes[target], Tie { value, ..like }) {
                refuse!("at ({source}, {target}), {error}");
            }
        }
        Ok(())
    }

    /// Declares a layer, which then exists even if it gets no link.
    ///
    /// # Errors
    /// If there are too many layers, or the options were refused.
    pub fn layer(&mut self, relation: &str, replicate: &str) -> Result<()> {
        if let Some(error) = &self.deferred_error {
            return Err(error.clone());
        }

        let families = &self.options.values;
        let like = Tie {
            relation,
            replicate,
            ..Tie::LINK
        };
        self.listing.layer_of(families, like)?;
        Ok(())
    }

    /// Gives a node that was known by an id the name that users will see.
    pub(crate) fn label(&mut self, node: Node, label: String) {
        self.nodes.label(node.0, label);
    }

    /// Takes a header's word for the nodes `1` to `count`. Nothing is allocated until the rows have been seen.
    pub(crate) fn declare_nodes(&mut self, count: usize) -> Result<()> {
        self.check_declared(count)?;
        self.declared_nodes = count;
        Ok(())
    }

    fn check_declared(&self, count: usize) -> Result<()> {
        let limit = limits::DECLARED_NODES;
        if count > limit {
            refuse!("{count} nodes are declared, and the limit is {limit}; check the size");
        }
        self.nodes.check_count(count)
    }

    /// One of the nodes of [`Builder::declare_nodes`].
    #[inline]
    pub(crate) fn declared(&self, number: usize) -> Result<Node> {
        let size = self.declared_nodes;
        if !(1..=size).contains(&number) {
            refuse!("node {number} is outside 1 to {size}; correct it or the declared size");
        }
        Ok(Node(number as u32))
    }

    /// Adds a cell of a full matrix. Its zeros take no memory unless they differ from unlisted pairs.
    #[inline]
    pub(crate) fn cell(&mut self, row: Node, column: Node, tie: Tie) -> Result<()> {
        if tie.value == 0.0 && self.options.unlisted == Unlisted::Zero {
            return Ok(());
        }
        self.join(row, column, tie)
    }
}
