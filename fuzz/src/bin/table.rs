//! Compression, archives, encodings, the choice of format, edge lists and matrices.
#![no_main]

use mmsb_graph::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| mmsb_fuzz::read_as(&[None, Some(Format::Matrix)], data));
