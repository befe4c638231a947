//! `predict`, `assign`, `evaluate` and `simulate`.

use crate::*;

#[test]
fn predictions_follow_the_rows_asked_for() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2");
    desk.write(
        "pairs.tsv",
        "source\ttarget\tlink\n17\t1\t0\n1\t17\t0\n17\t27\t0\n",
    );
    let rows = table(&desk.run("predict mmsb-out --pairs pairs.tsv").0);
    assert_eq!(
        (rows[0].join(","), rows[1][..2].join(","), &rows[1][2]),
        (
            "source,target,probability".into(),
            "17,1".into(),
            &rows[2][2]
        )
    );
    assert!(number(&rows[1][2]) > 10.0 * number(&rows[3][2]));

    let (top, links) = (
        table(&desk.run("predict mmsb-out --top 5").0),
        table(&desk.read("karate.csv")),
    );
    assert!(top.len() == 6 && top[1..].is_sorted_by(|a, b| number(&a[2]) >= number(&b[2])));
    assert!(
        top[1..]
            .iter()
            .all(|row| !links.contains(&row[..2].to_vec()))
    );

    let denoised = table(&desk.run("predict mmsb-out --denoise").0);
    assert_eq!(
        (denoised[0].join(","), denoised.len()),
        (
            "source,target,probability,source_group,target_group".into(),
            79
        )
    );
}

#[test]
fn new_nodes_join_their_neighbours() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2");
    desk.write(
        "new.csv",
        "source,target\nAda,1\nAda,5\n6,Ada\nBo,34\nBo,33\nAda,Bo\n",
    );
    let ((stdout, stderr), fitted) = (
        desk.run("assign mmsb-out new.csv"),
        table(&desk.read("mmsb-out/memberships.csv")),
    );
    let rows = table(&stdout);
    assert_eq!(
        (&rows[0], &rows[1][0][..], &rows[1][1], &rows[2][1]),
        (&fitted[0], "Ada", &fitted[1][1], &fitted[34][1])
    );
    assert!(stderr.contains("not used: 1"), "{stderr}");
    desk.refuses("assign mmsb-out karate.csv", &["karate.csv", "already"]);
}

#[test]
fn relations_of_different_families_go_through_every_command() {
    let desk = Desk::new();
    let mut rows = String::from("source,target,weight,relation,replicate\n");
    let drawn = [
        ("likes", 1, "--within 0.5 --between 0.05"),
        ("likes", 2, "--within 0.4 --between 0.05"),
        ("mails", 1, "--values count --within 0.2 --between 3"),
    ];
    for (relation, replicate, options) in drawn {
        desk.run(&format!(
            "simulate --nodes 40 -k 2 --alpha 0.0001 --directed {options} -o {relation}{replicate}"
        ));
        for row in &table(&desk.read(&format!("{relation}{replicate}/edges.csv")))[1..] {
            rows += &format!(
                "{},{},{},{relation},{replicate}\n",
                row[0],
                row[1],
                row.get(2).map_or("1", String::as_str)
            );
        }
    }
    desk.write("both.csv", rows + "1,2,NA,mails,2\n");
    desk.write("hidden.csv", "source,target\n3,4\n");
    desk.run("fit both.csv -k 2 --directed --values mails=count --missing hidden.csv --restarts 2");
    let blocks = table(&desk.read("mmsb-out/blocks.csv"));
    assert_eq!(
        (blocks[0].join(","), &blocks[1][0][..], &blocks[4][0][..]),
        ("relation,group,1,2".into(), "likes", "mails")
    );
    assert!(
        desk.run("evaluate mmsb-out --labels likes1/labels.csv")
            .0
            .contains("matched accuracy  1.0000")
    );
    let all = table(&desk.run("predict mmsb-out --pairs hidden.csv").0);
    assert_eq!(
        (all[0].join(","), all.len()),
        ("source,target,expected,relation".into(), 3)
    );
    assert_eq!(
        table(&desk.run("predict mmsb-out --top 1 --relation likes").0)[0][2],
        "probability"
    );
    desk.refuses(
        "predict mmsb-out --top 1 --relation hates",
        &["hates", "likes"],
    );
    desk.run("simulate --from mmsb-out -o again");
    assert_eq!(
        table(&desk.read("again/edges.csv"))[0],
        ["source", "target", "weight", "relation", "replicate"]
    );
    desk.refuses("simulate --from mmsb-out -o again", &["left alone"]);
}

#[test]
fn each_model_recovers_the_groups_of_its_own_simulation() {
    let desk = Desk::new();
    for (model, extra) in [
        ("mmsb", "--restarts 3"),
        ("dc-mmsb", "--restarts 3"),
        ("mixture", "--restarts 3"),
        ("cosine", "--burn-in 200 --draws 200"),
    ] {
        desk.run(&format!(
            "simulate --nodes 120 -k 3 --alpha 0.02 --model {model} -o {model}"
        ));
        desk.run(&format!(
            "fit {model}/edges.csv -k 3 --model {model} {extra}"
        ));
        let scores: Value = serde_json::from_str(
            &desk
                .run(&format!(
                    "evaluate mmsb-out --json --labels {model}/labels.csv"
                ))
                .0,
        )
        .unwrap();
        assert!(
            scores["accuracy"].as_f64().unwrap() > 0.92,
            "{model}: {scores}"
        );
    }
}

#[test]
fn assign_computes_with_the_instruction_set_that_is_asked_for() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 --model cosine --burn-in 50 --draws 50 -o fit");
    desk.write("new.csv", "source,target\nnew,1\nnew,2\nnew,3\n");
    let assign = |isa: &str| {
        let mut command = desk.command("assign fit new.csv");
        command.env("MMSB_ISA", isa).output().unwrap()
    };

    let refused = assign("abacus");
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("MMSB_ISA"));
    assert!(assign(&mmsb_pass::Isa::best().to_string()).status.success());
}
