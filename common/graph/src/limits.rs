//! Bounds on what a file may ask of the reader. `docs/input.md` states them.

/// Bytes in a line, a quoted field, or one piece of XML or GML.
pub const LINE: usize = LINE_MIB << 20;
pub const LINE_MIB: usize = 16;
/// Fields in a row.
pub const COLUMNS: usize = 500_000;
/// Levels of XML elements, GML lists or DOT subgraphs.
pub const NESTING: usize = 100;
/// Compressed data may grow to this many bytes whatever its own size,
pub const FREE_EXPANSION: u64 = 32 << 20;
/// and past that to this many times its own size.
pub const EXPANSION: u64 = 500;
/// Layers of compression and archives around a file, as in a zip that holds a .tar.gz.
pub const PACKING_LAYERS: usize = 3;
/// Nodes in a network. While it is read, each node has a key of 31 bits, and 2²⁷ of those keys are kept for names that
/// are small numbers.
pub const MOST_NODES: usize = 2_000_000_000;
/// Nodes that a header may declare.
pub const DECLARED_NODES: usize = 100_000_000;
/// A header's word is taken for this many nodes,
pub const FREE_NODES: usize = 1_000_000;
/// and for this many more with each row that the file really holds.
pub const NODES_PER_ROW: usize = 100;
/// Cells in the rectangle that a sheet's contents span.
pub const SHEET_CELLS: usize = 100_000_000;
/// Attributes of the nodes, from one file.
pub const ATTRIBUTES: usize = 256;

/// Relations times their replicates or their steps in time.
pub const LAYERS: usize = 10_000;

/// The most that `packed` bytes may unpack to.
pub fn expanded(packed: u64) -> u64 {
    packed.saturating_mul(EXPANSION).max(FREE_EXPANSION)
}
