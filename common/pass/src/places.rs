//! Packs together the rows that some bands touch. Their neighbours are scattered over all nodes, so a worker that kept
//! each row at its node's number would need memory for the whole matrix.

use crate::band::Band;

/// Where each node's row lies. A node keeps its place for as long as this lasts.
#[derive(Debug)]
pub struct Places {
    /// One more than the place, or 0.
    of_node: Vec<u32>,
    taken: u32,
}

impl Places {
    pub fn new(nodes: usize) -> Self {
        Self {
            of_node: vec![0; nodes],
            taken: 0,
        }
    }

    /// Gives a place to each row that the band reads, and has the band read it there. `None` if it names a node past
    /// the last.
    pub fn pack(&mut self, mut band: Band) -> Option<Band> {
        band.places = Some(
            band.nodes
                .clone()
                .map(|node| self.take(node))
                .collect::<Option<_>>()?,
        );
        for lists in band
            .sides
            .iter_mut()
            .flat_map(|side| [&mut side.links, &mut side.exceptions])
        {
            for neighbour in &mut lists.neighbours {
                *neighbour = self.take(*neighbour)?;
            }
        }
        Some(band)
    }

    #[inline]
    fn take(&mut self, node: u32) -> Option<u32> {
        let slot = self.of_node.get_mut(node as usize)?;
        let is_new = u32::from(*slot == 0);
        self.taken += is_new;
        *slot += is_new * self.taken;
        Some(*slot - 1)
    }

    #[inline]
    pub fn of(&self, node: usize) -> Option<usize> {
        self.of_node
            .get(node)?
            .checked_sub(1)
            .map(|place| place as usize)
    }

    /// How many rows have places. They are the first so many.
    pub fn taken(&self) -> usize {
        self.taken as usize
    }
}
