//! A hash of all that decides a fit's bytes, and what workers say to each other. Only processes that
//! have the same one may share a job or a checkpoint.

use std::fs;
use std::hash::Hasher;
use std::io;
use std::path::Path;

use fnv::FnvHasher;

pub const SOURCES: [&str; 11] = [
    "common/graph/src",
    "common/model/src",
    "common/partition/src",
    "common/pass/src",
    "common/store/src",
    "common/team/src",
    "coordinator/src/link",
    "proto/mmsb/work",
    "proto/src",
    "src",
    "worker/src",
];
pub const LOCK_FILE: &str = "Cargo.lock";
/// The versions of these count too.
const CRATES_THAT_COMPUTE: [&str; 7] = [
    "bincode",
    "fearless_simd",
    "libm",
    "ndarray",
    "rand",
    "rand_chacha",
    "special",
];

/// The same on every system, whatever line ends its checkout has.
pub fn of(root: &Path) -> io::Result<u64> {
    let mut hasher = FnvHasher::default();
    for source in SOURCES {
        add_tree(&mut hasher, &root.join(source))?;
    }

    let lock = fs::read_to_string(root.join(LOCK_FILE)).unwrap_or_default();
    for (name, version) in lock.lines().zip(lock.lines().skip(1)) {
        let name = name.strip_prefix("name = ").unwrap_or("").trim_matches('"');
        if CRATES_THAT_COMPUTE.contains(&name) {
            hasher.write(version.as_bytes());
        }
    }
    Ok(hasher.finish())
}

fn add_tree(hasher: &mut FnvHasher, path: &Path) -> io::Result<()> {
    if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_for_each(|path| add_tree(hasher, path));
    }

    if path
        .extension()
        .is_some_and(|end| end == "rs" || end == "proto")
    {
        hasher.write(fs::read_to_string(path)?.replace('\r', "").as_bytes());
    }
    Ok(())
}
