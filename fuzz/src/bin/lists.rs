//! Matrix Market, SIF, NCOL and adjacency lists.
#![no_main]

use mmsb_graph::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| mmsb_fuzz::read_as(
    &[
        Some(Format::MatrixMarket),
        Some(Format::Sif),
        Some(Format::Ncol),
        Some(Format::AdjacencyList)
    ],
    data
));
