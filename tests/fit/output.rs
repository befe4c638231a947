//! What a fit writes.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::*;

#[test]
fn the_karate_club_splits_into_its_factions() {
    let desk = Desk::new();
    let (stdout, stderr) = desk.run("fit karate.csv -k 2");
    assert!(
        stderr.contains("undirected")
            && stderr.contains("model dc-mmsb: ")
            && !stderr.contains("warning"),
        "{stderr}"
    );
    assert!(
        stdout.contains("leading members") && stdout.contains("most mixed"),
        "{stdout}"
    );
    let rows = table(&desk.read("mmsb-out/memberships.csv"));
    assert_eq!(
        (rows.len(), rows[0].join(",")),
        (35, "node,group,1,2".into())
    );
    for row in &rows[1..] {
        assert!(
            (number(&row[2]) + number(&row[3]) - 1.0).abs() < 1e-5
                && number(&row[1 + number(&row[1]) as usize]) >= 0.5
        );
    }
    let listed = rows[1..]
        .iter()
        .flat_map(|row| &row[2..])
        .filter(|share| number(share) >= 0.01)
        .count();
    assert_eq!(table(&desk.read("mmsb-out/shares.csv")).len(), 1 + listed);
    let (groups, summary) = (
        table(&desk.read("mmsb-out/groups.csv")),
        desk.summary("mmsb-out"),
    );
    assert!(number(&groups[1][1]) >= number(&groups[2][1]));
    assert_eq!(
        (
            &summary["k"],
            &summary["edges"],
            &summary["converged"],
            &summary["alpha"]
        ),
        (&2.into(), &78.into(), &true.into(), &Value::Null)
    );
    assert_eq!(
        summary["iterations"],
        table(&desk.read("mmsb-out/trace.csv")).len() - 1
    );
    assert_eq!(
        table(&desk.read("mmsb-out/activities.csv"))[0],
        ["node", "activity"]
    );
    // Zachary reports that member 9 joined the club of the faction that he did not side with.
    let scores: Value =
        serde_json::from_str(&desk.run("evaluate mmsb-out --labels clubs.csv --json").0).unwrap();
    assert!(
        scores["accuracy"].as_f64().unwrap() >= 32.0 / 34.0,
        "{scores}"
    );
}

#[test]
fn bytes_depend_neither_on_threads_nor_on_the_order_of_rows() {
    let desk = Desk::new();
    desk.run("simulate --nodes 300 -k 3 --directed -o drawn");
    let edges = desk.read("drawn/edges.csv");
    desk.write(
        "reversed.csv",
        edges
            .lines()
            .skip(1)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
            .map(|line| format!("{line}\n"))
            .collect::<String>(),
    );
    for choice in ["--engine nested", "--engine joint", "--model dc-mmsb"] {
        let options = format!("-k 3 --directed --restarts 2 --max-iter 5 {choice}");
        desk.run(&format!("fit drawn/edges.csv {options} --threads 1 -o one"));
        desk.run(&format!("fit reversed.csv {options} --threads 3 -o three"));
        for file in ["memberships.csv", "blocks.csv"] {
            assert_eq!(
                desk.read(&format!("one/{file}")),
                desk.read(&format!("three/{file}")),
                "{choice}"
            );
        }
    }
}

#[test]
fn a_run_that_hits_its_limit_is_kept_and_can_be_continued() {
    let desk = Desk::new();
    let (_, stderr) = desk
        .run("fit karate.csv -k 2 --engine joint --init clubs.csv --max-iter 3 --tol 0 -o short");
    assert!(
        stderr.contains("did not converge in 3 iterations"),
        "{stderr}"
    );
    desk.run("fit karate.csv --engine joint --init short --max-iter 1 -o again");
    let [short, again] = ["short", "again"].map(|directory| desk.summary(directory));
    assert_eq!(
        (&short["converged"], &short["iterations"], &again["k"]),
        (&false.into(), &3.into(), &2.into())
    );
    assert!(
        (again["objective"].as_f64().unwrap() - short["objective"].as_f64().unwrap()).abs() < 1e-3
    );
}

#[test]
fn each_feature_adds_its_own_table() {
    let desk = Desk::new();
    desk.write("known.csv", "node,label\n1,Hi\n34,John\n3,Hi\n3,John\n");
    desk.write("blocks.csv", "0.4,0.02\n0.02,0.3\n");
    let cases = [
        (
            "-k 2..3 --engine sparse",
            "selection.csv",
            "k,criterion,score,spread",
            2,
        ),
        ("-k 2 --model mixture", "preferences.csv", "node,1,2", 34),
        (
            "-k 2 --model cosine --burn-in 50 --draws 50",
            "intervals.csv",
            "node,group,mean,lower,upper,r_hat",
            68,
        ),
        (
            "--prior known.csv",
            "moved.csv",
            "node,moved,prior,group",
            3,
        ),
        (
            "--prior known.csv --blocks blocks.csv",
            "blocks.csv",
            "group,Hi,John",
            2,
        ),
    ];
    for (options, file, header, rows) in cases {
        desk.run(&format!("fit karate.csv {options}"));
        let written = table(&desk.read(&format!("mmsb-out/{file}")));
        assert_eq!(
            (written[0].join(","), written.len() - 1),
            (header.into(), rows)
        );
    }
    assert_eq!(
        desk.read("mmsb-out/blocks.csv"),
        "group,Hi,John\nHi,0.4,0.02\nJohn,0.02,0.3\n"
    );
    assert!(!desk.path("mmsb-out/selection.csv").exists());
}

#[test]
fn names_survive_and_stay_text() {
    let desk = Desk::new();
    desk.write(
        "odd.csv",
        "source,target\n=1+1,007\n007,\"a, \"\"b\"\"\"\n@handle,-5\n-5,\u{1b}[31m\n=1+1,@handle\n",
    );
    let (stdout, stderr) = desk.run("fit odd.csv -k 2");
    assert!(!stdout.contains('\u{1b}') && stderr.contains("apostrophe"));
    let names = |directory: &str| {
        table(&desk.read(&format!("{directory}/memberships.csv")))[1..]
            .iter()
            .map(|row| row[0].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        names("mmsb-out"),
        ["007", "\u{1b}[31m", "-5", "'=1+1", "@handle", "a, \"b\""]
    );
    desk.run("fit odd.csv --init mmsb-out/memberships.csv --raw-names -o raw");
    assert_eq!(names("raw")[3], "=1+1");
}

#[test]
fn only_an_earlier_fit_is_ever_replaced() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 --restarts 1 -o deep/er");
    for litter in [".DS_Store", "Thumbs.db", "._report.html"] {
        desk.write(&format!("deep/er/{litter}"), "a file manager's");
    }
    desk.run("fit karate.csv -k 3 --restarts 1 -o deep/er");
    desk.write("deep/er/notes.txt", "mine");
    desk.refuses(
        "fit karate.csv -k 2 -o deep/er",
        &["notes.txt", "left alone"],
    );
    assert_eq!(
        (
            &desk.summary("deep/er")["k"],
            fs::read_dir(desk.path("deep")).unwrap().count()
        ),
        (&3.into(), 1)
    );

    fs::create_dir(desk.path("here")).unwrap();
    for groups in [2, 3] {
        assert!(
            desk.command(&format!(
                "fit ../karate.csv -k {groups} --restarts 1 -q -o ."
            ))
            .current_dir(desk.path("here"))
            .status()
            .unwrap()
            .success()
        );
        assert_eq!(desk.summary("here")["k"], groups);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_writes_the_best_fit_so_far() {
    let desk = Desk::new();
    let mut command = desk
        .command("fit karate.csv -k 2 --engine nested --restarts 1 --tol 0 --max-iter 100000000");
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap());
    stderr
        .by_ref()
        .lines()
        .find(|line| line.as_ref().unwrap().starts_with("fitting"))
        .unwrap()
        .unwrap();
    assert!(!desk.path("mmsb-out").exists());
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let summary = desk.summary("mmsb-out");
    assert_eq!(
        (&summary["converged"], &summary["interrupted"]),
        (&false.into(), &true.into())
    );
    assert_eq!(table(&desk.read("mmsb-out/memberships.csv")).len(), 35);
}
