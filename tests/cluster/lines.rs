//! Uploads and fetches over lines that are slow, or that keep breaking.

use std::time::Duration;

use crate::rig::{Fate, Rig, Wire};

const BULKY: &str = "bulky.csv -k 2 --undirected --restarts 1 --max-iter 1";
/// Well under the size of the job and of its result.
const BYTES_A_CONNECTION: usize = 700_000;

fn rig_with_wire(bytes: usize) -> (Rig, Wire) {
    let mut rig = Rig::new("");
    rig.write_bulky_network("bulky.csv", bytes);
    let wire = rig.wire();
    rig.access = format!("--coordinator {}", wire.address);
    (rig, wire)
}

#[test]
fn an_upload_and_a_fetch_go_on_where_each_connection_broke() {
    let (rig, wire) = rig_with_wire(2_000_000);
    let mut carried = 0;
    wire.judge(move |bytes| {
        carried += bytes.len();
        if carried < BYTES_A_CONNECTION {
            return Fate::Pass;
        }
        carried = 0;
        Fate::Cut(b"")
    });
    wire.cut_answers_after(BYTES_A_CONNECTION as u64);

    // A team writes the first in pieces, and the coordinator the second as one model file.
    let _worker = rig.worker_with(&format!("--coordinator {}", rig.address));
    for job in [BULKY, &format!("{BULKY} --model mmsb --engine joint")] {
        let mut client = rig.spawn(&format!("fit {job} -o out"));
        assert_eq!(client.exit_code(), Some(0));
        assert!(rig.tables_in("out") == rig.tables(&format!("fit {job}")));
    }
    wire.wait_until_struck();
    assert_eq!(rig.ask("jobs").lines().count(), 1 + 2);
    assert_eq!(
        std::fs::read_dir(rig.path("state/incoming"))
            .unwrap()
            .count(),
        0
    );
}

/// The line takes 26 s over the job, and a ping waits behind all of it.
#[test]
fn a_slow_line_is_not_taken_for_a_dead_one() {
    let (rig, wire) = rig_with_wire(3_200_000);
    wire.judge(|bytes| {
        std::thread::sleep(Duration::from_secs_f64(bytes.len() as f64 / 125e3));
        Fate::Pass
    });
    let mut client = rig.spawn(&format!("submit {BULKY}"));
    assert_eq!(client.exit_code(), Some(0));
    assert!(!client.log().contains("trying again"), "{}", client.log());
}
