//! How a plan's blocks are best leased: in what order, and how many at a time.

use std::mem::{Discriminant, discriminant};
use std::ops::Range;

use mmsb_pass::{Block, Inner, Input, Kernel, Plan};

use crate::ledger::{Granularity, Workload};

/// Keeps a lease's answer small, so that summing overlaps with computing.
const ANSWER_BYTES: usize = 16 << 20;
/// Neighbouring tiles share rows, so their sum is several times smaller than they are apart.
const TILE_SHARING: usize = 4;

/// Passes of one kind over one plan take about the same time.
#[derive(PartialEq, Eq, Hash)]
pub struct PassKind {
    kernel: Discriminant<Kernel>,
    inner: Option<Discriminant<Inner>>,
    width: usize,
}

impl PassKind {
    pub fn of(input: &Input) -> Self {
        let inner = match &input.kernel {
            Kernel::AllPairs(kernel) => Some(discriminant(&kernel.inner)),
            _ => None,
        };
        Self {
            kernel: discriminant(&input.kernel),
            inner,
            width: input.rows.width(),
        }
    }
}

/// Tiles go in Z order, so that a run of m of them is nearly square and touches about 2√m spans of rows, not m.
pub fn workload_of(plan: &Plan) -> Workload {
    let blocks = plan.blocks();
    let mut order = Vec::from_iter(0..blocks.len());

    if let Some(side) = tile_side(plan) {
        let side = side.max(1) as u32;
        order.sort_by_cached_key(|&index| {
            let [sources, targets] = sources_and_targets(&blocks[index]);
            z_order(sources.start / side, targets.start / side)
        });
    }

    Workload {
        costs: blocks.iter().map(Block::cost).collect(),
        order,
        ..Workload::default()
    }
}

pub fn granularity_of(plan: &Plan, input: &Input) -> Granularity {
    let answer_bytes = match tile_side(plan) {
        Some(side) => 2 * side * input.rows.width() * size_of::<i64>() / TILE_SHARING,
        None => {
            let band_nodes = plan.nodes().div_ceil(plan.blocks().len().max(1));
            band_nodes * input.rows.stride() * size_of::<f32>()
        }
    };
    Granularity::Blocks {
        most: ANSWER_BYTES / answer_bytes.max(1),
    }
}

/// The nodes along one side of a whole tile; `None` for a plan of bands.
fn tile_side(plan: &Plan) -> Option<usize> {
    let first @ Block::Tile(_) = plan.blocks().first()? else {
        return None;
    };
    let [sources, _] = sources_and_targets(first);
    Some(sources.len())
}

fn sources_and_targets(tile: &Block) -> [Range<u32>; 2] {
    let mut sides = [0..0, 0..0];
    let mut unfilled = sides.iter_mut();
    tile.visit_nodes(|nodes| {
        if let Some(side) = unfilled.next() {
            *side = nodes;
        }
    });
    sides
}

/// Interleaves the bits of a tile's row and column.
fn z_order(row: u32, column: u32) -> u64 {
    let mut place = 0;
    for bit in 0..u32::BITS {
        place |= u64::from(row >> bit & 1) << (2 * bit + 1);
        place |= u64::from(column >> bit & 1) << (2 * bit);
    }
    place
}
