//! DOT, GDF and JSON.
#![no_main]

use mmsb_graph::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| mmsb_fuzz::read_as(
    &[Some(Format::Dot), Some(Format::Gdf), Some(Format::Json)],
    data
));
