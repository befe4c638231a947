//! `report`, `export` and the help, as real processes. `python/tests` opens the reports in a browser.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::{Arc, Mutex};

use mmsb::internal::{Fill, FitPart, Pieces, write_pieces};
use mmsb_graph::{Network, Part, ReadOptions};
use mmsb_model::{Engine, Groups, Options, Problem, Silent, Threads, Tuning};
use mmsb_pass::{Isa, band_edges};
use mmsb_team::{Bands, on_threads};
use serde_json::Value;

const HOSTILE: &str = "</script><img src=x onerror=alert(1)>&{{data}}";
/// Shares no factor with the numbers of cliques below.
const CLIQUE_STEP: u32 = 7;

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

/// The JSON in the script element with an id.
fn embedded(page: &str, id: &str) -> Value {
    let opening = format!(r#"<script id="{id}" type="application/json">"#);
    let (_, rest) = page.split_once(&opening).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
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

    let data = embedded(&page, "data");
    let directory_of_nodes = embedded(&page, "directory");
    assert!(
        list(&directory_of_nodes)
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

/// Cliques in a line, each linked to the next. The line takes them in steps of `CLIQUE_STEP` through their numbers.
fn line_of_cliques(cliques: u32, size: u32) -> Vec<[u32; 2]> {
    let first_at = |place: u32| place * CLIQUE_STEP % cliques * size;
    let mut links = Vec::new();
    for place in 0..cliques {
        let first = first_at(place);
        for node in first..first + size {
            links.extend((first..node).map(|earlier| [earlier, node]));
        }
        if place > 0 {
            links.push([first_at(place - 1), first + 1]);
        }
    }
    links
}

/// The report of a fit that starts with each clique as a group. Nodes and groups are named by their numbers, or their
/// cliques', and then some `padding`.
fn report_of_cliques(cliques: u32, size: u32, padding: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    let write = |name: &str, header: &str, rows: &mut dyn Iterator<Item = [u32; 2]>| {
        let rows = rows.map(|[a, b]| format!("{a}{padding},{b}{padding}\n"));
        fs::write(
            directory.path().join(name),
            header.to_owned() + &String::from_iter(rows),
        )
        .unwrap();
    };
    write(
        "links.csv",
        "source,target\n",
        &mut line_of_cliques(cliques, size).into_iter(),
    );
    write(
        "known.csv",
        "node,label\n",
        &mut (0..cliques * size).map(|node| [node, node / size]),
    );

    let command = "fit links.csv --init known.csv --max-iter 2 -o fit";
    run(directory.path(), &Vec::from_iter(command.split(' ')));

    let model = fs::read(directory.path().join("fit/model.mmsb")).unwrap();
    let (network, mut fit) = mmsb_store::read_model(&model[..]).unwrap();
    for (node, name) in network.names.iter().enumerate() {
        let number: u32 = name.strip_suffix(padding).unwrap().parse().unwrap();
        let group = fit.best().memberships.group(node);
        fit.groups[group] = format!("{}{padding}", number / size);
    }
    mmsb::Fit::from_parts(Arc::new(network), fit).report()
}

#[test]
fn many_groups_are_ordered_by_their_links_and_share_no_colour() {
    const CLIQUES: u32 = 30;
    let page = report_of_cliques(CLIQUES, 6, "");
    let data = embedded(&page, "data");

    let label = |group: &Value| group[1].as_str().unwrap().parse::<u32>().unwrap();
    let shown = Vec::from_iter(list(&data["groups"]).iter().map(label));
    let line = Vec::from_iter((0..CLIQUES).map(|place| place * CLIQUE_STEP % CLIQUES));
    assert!(shown == line || shown.iter().rev().eq(&line), "{shown:?}");

    let numbers = Vec::from_iter(list(&data["groups"]).iter().map(|group| group[0].clone()));
    assert_eq!(list(&data["blockGroups"][0]), numbers);
    let mut of_bars = Vec::from_iter(
        list(&data["sample"])
            .iter()
            .map(|node| node["shares"][0][0].clone()),
    );
    of_bars.dedup();
    assert_eq!(of_bars, numbers);

    // In that order, the links lie on the matrix's diagonal and beside it.
    for (at, cell) in (0..).zip(list(&data["blocks"][0]["observed"][0]["cells"])) {
        let is_near = u32::abs_diff(at / CLIQUES, at % CLIQUES) <= 1;
        assert_eq!(cell.as_f64().unwrap() > 0.0, is_near, "cell {at}");
    }

    let colours = list(&data["palette"]);
    let distinct: HashSet<&Value> = colours.iter().chain([&data["uncoloured"]]).collect();
    assert_eq!(distinct.len(), colours.len() + 1);
}

#[test]
fn thousands_of_groups_with_long_names_fit_in_five_megabytes() {
    let page = report_of_cliques(2000, 5, &"<群".repeat(60));
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    assert!(embedded(&page, "neighbours").is_null());

    let data = embedded(&page, "data");
    let names: HashSet<&Value> = list(&data["groups"])
        .iter()
        .map(|group| &group[1])
        .collect();
    assert_eq!(names.len(), 2000);

    let directory = embedded(&page, "directory");
    let listed = list(&directory);
    let with_members: HashSet<&Value> = listed.iter().map(|node| &node["shares"][0][0]).collect();
    assert!(listed.len() < 10_000);
    assert_eq!(with_members.len(), 2000);
}

/// Keeps the report, and drops the other files.
#[derive(Default)]
struct ReportOnly(Mutex<Vec<u8>>);

impl Pieces for ReportOnly {
    fn write(&self, name: &'static str, _: usize, fill: Fill<'_>) -> io::Result<()> {
        match name {
            "report.html" => fill(&mut *self.0.lock().unwrap()),
            _ => fill(&mut io::sink()),
        }
    }
}

/// Each member holds only its own nodes, from the fit to the page.
fn report_of_team(network: &Arc<Network>, members: usize) -> String {
    let mut tuning = Tuning::default();
    tuning.sizes.band_cost = 250..300;
    let options = Options {
        engine: Some(Engine::Sparse),
        groups: Groups::Exactly(9),
        max_iterations: Some(4),
        ..Options::default()
    };

    let report = ReportOnly::default();
    on_threads(members, |team| {
        let problem =
            Problem::deal(Arc::clone(network), Arc::clone(&team), tuning.clone()).unwrap();
        let backend = Threads::new(Isa::best(), &Silent);
        let fit = mmsb_model::fit(&Arc::new(problem), &options, &backend, &Silent).unwrap();

        let own = Bands::deal(&band_edges(network, &tuning.sizes.band_cost), &*team).own_nodes();
        assert!(members == 1 || own.len() < network.nodes());
        let part = Part {
            team: &*team,
            network: &network.part(&own),
            first: own.start,
            nodes: network.nodes(),
        };
        // Members wait for each other on their pool's threads, so each needs its own, as a process has.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(2)
            .build()
            .unwrap();
        pool.install(|| write_pieces(FitPart { part, fit: &fit }, &report, false))
            .unwrap();
    });
    String::from_utf8(report.0.into_inner().unwrap()).unwrap()
}

#[test]
fn a_team_writes_the_same_report_as_one_member() {
    for directed in [false, true] {
        let network = Arc::new(Network::from_links(
            9 * 20,
            directed,
            line_of_cliques(9, 20),
        ));
        let alone = report_of_team(&network, 1);
        assert!(embedded(&alone, "neighbours").is_array());
        assert!(report_of_team(&network, 3) == alone, "directed: {directed}");
    }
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
fn the_page_gets_the_digits_of_the_tables_so_that_it_rounds_once() {
    let directory = tempfile::tempdir().unwrap();
    fs::copy("examples/karate.csv", directory.path().join("karate.csv")).unwrap();
    run(directory.path(), &["fit", "karate.csv", "-k", "2"]);

    let read = |name| fs::read_to_string(directory.path().join("mmsb-out").join(name)).unwrap();
    let cell = &crate::table(&read("blocks.csv"))[1][1];
    assert!(
        cell.len() > 6 && read("report.html").contains(cell.as_str()),
        "{cell}"
    );
}
