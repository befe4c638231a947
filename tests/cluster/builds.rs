//! Processes that might compute differently share neither a job nor a checkpoint.

#[path = "../../build/identity.rs"]
mod identity;

use std::fs;
use std::path::Path;

use mmsb_proto::work::FromWorker;
use mmsb_proto::work::from_worker::Report;

use crate::rig::{EVERY_PASS, Faults, Rig, assert_says, fail};

fn own_build() -> String {
    let identity = identity::of(Path::new(env!("CARGO_MANIFEST_DIR"))).unwrap();
    format!("{}+{identity:016x}", env!("CARGO_PKG_VERSION"))
}

#[test]
fn a_worker_of_the_same_version_and_another_source_is_told_both() {
    let rig = Rig::new("");
    let first_release = |mut message: FromWorker| {
        if let Some(Report::Hello(hello)) = &mut message.report {
            hello.release = env!("CARGO_PKG_VERSION").into();
        }
        vec![message]
    };
    let relay = rig.relay_with(Faults::in_reports(first_release));
    let refusal = fail(
        &mut rig.mmsb(&format!("worker --coordinator {}", relay.address)),
        1,
    );
    assert_says(
        &refusal,
        concat!("the worker is mmsb ", env!("CARGO_PKG_VERSION"), " with"),
    );
    assert_says(
        &refusal,
        &format!("the coordinator is mmsb {}", own_build()),
    );
}

#[test]
fn a_checkpoint_names_the_build() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();
    let checkpoint = fs::read(rig.checkpoint(&id, "newest").unwrap()).unwrap();
    assert!(checkpoint.starts_with(format!("MMSBCKPT {} ", own_build()).as_bytes()));
}

#[test]
fn the_identity_follows_the_source_that_computes_and_nothing_else() {
    let root = tempfile::tempdir().unwrap();
    let after = |path: &str, text: &str| {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        identity::of(root.path()).unwrap()
    };
    let lock = |libm, clap| {
        format!("name = \"libm\"\nversion = {libm}\nname = \"clap\"\nversion = {clap}\n")
    };
    after("Cargo.lock", &lock(1, 1));

    let search = "common/partition/src/deep/sweep.rs";
    let first = after(search, "const SWEEPS: u8 = 1;\n");
    assert_eq!(first, after(search, "const SWEEPS: u8 = 1;\r\n"));
    assert_eq!(first, after("docs/search.md", "more words"));
    assert_eq!(first, after("Cargo.lock", &lock(1, 2)));

    let second = after(search, "const SWEEPS: u8 = 2;\n");
    assert_ne!(first, second);
    assert_ne!(second, after("Cargo.lock", &lock(2, 2)));

    let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
    assert!(
        identity::SOURCES
            .iter()
            .all(|source| repository.join(source).is_dir())
    );
}
