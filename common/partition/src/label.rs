//! Labels in as few bytes as their groups allow. A sweep reads them at random, so it runs at the speed of
//! the cache that they fit in.

use crate::partition::Partition;

pub(crate) trait Label: Copy + Send + Sync + Into<u32> {
    /// The group's number must fit.
    fn of(group: u32) -> Self;

    #[inline]
    fn index(self) -> usize {
        self.into() as usize
    }

    fn all(partition: &Partition) -> Vec<Self> {
        partition.labels().iter().copied().map(Self::of).collect()
    }
}

impl Label for u8 {
    #[inline]
    fn of(group: u32) -> Self {
        group as Self
    }
}

impl Label for u16 {
    #[inline]
    fn of(group: u32) -> Self {
        group as Self
    }
}

impl Label for u32 {
    #[inline]
    fn of(group: u32) -> Self {
        group
    }
}
