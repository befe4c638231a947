//! A run from a given start, beside a prior or fixed blocks.

use crate::{Desk, table};

/// The names of the groups of the instructor and of the president.
fn leaders(desk: &Desk, directory: &str) -> [String; 2] {
    let rows = table(&desk.read(&format!("{directory}/memberships.csv")));
    ["1", "34"].map(|node| rows.iter().find(|row| row[0] == node).unwrap()[1].clone())
}

#[test]
fn a_priors_labels_go_to_the_groups_that_hold_them_whichever_way_the_start_is_numbered() {
    let desk = Desk::new();
    for engine in ["--model dc-mmsb", "--model mmsb --engine joint"] {
        desk.run(&format!(
            "fit karate.csv --init clubs.csv {engine} -o earlier"
        ));

        // Of each two, one is against the start's order. Numbers are no names in an earlier fit.
        for labels in [["a", "b"], ["b", "a"], ["1", "2"], ["2", "1"]] {
            let [instructor, president] = labels;
            let prior = format!("node,label\n1,{instructor}\n34,{president}\n");
            desk.write("prior.csv", prior);
            for start in ["earlier", "clubs.csv"] {
                let given = format!("--init {start} --prior prior.csv --prior-strength 0.1");
                desk.run(&format!("fit karate.csv {given} {engine} -o later"));
                assert_eq!(leaders(&desk, "later"), labels, "{start} {engine}");
            }
        }
    }
}

#[test]
fn fixed_blocks_go_to_the_groups_that_they_describe() {
    let desk = Desk::new();
    // Nodes 1 to 20 are a clique, and the others a ring.
    let mut links = String::from("source,target\n");
    for p in 1..=20 {
        links.extend((1..p).map(|q| format!("{p},{q}\n")));
    }
    links.extend((0..30).map(|at| format!("{},{}\n", 21 + at, 21 + (at + 1) % 30)));
    desk.write("links.csv", links);
    let fit = "fit links.csv --undirected --model mmsb --engine sparse";
    desk.run(&format!("{fit} -k 2 -o earlier"));

    for blocks in [
        "group,dense,thin\ndense,0.99,0.001\nthin,0.001,0.07\n",
        "group,thin,dense\nthin,0.07,0.001\ndense,0.001,0.99\n",
    ] {
        desk.write("blocks.csv", blocks);
        desk.run(&format!(
            "{fit} --init earlier --blocks blocks.csv -o later"
        ));
        assert_eq!(leaders(&desk, "later"), ["dense", "thin"]);
    }
}

#[test]
fn an_earlier_fits_groups_keep_their_names() {
    let desk = Desk::new();
    desk.write("prior.csv", "node,label\n1,teacher\n34,office\n");
    desk.run("fit karate.csv --prior prior.csv --model dc-mmsb -o earlier");

    desk.run("fit karate.csv --init earlier --model dc-mmsb -o later");
    assert_eq!(leaders(&desk, "later"), ["teacher", "office"]);

    // A prior that names one of them takes that one, and leaves the other its name.
    desk.write("one.csv", "node,label\n2,teacher\n");
    desk.run("fit karate.csv --init earlier --prior one.csv --model dc-mmsb -o later");
    assert_eq!(leaders(&desk, "later"), ["teacher", "office"]);
}
