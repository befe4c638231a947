//! How a plan's blocks are best leased: in what order, and how many at a time.

use std::mem::{Discriminant, discriminant};

use mmsb_pass::{Block, Inner, Input, Kernel, Plan};

use crate::ledger::{Grain, Work};

/// Keeps a lease's answer small, so that summing overlaps with computing.
const ANSWER_BYTES: usize = 16 << 20;
/// Neighbouring tiles share rows, so their sum is several times smaller than they are apart.
const TILE_SHARING: usize = 4;

/// Passes of one kind over one plan take about the same time.
#[derive(PartialEq, Eq, Hash)]
pub struct Kind(Discriminant<Kernel>, Option<Discriminant<Inner>>, usize);

impl Kind {
    pub fn of(input: &Input) -> Self {
        let inner = if let Kernel::AllPairs(kernel) = &input.kernel {
            Some(discriminant(&kernel.inner))
        } else {
            None
        };
        Self(discriminant(&input.kernel), inner, input.rows.width())
    }
}

/// Tiles go in Z order, so that a run of m of them is nearly square and touches about 2√m spans of rows, not m.
pub fn work_of(plan: &Plan) -> Work {
    let mut order = Vec::from_iter(0..plan.blocks().len());
    if let Some(first @ Block::Tile(_)) = plan.blocks().first() {
        let side = spans(first)[0].1.max(1);
        order.sort_by_cached_key(|&index| {
            let [(source, _), (target, _)] = spans(&plan.blocks()[index]);
            interleave((source / side) as u64, (target / side) as u64)
        });
    }
    Work {
        costs: plan.blocks().iter().map(Block::cost).collect(),
        order,
        ..Work::default()
    }
}

pub fn grain_of(plan: &Plan, input: &Input) -> Grain {
    let answer_bytes = match plan.blocks().first() {
        Some(tile @ Block::Tile(_)) => {
            2 * spans(tile)[0].1 * input.rows.width() * size_of::<i64>() / TILE_SHARING
        }
        _ => {
            plan.nodes().div_ceil(plan.blocks().len().max(1))
                * input.rows.stride()
                * size_of::<f32>()
        }
    };
    Grain::Blocks {
        most: ANSWER_BYTES / answer_bytes.max(1),
    }
}

/// The first node and the length of a tile's sources, and of its targets.
fn spans(tile: &Block) -> [(usize, usize); 2] {
    let mut spans = [(0, 0); 2];
    let mut slots = spans.iter_mut();
    tile.visit_nodes(|nodes| {
        slots
            .next()
            .into_iter()
            .for_each(|slot| *slot = (nodes.start as usize, nodes.len()))
    });
    spans
}

fn interleave(row: u64, column: u64) -> u64 {
    (0..32)
        .map(|bit| ((row >> bit & 1) << (2 * bit + 1)) | ((column >> bit & 1) << (2 * bit)))
        .sum()
}
