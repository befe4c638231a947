//! Gives the command the identity of its build.

mod identity;

use std::path::Path;

fn main() -> std::io::Result<()> {
    let root = Path::new(".");
    for path in identity::SOURCES.iter().chain([&identity::LOCK_FILE]) {
        if root.join(path).exists() {
            println!("cargo::rerun-if-changed={path}");
        }
    }
    println!("cargo::rustc-env=MMSB_BUILD={:016x}", identity::of(root)?);
    Ok(())
}
