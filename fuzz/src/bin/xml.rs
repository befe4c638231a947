//! GraphML, GEXF and XGMML.
#![no_main]

use mmsb_graph::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| mmsb_fuzz::read_as(
    &[
        Some(Format::GraphMl),
        Some(Format::Gexf),
        Some(Format::Xgmml)
    ],
    data
));
