//! One pass over a network: parameters in, summed statistics out.
//!
//! A [`Plan`] cuts the network into [`Block`]s whose boundaries depend on the network alone. A
//! [`Kernel`] turns a block and the nodes' [`Rows`] into a [`Partial`], and [`Totals`] adds those in
//! fixed point. So the totals are the same whichever thread or machine ran each block, and in
//! whatever order.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod activity;
mod band;
mod cosine;
pub mod dense;
pub mod fixed;
mod gather;
mod group_counts;
mod heap;
mod in_place;
mod isa;
mod kernels;
mod lists;
mod packed_places;
mod pages;
mod partial;
mod partners;
pub mod plain;
mod plan;
mod rows;
mod simd;
pub mod simplex;
mod sketch;
mod sparse_blocks;
mod tile;
mod totals;

pub use activity::Activity;
pub use band::{Band, band_costs, band_edges, cut_bands, exceptions};
pub use cosine::UnitRows;
pub use heap::trim_heap;
pub use isa::Isa;
pub use kernels::{
    AllPairs, Inner, Input, Kernel, Likelihood, NodePrior, Product, Sparse, SparseRelation, Top,
    TopRelation,
};
pub use lists::Lists;
pub use mmsb_graph::Direction;
pub use packed_places::{FEWEST_PLACES, FourPlaces, PackedPlaces};
pub use pages::Pages;
pub use partial::{BadPartial, Partial};
pub use plan::{Block, Plan};
pub use rows::Rows;
pub use simd::prefetch_item;
pub use sketch::{Sketch, Sketches};
pub use sparse_blocks::SparseBlocks;
pub use tile::Tile;
pub use totals::Totals;
