//! Tables of labels, pairs and blocks.
#![no_main]

use mmsb_graph::{Disk, side};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let path = std::env::temp_dir().join(format!("mmsb-fuzz-{}", std::process::id()));
    std::fs::write(&path, data).expect("the temporary directory is writable");
    let known = |names: &[&str]| Ok(names.iter().filter(|name| name.len() == 1).count());
    let _ = side::read_labels(&Disk, &path, &side::LabelOptions::default(), &known);
    let _ = side::read_pairs(&Disk, &path);
    let _ = side::read_nodes(&Disk, &path, &known, &|_| true);
    if let Ok(blocks) = side::read_blocks(&Disk, &path) {
        let size = blocks.groups.len();
        for (_, rows, lines) in blocks.matrices {
            assert!(
                rows.len() == size
                    && lines.len() == size
                    && rows.iter().all(|row| row.len() == size)
            );
        }
    }
    std::fs::remove_file(&path).expect("the file was just written");
});
