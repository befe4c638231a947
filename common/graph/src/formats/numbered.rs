//! A matrix whose rows and columns have only numbers. If it is not square, they are two kinds of node.

use crate::error::{Result, refuse};
use crate::source::SparseMatrix;
use crate::{Builder, Node, Tie, limits};

pub struct Sides {
    pub shape: [usize; 2],
    pub are_two: bool,
}

impl Sides {
    pub fn declare(shape: [usize; 2], builder: &mut Builder) -> Result<Self> {
        let [rows, columns] = shape;
        let are_two = builder.options.two_mode.unwrap_or(rows != columns);
        builder.declare_matrix();
        builder.declare_nodes(rows.max(columns))?;
        if are_two {
            builder.declare_numbered_modes(shape);
        }
        Ok(Self { shape, are_two })
    }

    /// The nodes of a cell, whose row and column count from 1.
    pub fn nodes(&self, [row, column]: [usize; 2], builder: &Builder) -> Result<[Node; 2]> {
        let [rows, columns] = self.shape;
        for (number, size) in [(row, rows), (column, columns)] {
            if !(1..=size).contains(&number) {
                refuse!("node {number} is outside 1 to {size}; correct it or the declared size");
            }
        }

        Ok([builder.declared(row)?, builder.declared(column)?])
    }

    /// Numbers each side from `first`. It waits for the matrix's `entries`, which bound the nodes.
    pub fn name(&self, first: usize, entries: usize, builder: &mut Builder) -> Result<()> {
        let [rows, columns] = self.shape;
        if rows.max(columns) > limits::FREE_NODES + limits::NODES_PER_ROW * entries {
            refuse!(
                "{rows} × {columns} nodes are declared for only {entries} entries; correct the size"
            );
        }
        if first != 1 {
            for (name, number) in (first..).zip(1..=rows.max(columns)) {
                builder.label(builder.declared(number)?, name.to_string());
            }
        }
        Ok(())
    }
}

/// Nodes are named from 0, as SciPy counts them.
pub fn read_sparse(matrix: &SparseMatrix, builder: &mut Builder) -> Result<()> {
    builder.describe("SciPy sparse matrix");
    let sides = Sides::declare(matrix.shape, builder)?;
    for ((&row, &column), &value) in matrix.rows.iter().zip(&matrix.columns).zip(&matrix.values) {
        let [row, column] =
            sides.nodes([row, column].map(|index| index.saturating_add(1)), builder)?;
        builder.cell(row, column, Tie::valued(value))?;
    }
    sides.name(0, matrix.values.len(), builder)
}
