//! The tables that only some models write. A model describes them, and its caller writes them.

use mmsb_graph::Network;

use crate::results::Fit;

/// Takes a table's cells from left to right.
pub trait RowWriter {
    /// Text that may come from the user.
    fn name(&mut self, name: &str);

    fn number(&mut self, number: f64);

    fn end_row(&mut self);
}

/// A CSV file of the output directory. Its columns are part of the stable interface.
#[derive(Clone, Copy, Debug)]
pub struct ExtraFile {
    pub name: &'static str,
    pub table: for<'a> fn(&'a Network, &'a Fit) -> NodeTable<'a>,
}

/// A table that is written node by node.
pub struct NodeTable<'a> {
    pub header: Vec<&'a str>,
    /// How many times it goes through the nodes.
    pub rounds: usize,
    /// How many rows a node has each time.
    pub rows_a_node: usize,
    pub write: NodeRows<'a>,
}

/// Writes one node's rows, given the round and the node.
pub type NodeRows<'a> = Box<dyn Fn(usize, usize, &mut dyn RowWriter) + Sync + 'a>;
