//! Takes a fit or a checkpoint apart node by node, and puts it together again for any nodes.
//!
//! A value's *columns* are its matrices and vectors over nodes, and its *skeleton* is all the rest.
//! A node's *record* is its part of each column in turn, as little-endian words of four bytes.

use std::sync::Arc;

use mmsb_pass::Rows;

const WORD: usize = size_of::<u32>();

pub trait ColumnMap<'a> {
    fn rows(&mut self, rows: &'a Rows) -> Arc<Rows>;

    /// A vector with a word for each node, or with none.
    fn words(&mut self, words: &'a [u32]) -> Vec<u32>;

    fn numbers(&mut self, numbers: &'a [f32]) -> Vec<f32> {
        bytemuck::cast_vec(self.words(bytemuck::cast_slice(numbers)))
    }
}

pub trait ByNode: Sized {
    /// A copy with each column replaced, always in the same order.
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self;

    /// The skeleton, and the columns that it lacks.
    fn take_apart(&self) -> (Self, Columns<'_>) {
        let mut columns = Columns(Vec::new());
        (self.map_columns(&mut columns), columns)
    }
}

#[derive(Clone, Copy)]
enum Column<'a> {
    Rows(&'a Rows),
    Words(&'a [u32]),
}

impl Column<'_> {
    fn of(&self, node: usize) -> &[u8] {
        match self {
            Self::Rows(rows) => bytemuck::cast_slice(rows.row(node)),
            Self::Words([]) => &[],
            Self::Words(words) => bytemuck::bytes_of(&words[node]),
        }
    }
}

pub struct Columns<'a>(Vec<Column<'a>>);

impl<'a> ColumnMap<'a> for Columns<'a> {
    fn rows(&mut self, rows: &'a Rows) -> Arc<Rows> {
        self.0.push(Column::Rows(rows));
        Arc::new(Rows::zeros(0, rows.width()))
    }

    fn words(&mut self, words: &'a [u32]) -> Vec<u32> {
        self.0.push(Column::Words(words));
        Vec::new()
    }
}

impl Columns<'_> {
    /// Each column's words in a record. The holder of no node cannot know those of the vectors.
    pub fn widths(&self) -> Vec<u32> {
        let width = |column: &Column<'_>| match column {
            Column::Rows(rows) => rows.width() as u32,
            Column::Words(words) => u32::from(!words.is_empty()),
        };
        self.0.iter().map(width).collect()
    }

    /// Leaves out each matrix that is the very same as an earlier one, and returns those (later,
    /// earlier).
    pub fn drop_repeats(&mut self) -> Vec<(usize, usize)> {
        let mut repeats = Vec::new();
        for later in 0..self.0.len() {
            let is_same = |other: &Column<'_>| match (*other, self.0[later]) {
                (Column::Rows(a), Column::Rows(b)) => std::ptr::eq(a, b),
                _ => false,
            };
            if let Some(earlier) = self.0[..later].iter().position(is_same) {
                repeats.push((later, earlier));
                self.0[later] = Column::Words(&[]);
            }
        }
        repeats
    }

    /// Of the nodes at these rows.
    pub fn records(&self, nodes: impl ExactSizeIterator<Item = usize>) -> Vec<u8> {
        let mut records = Vec::with_capacity(nodes.len() * record_bytes(&self.widths()));
        for node in nodes {
            for column in &self.0 {
                records.extend_from_slice(column.of(node));
            }
        }
        records
    }
}

pub fn record_bytes(widths: &[u32]) -> usize {
    widths.iter().map(|&width| WORD * width as usize).sum()
}

enum Filled {
    Rows(Arc<Rows>),
    Words(Vec<u32>),
}

/// Gathers the records of so many nodes.
pub struct Assembly {
    columns: Vec<Filled>,
    widths: Vec<u32>,
    nodes: usize,
    filled: usize,
}

impl Assembly {
    /// `None` if the widths are not those of the skeleton. Memory is committed as records come.
    pub fn new(skeleton: &impl ByNode, widths: &[u32], nodes: usize) -> Option<Self> {
        let (_, Columns(empty)) = skeleton.take_apart();
        let room = |(column, &width): (&Column<'_>, &u32)| match (column, width as usize) {
            (Column::Rows(rows), 0) => Some(Filled::Rows(Arc::new(Rows::zeros(0, rows.width())))),
            (Column::Rows(rows), width) if width == rows.width() => {
                Some(Filled::Rows(Arc::new(Rows::zeros(nodes, width))))
            }
            (Column::Words(_), width @ (0 | 1)) => Some(Filled::Words(vec![0; nodes * width])),
            _ => None,
        };
        let columns = empty.iter().zip(widths).map(room).collect::<Option<_>>()?;
        (widths.len() == empty.len()).then(|| Self {
            columns,
            widths: widths.to_vec(),
            nodes,
            filled: 0,
        })
    }

    /// Takes the next nodes' records. `None` if they are not whole, or too many.
    #[must_use]
    pub fn push(&mut self, records: &[u8]) -> Option<()> {
        let record = record_bytes(&self.widths);
        let count = records.len().checked_div(record)?;
        if count * record != records.len() || self.filled + count > self.nodes {
            return None;
        }

        let mut start = 0;
        for (column, &width) in self.columns.iter_mut().zip(&self.widths) {
            let length = WORD * width as usize;
            let (bytes, stride): (&mut [u8], _) = match column {
                _ if width == 0 => continue,
                Filled::Words(words) => (bytemuck::cast_slice_mut(words), WORD),
                Filled::Rows(rows) => {
                    let stride = WORD * rows.stride();
                    (
                        bytemuck::cast_slice_mut(Arc::get_mut(rows)?.padded_mut()),
                        stride,
                    )
                }
            };
            let unfilled = bytes.chunks_exact_mut(stride).skip(self.filled);
            for (row, record) in unfilled.zip(records.chunks_exact(record)) {
                row[..length].copy_from_slice(&record[start..][..length]);
            }
            start += length;
        }
        self.filled += count;
        Some(())
    }

    /// The skeleton with these columns. `None` if records are lacking. `repeats` are those that
    /// [`Columns::drop_repeats`] left out.
    pub fn finish<T: ByNode>(mut self, skeleton: &T, repeats: &[(usize, usize)]) -> Option<T> {
        for &(later, earlier) in repeats {
            let Filled::Rows(rows) = self.columns.get(earlier)? else {
                return None;
            };
            *self.columns.get_mut(later)? = Filled::Rows(Arc::clone(rows));
        }
        let is_whole = self.filled == self.nodes || record_bytes(&self.widths) == 0;
        is_whole.then(|| skeleton.map_columns(&mut self.columns.into_iter()))
    }
}

impl<'a> ColumnMap<'a> for std::vec::IntoIter<Filled> {
    fn rows(&mut self, empty: &'a Rows) -> Arc<Rows> {
        match self.next() {
            Some(Filled::Rows(rows)) => rows,
            _ => Arc::new(empty.clone()),
        }
    }

    fn words(&mut self, _: &'a [u32]) -> Vec<u32> {
        match self.next() {
            Some(Filled::Words(words)) => words,
            _ => Vec::new(),
        }
    }
}
