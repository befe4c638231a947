//! Data moves one way inside each crate of the workspace: no files import each other in a circle, and neither do a
//! crate's top-level modules.
//!
//! An import counts against the file that defines the item, however many re-exports lie between. Comments and
//! `#[cfg(test)]` modules do not count. The test reads sources and builds none, so it lives in a crate that is quick
//! to compile.

mod circles;
mod module;
mod tokens;
mod tree;

use std::fs;
use std::path::{Path, PathBuf};

use crate::tree::Tree;

/// The folders of the root package and of the workspace's members, relative to the workspace.
fn packages(workspace: &Path) -> Vec<PathBuf> {
    let manifest = fs::read_to_string(workspace.join("Cargo.toml")).unwrap();
    let (_, rest) = manifest.split_once("\nmembers = [").unwrap();
    let (members, _) = rest.split_once(']').unwrap();

    let mut packages = vec![PathBuf::new()];
    for member in members.split('"').skip(1).step_by(2) {
        let Some(parent) = member.strip_suffix("/*") else {
            packages.push(member.into());
            continue;
        };
        for entry in fs::read_dir(workspace.join(parent)).unwrap() {
            packages.push(Path::new(parent).join(entry.unwrap().file_name()));
        }
    }
    packages
}

#[test]
fn no_crate_has_a_circle_of_imports() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let read = |file: &Path| fs::read_to_string(workspace.join(file)).ok();

    let mut report = String::new();
    for package in packages(&workspace) {
        let mut roots = vec![package.join("src/lib.rs"), package.join("src/main.rs")];
        roots.retain(|root| workspace.join(root).exists());
        assert!(!roots.is_empty(), "{} has no sources", package.display());

        for root in roots {
            for circle in circles::find(&Tree::read(&root, &read).imports()) {
                report += &format!("\n{circle}");
            }
        }
    }

    assert!(report.is_empty(), "{report}");
}

/// The members of each circle in a made-up crate, whose first file is its root.
fn circles_in(files: &[(&str, &str)]) -> Vec<String> {
    let read = |wanted: &Path| {
        let (_, text) = files.iter().find(|(file, _)| Path::new(file) == wanted)?;
        Some(text.to_string())
    };
    let imports = Tree::read(Path::new(files[0].0), &read).imports();

    circles::find(&imports)
        .iter()
        .map(|circle| circle.members.join(" "))
        .collect()
}

#[test]
fn a_circle_is_found_through_re_exports_and_inline_paths() {
    let circles = circles_in(&[
        (
            "lib.rs",
            "mod a; mod b; mod c; mod d; pub use b::{B as Bee}; pub use c::*;",
        ),
        ("a.rs", "use crate::{Bee, d::{self, D}}; pub struct A;"),
        ("b.rs", "pub struct B; fn new() { crate::make(); }"),
        ("c.rs", "use super::a; pub fn make() -> a::A { a::A }"),
        ("d.rs", "pub struct D;"),
    ]);

    assert_eq!(circles, ["a.rs b.rs c.rs"]);
}

#[test]
fn a_child_may_not_import_from_the_parent_that_imports_it() {
    let circles = circles_in(&[
        ("lib.rs", "mod a;"),
        (
            "a/mod.rs",
            "mod child; const LIMIT: u8 = 1; fn run() { child::run() }",
        ),
        ("a/child.rs", "use super::LIMIT; pub fn run() {}"),
    ]);

    assert_eq!(circles, ["a/child.rs a/mod.rs"]);
}

#[test]
fn top_level_modules_may_form_a_circle_though_their_files_do_not() {
    let circles = circles_in(&[
        ("lib.rs", "mod a; mod b;"),
        ("a/mod.rs", "mod high; mod low; pub use self::low::Low;"),
        ("a/high.rs", "use crate::b::Middle;"),
        ("a/low.rs", "pub struct Low;"),
        ("b.rs", "use crate::a::Low; pub struct Middle;"),
    ]);

    assert_eq!(circles, ["a/ b.rs"]);
}

#[test]
fn comments_text_tests_and_re_exports_make_no_circle() {
    let low = r##"
        /// Used by [`crate::High`]. /* not open
        pub struct Low<'a>(&'a str); /* crate::High /* nested */ crate::High */
        const TEXTS: (char, char, &str, &str) = ('"', '\'', "\" crate::High", r#"" crate::High"#);
        #[cfg(test)]
        mod tests { fn one() {} use crate::High; }
        #[cfg(test)]
        mod absent;
    "##;
    let circles = circles_in(&[
        (
            "lib.rs",
            "mod high; mod low; pub use high::High; pub use low::Low;",
        ),
        ("high.rs", "use crate::Low; pub struct High;"),
        ("low.rs", low),
    ]);

    assert_eq!(circles, [""; 0]);
}
