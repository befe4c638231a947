//! What the fuzz targets share.

use std::io::Cursor;
use std::path::Path;

use mmsb_graph::{Format, ReadOptions, Unlisted, Values};

/// Reads `data`, whose length picks the options. Whatever is accepted must be a sound network.
pub fn read_as(formats: &[Option<Format>], data: &[u8]) {
    let mut options = ReadOptions::default();
    options.values = [
        Values::Binary,
        Values::Count,
        Values::Probability,
        Values::Real,
        Values::Strength,
    ][data.len() / 5 % 5]
        .into();
    options.directed = [None, None, None, Some(true), Some(false)][data.len() % 5];
    options.unlisted = if data.len() % 7 == 0 {
        Unlisted::Missing
    } else {
        Unlisted::Zero
    };
    for &format in formats {
        options.format = format;
        if let Ok((network, reading)) =
            mmsb_graph::read_stream(Cursor::new(data.to_vec()), Path::new("x"), &options)
        {
            assert_eq!(network.validate(), Ok(()));
            assert_eq!(reading.edges, network.edges());
            assert!(!reading.notes().concat().contains(char::is_control));
            assert!(!reading.warnings().concat().contains(char::is_control));
        }
    }
}
