//! The formats that have a link or a node on each line.
#![no_main]

use mmsb_graph::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| mmsb_fuzz::read_as(
    &[
        Some(Format::MatrixMarket),
        Some(Format::Sif),
        Some(Format::Ncol),
        Some(Format::AdjacencyList),
        Some(Format::Metis),
        Some(Format::Dimacs),
        Some(Format::Tgf),
        Some(Format::Lgl)
    ],
    data
));
