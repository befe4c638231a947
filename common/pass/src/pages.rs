//! Memory for a table that is read at random.

use std::ops::Range;

use bytemuck::Pod;
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;
/// From this size a table gets huge pages, or its readers would stall on the TLB.
const MAPPED_BYTES: usize = 4 << 20;

/// Items whose size divides a cache line's. The first begins one.
pub struct Pages<T>(Storage<T>);

enum Storage<T> {
    Heap {
        items: Vec<T>,
        aligned: Range<usize>,
    },
    Mapped(MmapMut),
}

impl<T: Pod> Pages<T> {
    /// Memory is committed only where it is written.
    pub fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        if bytes >= MAPPED_BYTES
            && let Ok(map) = MmapMut::map_anon(bytes)
        {
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            return Self(Storage::Mapped(map));
        }

        let items = vec![T::zeroed(); len + CACHE_LINE / size_of::<T>()];
        let start = items.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>();
        Self(Storage::Heap {
            items,
            aligned: start..start + len,
        })
    }

    pub fn of(items: impl ExactSizeIterator<Item = T>) -> Self {
        let mut pages = Self::zeros(items.len());
        for (place, item) in pages.items_mut().iter_mut().zip(items) {
            *place = item;
        }
        pages
    }

    #[inline]
    pub fn items(&self) -> &[T] {
        match &self.0 {
            Storage::Heap { items, aligned } => &items[aligned.clone()],
            Storage::Mapped(map) => bytemuck::cast_slice(map),
        }
    }

    #[inline]
    pub fn items_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap { items, aligned } => &mut items[aligned.clone()],
            Storage::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}
