//! What a newcomer gets from a file and no options.

use std::collections::HashMap;

use crate::{Desk, number, table};

#[test]
fn the_karate_clubs_leaders_stay_with_their_followers() {
    let desk = Desk::new();
    let clubs: HashMap<_, _> = table(&desk.read("clubs.csv"))
        .into_iter()
        .map(|row| (row[0].clone(), row[1].clone()))
        .collect();
    for seed in 0..5 {
        let (shown, _) = desk.run(&format!("fit karate.csv --seed {seed} -o fit"));
        let summary = desk.summary("fit");
        assert_eq!(summary["k_plausible"], serde_json::json!([2, 2]));
        assert_eq!(summary["warnings"], serde_json::json!([]));
        assert!(
            shown.contains("no other number of groups is plausible"),
            "{shown}"
        );

        let rows = table(&desk.read("fit/memberships.csv")).split_off(1);
        let is_with_first =
            |row: &&Vec<String>| (row[1] == rows[0][1]) == (clubs[&row[0]] == clubs[&rows[0][0]]);
        assert!(rows.iter().filter(is_with_first).count() >= 33);
    }
}

#[test]
fn members_have_the_links_that_support_them_and_levels_come_only_with_no_k() {
    let desk = Desk::new();
    desk.run("fit karate.csv -o fit");
    let mut degrees: HashMap<String, f64> = HashMap::new();
    for end in table(&desk.read("karate.csv"))
        .into_iter()
        .skip(1)
        .flat_map(|row| row.into_iter().take(2))
    {
        *degrees.entry(end).or_default() += 1.0;
    }

    let mut expected = Vec::new();
    for row in &table(&desk.read("fit/shares.csv"))[1..] {
        let degree = degrees[&row[0]];
        if number(&row[2]) * degree >= (degree.sqrt() / 2.0).max(1.5) {
            expected.push([row[1].clone(), row[0].clone(), row[2].clone()]);
        }
    }
    let members = table(&desk.read("fit/members.csv"));
    assert_eq!(members[0], ["group", "node", "share", "links"]);
    assert_eq!(members.len() - 1, expected.len());
    for row in &members[1..] {
        assert!(expected.iter().any(|member| member[..] == row[..3]));
        assert!((number(&row[3]) - number(&row[2]) * degrees[&row[1]]).abs() < 1e-3);
    }

    let levels = table(&desk.read("fit/levels.csv"));
    assert_eq!(levels[0][..2], ["node", "2"]);
    let memberships = table(&desk.read("fit/memberships.csv"));
    assert!(
        levels
            .iter()
            .zip(&memberships)
            .skip(1)
            .all(|(a, b)| a[..2] == b[..2])
    );

    desk.run("fit karate.csv -k 2 -o fit");
    assert!(!desk.path("fit/levels.csv").exists() && desk.path("fit/members.csv").exists());
    assert!(desk.summary("fit")["k_plausible"].is_null());
}

/// Two triangles and one link between them.
#[test]
fn the_observed_density_stands_beside_the_models() {
    let desk = Desk::new();
    desk.write("two.csv", "a,b\nb,c\na,c\nc,d\nd,e\ne,f\nd,f\n");
    desk.write("start.csv", "node,label\na,x\nb,x\nc,x\nd,y\ne,y\nf,y\n");
    let (shown, _) = desk.run("fit two.csv --init start.csv --model mmsb -o fit");
    assert!(shown.contains("observed    1.0000    0.1111"), "{shown}");
    assert!(
        desk.read("fit/report.html")
            .contains("[1.0,0.111111,0.111111,1.0]")
    );
}

fn weighted_pairs(is_listed: impl Fn(u32, u32) -> bool) -> String {
    let mut text = "source,target,weight\n".to_owned();
    for (p, q) in (1..40).flat_map(|q| (0..q).map(move |p| (p, q))) {
        let weight = f64::from(1 + (p * 7 + q * q) % 10) * if p % 2 == q % 2 { 3e-4 } else { 2e-5 };
        if is_listed(p, q) {
            text += &format!("{p},{q},{weight}\n");
        }
    }
    text
}

#[test]
fn unused_weights_are_a_warning_everywhere_unless_that_is_meant() {
    let desk = Desk::new();
    desk.write("some.csv", weighted_pairs(|p, q| (p + q) % 3 != 0));
    let (_, said) = desk.run("fit some.csv -k 2 -o fit --quiet");
    assert_eq!(said.matches("the weights are not used").count(), 1);
    assert!(
        desk.summary("fit")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("--values strength")
    );
    assert!(
        desk.read("fit/report.html")
            .contains("The weights are not used")
    );

    let (_, said) = desk.run("fit some.csv -k 2 -o fit --values binary");
    assert!(!said.contains("weights"), "{said}");
    desk.write("signed.csv", "a,b,1.5\nb,c,-2\n");
    desk.refuses(
        "fit signed.csv --values strength",
        &["signed.csv", "line 2", "--values real"],
    );
}

#[test]
fn where_every_pair_is_linked_the_weights_are_used() {
    let desk = Desk::new();
    desk.write("all.csv", weighted_pairs(|_, _| true));
    let (shown, said) = desk.run("fit all.csv -o fit");
    assert!(said.contains("every pair is linked") && shown.contains("typical weight"));
    let summary = desk.summary("fit");
    assert_eq!(
        (&summary["k"], &summary["relations"][0]["values"]),
        (&2.into(), &"strength".into())
    );

    // The stored fit serves every other command.
    desk.write(
        "new.csv",
        "source,target,weight\nx,0,0.003\nx,2,0.003\nx,1,0.00002\nx,3,0.00002\n",
    );
    let (placed, _) = desk.run("assign fit new.csv");
    assert_eq!(
        table(&placed)[1][1],
        table(&desk.read("fit/memberships.csv"))[1][1]
    );
    desk.write("pairs.csv", "source,target\n0,1\n");
    assert!(number(&table(&desk.run("predict fit --pairs pairs.csv").0)[1][2]) > 0.9);
    desk.run("predict fit --pairs pairs.csv --denoise");
    desk.run("export fit -o fit.graphml");
}
