//! A file that can be read in several ways gets `try:` lines, and each of them runs as it is printed.

use serde_json::Value;

use crate::Desk;

/// The flags of each `try:` line.
#[track_caller]
fn offers(desk: &Desk, line: &str) -> Vec<String> {
    let output = desk.command(line).output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{line}: {said}");

    let flags = |text: &str| {
        Some(
            text.trim()
                .strip_prefix("try: ")?
                .split(" #")
                .next()?
                .trim()
                .to_owned(),
        )
    };
    let offers: Vec<String> = said.lines().filter_map(flags).collect();
    assert!((1..=4).contains(&offers.len()), "{line}: {said}");
    offers
}

fn rows(count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| row(index) + "\n").collect()
}

/// Each question that the reader asks: a file, the first offer, and the nodes and links that it gives.
fn cases() -> Vec<(String, &'static str, [u64; 2])> {
    let all_pairs = rows(10, |row| {
        let pair = [
            "a,b", "a,c", "a,d", "a,e", "b,c", "b,d", "b,e", "c,d", "c,e", "d,e",
        ][row];
        format!("{pair},{},{}", u8::from(row % 3 == 0), row % 2)
    });
    let alike = rows(36, |row| format!("{},{}", 1 + row / 4, 1 + row * 5 % 6));
    let two_pairs = rows(12, |row| {
        format!(
            "2020-01-{:02},p{},p{},q{},q{}",
            1 + row,
            row % 6,
            (row + 1) % 6,
            row % 5,
            (row + 2) % 5
        )
    });
    vec![
        ("a,b\nc,\nb,d\n".into(), "--no-node blank", [4, 2]),
        ("a,b\nb,c\nc,d\nd,a\ne,NA\n".into(), "--no-node NA", [5, 4]),
        ("6 5\n1 2\n2 3\n3 4\n4 5\n4 6\n".into(), "--skip 1", [6, 5]),
        ("a b\na c 2\nb c\nb d\n".into(), "--ragged", [4, 4]),
        (
            "1 2\n2 3 4\n3 4\n4 5\n5 6\n".into(),
            "--source 1 --target 2..",
            [6, 6],
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1 2\n2 3\n".into(),
            "--format edges",
            [3, 2],
        ),
        (
            format!("from,to,friend,advice\n{all_pairs}"),
            "--weight 3",
            [5, 4],
        ),
        (format!("shop,brand\n{alike}"), "--two-mode", [15, 36]),
        (two_pairs, "--source 2 --target 3", [6, 6]),
        (
            rows(8, |row| format!("n{row},{}", ["red", "blue"][row % 2])),
            "--source 1 --target 2",
            [10, 8],
        ),
        (
            ",w,x,y,z\na,0,1,1,0\nb,1,0,1,0\nc,1,1,0,1\nd,0,0,1,0\n".into(),
            "--one-mode",
            [4, 4],
        ),
    ]
}

#[test]
fn each_offer_for_a_network_runs() {
    let desk = Desk::new();
    for (text, likeliest, size) in cases() {
        desk.write("links.txt", &text);
        let offers = offers(&desk, "info links.txt");
        assert_eq!(offers[0], likeliest, "{text}");

        let read = |flags: &String| -> Value {
            serde_json::from_str(&desk.run(&format!("info links.txt --json {flags}")).0).unwrap()
        };
        let readings: Vec<Value> = offers.iter().map(read).collect();
        assert_eq!(
            [&readings[0]["nodes"], &readings[0]["edges"]],
            size.map(Value::from).each_ref(),
            "{text}"
        );
    }
}

fn club(node: usize) -> &'static str {
    ["north", "south"][usize::from(node >= 17)]
}

#[test]
fn each_offer_for_labels_runs() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 -o fit");
    let columns = rows(34, |row| {
        format!("{},Member {row},{},{}", row + 1, club(row), row % 3)
    });
    let words = rows(34, |row| {
        format!(
            "{},{}",
            row + 1,
            if row == 2 { "north south" } else { club(row) }
        )
    });

    for text in [format!("id,name,town,floor\n{columns}"), words] {
        desk.write("labels.csv", text);
        for line in [
            "evaluate fit --labels labels.csv",
            "fit karate.csv -o next --init labels.csv",
        ] {
            for flags in offers(&desk, line) {
                desk.run(&format!("{line} {flags}"));
            }
        }
    }
}

#[test]
fn evaluate_names_its_column_and_the_score_of_chance() {
    let desk = Desk::new();
    desk.run("fit karate.csv -k 2 -o fit");
    let scores = |file: &str| -> Value {
        serde_json::from_str(&desk.run(&format!("evaluate fit --json --labels {file}")).0).unwrap()
    };
    let clubs = &crate::table(&desk.read("clubs.csv"))[1..];
    let plain = scores("clubs.csv");

    let nodes = rows(34, |row| {
        format!("{0},Member {0},{1}", clubs[row][0], clubs[row][1])
    });
    desk.write("nodes.csv", format!("Id,Label,club\n{nodes}"));
    let wide = scores("nodes.csv");
    assert_eq!(wide["nmi"], plain["nmi"]);
    assert!(wide["column"].as_str().unwrap().contains("club"));

    // Two shuffled halves of 34 nodes agree on 57% of them, on average.
    let chance = |score: &str| wide["chance"][score].as_f64().unwrap();
    assert!(chance("ari").abs() < 0.04 && (0.52..0.62).contains(&chance("accuracy")));

    let members = |first: bool| {
        let own = clubs.iter().filter(|row| (row[1] == clubs[0][1]) == first);
        own.map(|row| row[0].as_str()).collect::<Vec<_>>().join(" ")
    };
    desk.write(
        "groups.txt",
        format!("{}\n{}\n", members(true), members(false)),
    );
    assert_eq!(scores("groups.txt")["nmi"], plain["nmi"]);
}

#[test]
fn a_plain_list_is_assigned_as_one_relation() {
    let desk = Desk::new();
    let links = crate::table(&desk.read("karate.csv"));
    let both = rows(78, |row| {
        format!(
            "{},{},{}",
            links[row + 1][0],
            links[row + 1][1],
            ["likes", "helps"][row % 2]
        )
    });
    desk.write("both.csv", format!("source,target,relation\n{both}"));
    desk.write("plain.csv", "source,target\nnew,1\nnew,2\n");
    desk.write(
        "named.csv",
        "source,target,relation\nnew,1,likes\nnew,2,likes\n",
    );

    desk.run("fit both.csv -k 2 -o fit");
    assert_eq!(
        desk.run("assign fit plain.csv --as-relation likes").0,
        desk.run("assign fit named.csv").0
    );
    desk.refuses(
        "assign fit plain.csv --as-relation hates",
        &["hates", "likes"],
    );
}

#[test]
fn a_day_that_may_be_a_month_is_a_question() {
    let desk = Desk::new();
    desk.write(
        "dated.csv",
        "source,target,day\na,b,1/2/2020\nb,c,2/1/2020\nc,d,2/1/2020\n",
    );
    let line = "fit dated.csv --time day -k 1 -o out";

    let offers = offers(&desk, line);
    assert_eq!(offers.len(), 2);
    for (flags, first) in offers.iter().zip(["2/1/2020", "1/2/2020"]) {
        desk.run(&format!("{line} {flags}"));
        assert_eq!(desk.summary("out")["steps"][0], first);
    }
}
