//! Each fault gets one message that names its place, and exit status 2.

use crate::*;

#[test]
fn faults_in_the_network_and_the_options() {
    let desk = Desk::new();
    desk.write("empty.csv", "");
    desk.write("broken.csv", "source,target\na,b\nc\nd,e\n");
    desk.write(
        "weights.csv",
        "source,target,weight\na,b,0.5\nb,c,2\nc,a,-1\n",
    );
    desk.refuses("fit absent.csv -k 2", &["absent.csv", "no such file"]);
    desk.refuses("fit empty.csv -k 2", &["empty.csv"]);
    desk.refuses("fit broken.csv -k 2", &["broken.csv", "line 3"]);
    desk.refuses(
        "fit weights.csv -k 2 --values probability",
        &["weights.csv", "line 3"],
    );
    desk.refuses(
        "fit weights.csv -k 2 --values count",
        &["weights.csv", "line"],
    );
    desk.refuses(
        "fit weights.csv -k 2 --values real --engine sparse",
        &["--engine joint"],
    );
    desk.refuses("fit karate.csv -k 0", &["from 1 to 34"]);
    desk.refuses("fit karate.csv -k 35", &["from 1 to 34"]);
    desk.refuses("fit karate.csv -k two", &["2..10"]);
    desk.refuses(
        "fit karate.csv -k 2 --model mixture --engine joint",
        &["mmsb runs on joint, nested and sparse"],
    );
    assert!(!desk.path("mmsb-out").exists());
}

#[test]
fn an_unwritable_output_is_found_before_the_network_is_read() {
    let desk = Desk::new();
    desk.refuses(
        "fit absent.csv -k 2 -o karate.csv/out",
        &["cannot write to karate.csv/out"],
    );
    desk.refuses("fit absent.csv -k 2 -o karate.csv", &["not a directory"]);
}

#[test]
fn faults_in_side_tables() {
    let desk = Desk::new();
    desk.write("stranger.csv", "node,label\n1,a\nZed,b\n");
    desk.write("wide.csv", "0.5,0.1,0.1\n0.1,0.5,0.1\n");
    desk.write("high.csv", "0.5,0.1\n0.1,1.5\n");
    desk.write("skew.csv", "0.5,0.1\n0.2,0.5\n");
    desk.write("fine.csv", "0.5,0.1\n0.1,0.5\n");
    desk.refuses(
        "fit karate.csv --prior stranger.csv",
        &["stranger.csv", "line 3", "Zed"],
    );
    desk.refuses(
        "fit karate.csv -k 2 --init stranger.csv",
        &["stranger.csv", "line 3", "Zed"],
    );
    desk.refuses("fit karate.csv --blocks wide.csv", &["wide.csv", "line"]);
    desk.refuses(
        "fit karate.csv --blocks high.csv",
        &["high.csv", "line 2", "not a probability"],
    );
    desk.refuses(
        "fit karate.csv --blocks skew.csv",
        &["skew.csv", "line 1", "symmetric"],
    );
    desk.refuses(
        "fit karate.csv -k 3 --blocks fine.csv",
        &["fine.csv", "2 groups"],
    );
    desk.refuses(
        "fit karate.csv -k 1 --init clubs.csv",
        &["--init has 2 groups"],
    );
}

#[test]
fn a_damaged_or_newer_model_is_refused() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 --restarts 1");
    desk.write("pairs.csv", "source,target\n1,2\n1,Zed\n");
    desk.refuses(
        "predict mmsb-out --pairs pairs.csv",
        &["pairs.csv", "line 3", "Zed"],
    );
    let whole = fs::read(desk.path("mmsb-out/model.mmsb")).unwrap();
    for (place, part) in [
        (0, "not an mmsb model"),
        (8, "upgrade mmsb"),
        (whole.len() / 2, "damaged"),
    ] {
        let mut bytes = whole.clone();
        bytes[place] ^= 0x40;
        desk.write("mmsb-out/model.mmsb", bytes);
        desk.refuses("predict mmsb-out --top 1", &["model.mmsb", part]);
    }
    desk.refuses("predict . --top 1", &["model.mmsb", "mmsb fit"]);
}
