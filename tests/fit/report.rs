//! `report`, `export`, the help and the tutorial, as real processes. `python/tests` opens the reports in a browser.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use mmsb_graph::ReadOptions;
use serde_json::Value;

const HOSTILE: &str = "</script><img src=x onerror=alert(1)>&{{data}}";

fn attempt(directory: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_mmsb"))
        .current_dir(directory)
        .args(arguments)
        .output()
        .unwrap()
}

fn run(directory: &Path, arguments: &[&str]) -> String {
    let output = attempt(directory, arguments);
    assert!(
        output.status.success(),
        "{arguments:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// Two triangles and a link between them, in two relations, with markup in every kind of name.
fn hostile_fit() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    let links = [
        (HOSTILE, "b"),
        ("b", "c"),
        (HOSTILE, "c"),
        ("c", "d"),
        ("d", "e"),
        ("e", "f"),
        ("d", "f"),
    ];
    let rows = links
        .map(|(source, target)| format!("{source},{target},2,<b>\n{source},{target},3,plain\n"));
    fs::write(
        directory.path().join("a&b c.csv"),
        "source,target,weight,relation\n".to_owned() + &rows.concat(),
    )
    .unwrap();
    run(
        directory.path(),
        &[
            "fit",
            "a&b c.csv",
            "-k",
            "2",
            "--values",
            "count",
            "-o",
            "fit",
        ],
    );
    directory
}

fn data(page: &str) -> Value {
    let json = page
        .split_once(r#"type="application/json">"#)
        .unwrap()
        .1
        .split_once("</script>")
        .unwrap()
        .0;
    serde_json::from_str(json).unwrap()
}

#[test]
fn the_report_holds_the_fit_and_keeps_names_as_text() {
    let directory = hostile_fit();
    let path = directory.path().join("fit/report.html");
    let page = fs::read_to_string(&path).unwrap();
    assert!(!page.contains("<img") && !page.contains("<b>"));
    assert!(
        page.contains("<h1>2 groups in a&amp;b c.csv</h1>")
            && page.contains("mmsb fit 'a&amp;b c.csv' -k 2")
    );
    assert!(page.contains("6 nodes and 14 undirected links in 2 relations"));

    let data = data(&page);
    assert!(
        data["searchable"]
            .as_array()
            .unwrap()
            .iter()
            .any(|node| node["name"] == HOSTILE)
    );
    assert_eq!(
        [
            &data["blocks"][0]["relation"],
            &data["blocks"][1]["relation"]
        ],
        ["<b>", "plain"]
    );
    let total = |cells: &Value| {
        cells
            .as_array()
            .unwrap()
            .iter()
            .filter_map(Value::as_f64)
            .sum::<f64>()
    };
    assert_eq!(total(&data["adjacency"][1]["observed"]), 2.0 * 7.0 * 3.0);
    assert!((total(&data["adjacency"][1]["expected"]) / 42.0 - 1.0).abs() < 0.25);

    fs::remove_file(&path).unwrap();
    run(directory.path(), &["report", "fit"]);
    assert_eq!(fs::read_to_string(&path).unwrap(), page);
}

#[test]
fn exports_read_back_as_the_same_network() {
    let directory = hostile_fit();
    let mut options = ReadOptions::default();
    options.values = "count".parse().unwrap();
    let read = |name: &str| {
        mmsb_graph::read(&directory.path().join(name), &options)
            .unwrap()
            .0
    };
    for name in ["out.graphml", "out.gexf"] {
        run(directory.path(), &["export", "fit", "-o", name]);
        let mut network = read(name);
        let attributes = std::mem::take(&mut network.attributes);
        assert!(attributes.iter().any(|attribute| attribute.name == "group"));
        assert_eq!(network, read("a&b c.csv"), "{name}");
    }
    assert!(run(directory.path(), &["export", "fit", "--format", "gexf"]).contains("<viz:color"));
    for arguments in [
        &["export", "fit", "-o", "out.png"][..],
        &["export", "absent"],
        &["report", "fit", "-o", "no/such/x"],
    ] {
        assert_eq!(
            attempt(directory.path(), arguments).status.code(),
            Some(2),
            "{arguments:?}"
        );
    }
}

#[test]
fn exports_keep_white_space_in_names_and_spell_out_what_xml_cannot_hold() {
    let directory = tempfile::tempdir().unwrap();
    let rows = "source,target\n\"a\tb\",\"c\nd\"\n\"c\nd\",it's\nit's,e\u{1b}f\n";
    fs::write(directory.path().join("odd.csv"), rows).unwrap();
    run(directory.path(), &["fit", "odd.csv", "-k", "2"]);

    for name in ["out.graphml", "out.gexf"] {
        run(directory.path(), &["export", "mmsb-out", "-o", name]);
        let path = directory.path().join(name);
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.contains(r#"source="a&#9;b" target="c&#10;d""#));

        let (network, _) = mmsb_graph::read(&path, &ReadOptions::default()).unwrap();
        let names: Vec<&str> = network.names.iter().collect();
        assert_eq!(names, ["a\tb", "c\nd", r"e\u{1b}f", "it's"], "{name}");
    }
}

#[test]
fn every_command_has_an_example_and_is_completed() {
    let here = Path::new(".");
    let (help, script) = (run(here, &["--help"]), run(here, &["completions", "bash"]));
    let listed = help
        .split_once("Commands:\n")
        .unwrap()
        .1
        .lines()
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line[2..].split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"fit"));
    for command in commands {
        assert!(
            run(here, &[command, "--help"]).contains("Example"),
            "{command}"
        );
        assert!(script.contains(&format!("mmsb,{command})")), "{command}");
    }
}

#[test]
fn the_tutorial_runs() {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("examples")).unwrap();
    for file in ["examples/karate.csv", "examples/karate-clubs.csv"] {
        fs::copy(file, directory.path().join(file)).unwrap();
    }
    let tutorial = fs::read_to_string("docs/tutorial.md").unwrap();
    let commands: Vec<&str> = tutorial
        .lines()
        .filter_map(|line| line.strip_prefix("mmsb "))
        .collect();
    assert!(commands.len() >= 6);
    for command in commands {
        run(directory.path(), &command.split(' ').collect::<Vec<_>>());
    }
    let memberships = fs::read_to_string(directory.path().join("karate/memberships.csv")).unwrap();
    let group = |node: usize| {
        memberships
            .lines()
            .nth(node)
            .unwrap()
            .split(',')
            .nth(1)
            .unwrap()
            .to_owned()
    };
    assert_ne!(
        group(1),
        group(34),
        "the instructor and the president lead different groups"
    );
}
