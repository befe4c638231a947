//! Two modes, attributes and time: the manual's examples, and what is done with their fits.

use crate::manual::after_the_page;
use crate::{Desk, number, table};

/// The cell of the row that begins with `name`.
fn cell(text: &str, name: &str, column: &str) -> String {
    let rows = table(text);
    let column = rows[0].iter().position(|other| other == column).unwrap();
    rows.iter().find(|row| row[0] == name).unwrap()[column].clone()
}

#[test]
fn the_southern_women_form_two_circles_with_their_own_events() {
    let desk = after_the_page("two-modes");
    let group = |file: &str, name: &str| {
        cell(
            &desk.read(&format!("women/memberships{file}.csv")),
            name,
            "group",
        )
    };
    assert_eq!(group("", "Evelyn Jefferson"), group("", "Laura Mandeville"));
    assert_eq!(group("", "Nora Fayette"), group("", "Katherina Rogers"));
    assert_ne!(group("", "Evelyn Jefferson"), group("", "Nora Fayette"));
    assert_ne!(group("-targets", "E3"), group("-targets", "E12"));

    desk.write(
        "pairs.csv",
        "source,target\nEvelyn Jefferson,E3\nEvelyn Jefferson,E12\n",
    );
    let scores = table(&desk.run("predict women --pairs pairs.csv").0);
    assert!(number(scores[1].last().unwrap()) > 5.0 * number(scores[2].last().unwrap()));
    for row in &table(&desk.run("predict women --top 30").0)[1..] {
        assert!(row[0].contains(' ') && !row[1].contains(' '), "{row:?}");
    }

    desk.run("export women -o women.graphml");
    desk.run("fit women.graphml --two-mode -k 2 -o again");
    assert_eq!(desk.summary("again")["targets"], 14);
    desk.run("simulate --from women -o drawn");
    assert!(
        table(&desk.read("drawn/edges.csv"))[1..]
            .iter()
            .all(|row| row[0].contains(' ') && !row[1].contains(' '))
    );
}

#[test]
fn attributes_are_tested_kept_in_exports_and_place_a_node_with_no_link() {
    let desk = after_the_page("attributes");
    desk.run("fit town/edges.csv --nodes town/nodes.csv --covariates kind,score -k 3 -o fitted");
    let p_value = |name: &str| number(&cell(&desk.read("fitted/attributes.csv"), name, "p_value"));
    assert!(p_value("score") < 0.01 && p_value("noise") > 0.01);

    let effects = table(&desk.read("fitted/effects.csv"));
    let of_score = effects.iter().filter(|row| row[0] == "score");
    let favoured = &of_score
        .max_by(|a, b| number(&a[3]).total_cmp(&number(&b[3])))
        .unwrap()[2];
    desk.write("new.csv", "node,kind,score\nhigh,a,9\nlow,a,-9\n");
    let placed = desk.run("assign fitted --nodes new.csv").0;
    assert_eq!(&cell(&placed, "high", "group"), favoured);
    assert_ne!(&cell(&placed, "low", "group"), favoured);

    for name in ["out.graphml", "out.gexf"] {
        desk.run(&format!("export fitted -o {name}"));
        desk.run(&format!("fit {name} --covariates kind,score -k 3 -o again"));
        assert_eq!(
            desk.read("again/effects.csv"),
            desk.read("fitted/effects.csv"),
            "{name}"
        );
    }
}

#[test]
fn a_fit_over_time_predicts_each_step_by_its_own_groups() {
    let desk = after_the_page("time");
    desk.run("fit waves/edges.csv --time time -o fitted");
    assert_eq!(desk.summary("fitted")["k"], 4);

    let rows = table(&desk.read("fitted/timeline.csv"));
    let at = |node: &str, step: &str| {
        rows.iter()
            .find(|row| row[0] == node && row[1] == step)
            .filter(|row| row[3..].iter().any(|share| number(share) > 0.9))
            .map(|row| &row[2])
    };
    let ends = |node: &str| at(node, "1").zip(at(node, "6"));
    let mut nodes = rows.iter().map(|row| row[0].as_str());
    let mover = nodes
        .clone()
        .find(|node| ends(node).is_some_and(|(first, last)| first != last))
        .unwrap();
    let left = ends(mover).unwrap().0;
    let stayer = nodes.find(|node| ends(node) == Some((left, left))).unwrap();

    desk.write("pair.csv", format!("source,target\n{mover},{stayer}\n"));
    let score = |step: &str| {
        number(
            table(
                &desk
                    .run(&format!("predict fitted --pairs pair.csv --time {step}"))
                    .0,
            )[1]
            .last()
            .unwrap(),
        )
    };
    assert!(score("1") > 3.0 * score("6"));
    desk.refuses("predict fitted --pairs pair.csv --time 7", &["7"]);

    desk.run("simulate --from fitted -o drawn");
    desk.run("fit drawn/edges.csv --time time -k 4 -o again");
    assert_eq!(
        desk.summary("again")["steps"],
        desk.summary("fitted")["steps"]
    );
}

#[test]
fn what_is_not_built_or_makes_no_sense_is_refused_by_name() {
    let desk = Desk::new();
    desk.write(
        "nodes.csv",
        "node,office,firm\n1,a,x\n2,a,x\n3,b,x\n4,b,x\n",
    );
    desk.write(
        "timed.csv",
        "source,target,wave,once\n1,2,1,1\n2,3,2,1\n3,4,2,1\n",
    );
    for (line, parts) in [
        ("karate.csv -k 2x3", &["--two-mode"][..]),
        ("karate.csv --two-mode -k 2..4", &["range", "two modes"]),
        ("karate.csv --two-mode -k 99x2", &["99 groups", "sources"]),
        (
            "karate.csv --two-mode --model mixture",
            &["mixture", "two modes"],
        ),
        (
            "karate.csv --two-mode --nodes nodes.csv --covariates office",
            &["--covariates", "two modes"],
        ),
        (
            "karate.csv --covariates office",
            &["--covariates", "--nodes"],
        ),
        (
            "karate.csv --nodes nodes.csv --covariates age",
            &["age", "office"],
        ),
        ("karate.csv --nodes nodes.csv --covariates firm", &["firm"]),
        (
            "karate.csv --nodes nodes.csv --covariates office --model cosine",
            &["--covariates", "cosine"],
        ),
        (
            "karate.csv --nodes nodes.csv --covariates office --prior clubs.csv",
            &["--covariates", "--prior"],
        ),
        ("timed.csv --time wave --two-mode", &["--time", "two"]),
        (
            "timed.csv --time wave --nodes nodes.csv --covariates office",
            &["--time", "--covariates"],
        ),
        (
            "timed.csv --time wave --replicate once",
            &["--time", "--replicate"],
        ),
        ("timed.csv --time once", &["change needs two"]),
        ("timed.csv --window 2", &["--window", "--time"]),
    ] {
        desk.refuses(&format!("fit {line}"), parts);
    }
}
