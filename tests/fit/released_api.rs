//! Every public item of version 0.1.0, used as a program that depends on `mmsb` would use it.
//!
//! Types are spelled out, so that a changed signature fails to compile. Add to these tests, but do not change them.

use std::fmt::{Debug, Display};
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use mmsb::{
    Criterion, Engine, Error, Evaluation, ExportFormat, Families, Fit, FitOptions, Format, Groups,
    Model, Network, ReadOptions, Separator, Unlisted, Values,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::Desk;

// The traits of each type are checked as this file compiles.
const _: () = {
    const fn data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {
    }
    const fn choice<T: Copy + Eq + FromStr>() {}
    const fn error<T: std::error::Error + Send + Sync + Unpin + 'static>() {}
    const fn parsed_with_error<T: FromStr<Err: std::error::Error + Clone + Send + Sync>>()
    where
        Error: From<T::Err>,
    {
    }
    const fn parsed_with_text<T: FromStr<Err = String>>() {}

    data::<Fit>();
    data::<Network>();
    data::<FitOptions>();
    data::<ReadOptions>();
    data::<Evaluation>();
    data::<Families>();
    data::<(Criterion, Engine, Groups, Model)>();
    data::<(ExportFormat, Format, Separator, Unlisted, Values)>();

    choice::<Criterion>();
    choice::<Engine>();
    choice::<ExportFormat>();
    choice::<Format>();
    choice::<Groups>();
    choice::<Model>();
    choice::<Separator>();
    choice::<Unlisted>();
    choice::<Values>();

    error::<Error>();
    parsed_with_error::<Families>();
    parsed_with_error::<Format>();
    parsed_with_error::<Separator>();
    parsed_with_error::<Unlisted>();
    parsed_with_error::<Values>();
    parsed_with_text::<Criterion>();
    parsed_with_text::<Engine>();
    parsed_with_text::<Groups>();
    parsed_with_text::<Model>();
};

type Outcome<T> = Result<T, Error>;
type Matrix = Vec<Vec<f64>>;

fn karate() -> Network {
    Network::read("examples/karate.csv", &ReadOptions::default()).unwrap()
}

fn two_groups() -> FitOptions {
    let mut options = FitOptions::default();
    options.groups = Groups::Exactly(2);
    options
}

#[track_caller]
fn refusal<T: Debug>(outcome: Outcome<T>) -> String {
    match outcome {
        Err(Error::Input(text)) => text,
        other => panic!("not refused as bad input: {other:?}"),
    }
}

#[track_caller]
fn assert_spelled<T: FromStr<Err: Debug> + Display + PartialEq + Debug>(value: T, text: &str) {
    assert_eq!(value.to_string(), text);
    assert_eq!(text.parse::<T>().unwrap(), value);
}

#[track_caller]
fn assert_stored<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: T, text: &str) {
    assert_eq!(serde_json::to_value(&value).unwrap(), text);
    assert_eq!(serde_json::from_value::<T>(json!(text)).unwrap(), value);
}

#[test]
fn a_network_says_what_was_read() {
    let read: fn(PathBuf, &ReadOptions) -> Outcome<Network> = Network::read;
    let nodes: fn(&Network) -> usize = Network::nodes;
    let edges: fn(&Network) -> usize = Network::edges;
    let is_directed: fn(&Network) -> bool = Network::is_directed;
    let notes: fn(&Network) -> Vec<String> = Network::notes;
    let warnings: fn(&Network) -> Vec<String> = Network::warnings;

    let network = read("examples/karate.csv".into(), &ReadOptions::default()).unwrap();
    assert_eq!(nodes(&network), 34);
    assert_eq!(edges(&network.clone()), 78);
    assert!(!is_directed(&network));
    assert!(notes(&network).concat().contains("undirected"));
    assert!(warnings(&network).is_empty());

    let absent = Network::read(Path::new("absent.csv"), &ReadOptions::default());
    assert!(refusal(absent).contains("absent.csv: no such file"));
}

#[test]
fn a_fit_answers_by_name() {
    let make: fn(&Network, &FitOptions) -> Outcome<Fit> = mmsb::fit;
    let model: fn(&Fit) -> Model = Fit::model;
    let engine: fn(&Fit) -> Engine = Fit::engine;
    let objective: fn(&Fit) -> f64 = Fit::objective;
    let converged: fn(&Fit) -> bool = Fit::converged;
    let groups: fn(&Fit) -> &[String] = Fit::groups;
    let group_of: for<'a> fn(&'a Fit, &str) -> Outcome<&'a str> = Fit::group_of;
    let shares: fn(&Fit, &str) -> Outcome<Vec<f64>> = Fit::shares;
    let blocks: fn(&Fit, Option<&str>) -> Outcome<Matrix> = Fit::blocks;
    let predict: fn(&Fit, &str, &str, Option<&str>) -> Outcome<f64> = Fit::predict;

    let fit = make(&karate(), &two_groups()).unwrap();
    assert_eq!(model(&fit), Model::DegreeCorrected);
    assert_eq!(engine(&fit), Engine::Sparse);
    assert!(objective(&fit) < 0.0);
    assert!(converged(&fit));
    assert_eq!(fit.warnings().collect::<Vec<&str>>(), [""; 0]);
    assert_eq!(ExactSizeIterator::len(&fit.nodes()), 34);
    assert_eq!(fit.nodes().take(2).collect::<Vec<&str>>(), ["1", "2"]);
    assert_eq!(groups(&fit), ["1", "2"]);

    let instructor = group_of(&fit, "1").unwrap();
    assert_ne!(instructor, group_of(&fit, "34").unwrap());
    let own = shares(&fit, "1").unwrap();
    assert!((own.iter().sum::<f64>() - 1.0).abs() < 1e-5);
    assert!(own[instructor.parse::<usize>().unwrap() - 1] > 0.5);

    let matrix = blocks(&fit, None).unwrap();
    assert!(matrix[0][0] > matrix[0][1] && matrix[1][1] > matrix[1][0]);
    assert!(predict(&fit, "1", "2", None).unwrap() > predict(&fit, "1", "30", None).unwrap());

    assert!(refusal(fit.group_of("Zed")).contains("no node \"Zed\""));
    assert!(refusal(fit.shares("Zed")).contains("no node \"Zed\""));
    assert!(refusal(fit.predict("1", "Zed", None)).contains("no node \"Zed\""));
    assert!(refusal(fit.blocks(Some("likes"))).contains("no relation \"likes\""));
}

#[test]
fn a_fit_is_saved_reported_and_exported() {
    let save: fn(&Fit, PathBuf) -> Outcome<()> = Fit::save;
    let load: fn(PathBuf) -> Outcome<Fit> = Fit::load;
    let report: fn(&Fit) -> String = Fit::report;
    let export: fn(&Fit, ExportFormat, io::Sink) -> io::Result<()> = Fit::export;

    let desk = Desk::new();
    let fit = mmsb::fit(&karate(), &two_groups()).unwrap();
    save(&fit, desk.path("out")).unwrap();
    for path in ["out", "out/model.mmsb"] {
        let loaded = load(desk.path(path)).unwrap();
        assert_eq!(loaded.shares("3").unwrap(), fit.shares("3").unwrap());
    }
    assert_eq!(report(&fit.clone()), desk.read("out/report.html"));
    assert!(refusal(Fit::load("examples")).contains("model.mmsb"));
    assert!(refusal(fit.save(desk.path(""))).contains("left alone"));

    let formats = [
        (ExportFormat::GraphMl, "GraphML", "<graphml "),
        (ExportFormat::Gexf, "gexf", "<gexf "),
    ];
    for (format, name, root) in formats {
        assert_eq!(name.parse::<ExportFormat>().unwrap(), format);
        export(&fit, format, io::sink()).unwrap();

        let mut bytes = Vec::new();
        fit.export(format, &mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert!(text.contains(root));
        assert_eq!(text.matches("<edge ").count(), 78);

        let full = fit.export(format, &mut [0_u8; 10][..]).unwrap_err();
        assert_eq!(full.kind(), io::ErrorKind::WriteZero);
    }
    assert!(refusal("png".parse::<ExportFormat>()).contains("graphml and gexf"));
}

#[test]
fn fit_options_reach_the_fit() {
    let desk = Desk::new();
    desk.write("known.csv", "node,label\n1,Hi\n34,John\n");
    desk.write("blocks.csv", "0.4,0.02\n0.02,0.3\n");

    let mut options = two_groups();
    options.model = Some(Model::Mmsb);
    options.engine = Some(Engine::Joint);
    options.seed = 7_u64;
    options.threads = Some(1_usize);
    options.restarts = Some(1_usize);
    options.max_iter = Some(3_usize);
    options.tol = Some(0_f64);
    options.prior = Some(desk.path("known.csv"));
    options.prior_strength = Some(9_f64);
    options.blocks = Some(desk.path("blocks.csv"));
    options.alpha = Some(vec![0.25_f64, 0.5]);
    options.rho = Some(0.125_f64);
    assert_eq!(options.clone(), options);
    assert_ne!(options, FitOptions::default());

    let fit = mmsb::fit(&karate(), &options).unwrap();
    assert_eq!(fit.groups(), ["Hi", "John"]);
    assert!((fit.blocks(None).unwrap()[0][0] - 0.4).abs() < 1e-6);
    assert!(!fit.converged());
    assert!(fit.warnings().any(|text| text.contains("did not converge")));

    fit.save(desk.path("out")).unwrap();
    let summary = desk.summary("out");
    assert_eq!(summary["engine"], "joint");
    assert_eq!(summary["seed"], 7);
    assert_eq!(summary["iterations"], 3);
    assert_eq!(summary["alpha"], json!([0.25, 0.5]));
    assert_eq!(summary["rho"], 0.125);
    let arguments = "-k 2 --seed=7 --model=mmsb --engine=joint --restarts=1 --max-iter=3 --tol=0 \
        --prior=known.csv --prior-strength=9 --blocks=blocks.csv --alpha=0.25,0.5 --rho=0.125 \
        --undirected";
    assert_eq!(
        summary["arguments"],
        json!(Vec::from_iter(arguments.split(' ')))
    );

    options.threads = Some(0);
    assert!(refusal(mmsb::fit(&karate(), &options)).contains("--threads"));
}

#[test]
fn fit_options_choose_k_start_and_sample() {
    let desk = Desk::new();

    let mut options = FitOptions::default();
    options.groups = Groups::Between(2, 3);
    options.select = Some(Criterion::Bic);
    options.restarts = Some(1);
    let fit = mmsb::fit(&karate(), &options).unwrap();
    fit.save(desk.path("chosen")).unwrap();
    assert_eq!(desk.summary("chosen")["select"], "bic");
    assert_eq!(desk.read("chosen/selection.csv").lines().count(), 3);

    let mut options = FitOptions::default();
    options.init = Some(desk.path("clubs.csv"));
    let fit = mmsb::fit(&karate(), &options).unwrap();
    assert_eq!(fit.groups().len(), 2);
    assert_ne!(fit.group_of("1").unwrap(), fit.group_of("34").unwrap());

    let mut options = two_groups();
    options.model = Some(Model::Cosine);
    options.burn_in = Some(20_usize);
    options.draws = Some(30_usize);
    options.chains = Some(2_usize);
    let fit = mmsb::fit(&karate(), &options).unwrap();
    assert_eq!(fit.engine(), Engine::Gibbs);
    assert!(fit.report().contains("2 chains ran"));
    assert!(fit.report().contains("--burn-in=20 --draws=30 --chains=2"));
}

#[test]
fn read_options_reach_the_reader() {
    let desk = Desk::new();
    let rows = b"a title\nw:to:from:kind:wave\n! a remark\n\
        0,5:b:Zo\xeb:likes:1\n0,25:c:b:likes:2\n2:b:c:mails:1\n3:c:Zo\xeb:mails:1\n";
    desk.write("links.txt", rows);

    let mut options = ReadOptions::default();
    options.directed = Some(true);
    options.values = Families::from(Values::Count).with("likes", Values::Probability);
    options.unlisted = Unlisted::Zero;
    options.format = Some(Format::Edges);
    options.encoding = Some(String::from("windows-1252"));
    options.separator = Some(":".parse::<Separator>().unwrap());
    options.header = Some(true);
    options.skip = Some(1_usize);
    options.comment = Some(String::from("!"));
    options.decimal = Some(',');
    options.source = Some(String::from("from"));
    options.target = Some(String::from("to"));
    options.weight = Some(String::from("w"));
    options.relation = Some(String::from("kind"));
    options.replicate = Some(String::from("wave"));
    let network = Network::read(desk.path("links.txt"), &options.clone()).unwrap();
    assert!(network.is_directed());
    assert_eq!(network.edges(), 4);

    let fit = mmsb::fit(&network, &two_groups()).unwrap();
    assert!(fit.nodes().any(|node| node == "Zoë"));
    assert!(fit.predict("b", "c", Some("mails")).unwrap() > 0.0);
    assert!(refusal(fit.blocks(None)).contains("several relations"));

    fit.save(desk.path("out")).unwrap();
    let arguments = "-k 2 --seed=0 --directed --values=likes=probability,mails=count \
        --source=from --target=to --weight=w --relation=kind --replicate=wave --format=edges \
        --encoding=windows-1252 --separator=: --skip=1 --comment=! --decimal=, --header";
    assert_eq!(
        desk.summary("out")["arguments"],
        json!(Vec::from_iter(arguments.split(' ')))
    );
}

#[test]
fn read_options_name_missing_pairs_nodes_and_sheets() {
    let desk = Desk::new();
    desk.write("hidden.csv", "source,target\n1,2\n");
    let mut options = ReadOptions::default();
    options.missing = Some(desk.path("hidden.csv"));
    let network = Network::read(desk.path("karate.csv"), &options).unwrap();
    assert_eq!(network.edges(), 77);

    let graph = r#"graph [ node [ id 1 nick "Al" ] node [ id 2 nick "Bo" ] node [ id 3 nick "Cy" ]
        edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"#;
    desk.write("named.gml", graph);
    let mut options = ReadOptions::default();
    options.node_names = Some(String::from("nick"));
    let network = Network::read(desk.path("named.gml"), &options).unwrap();
    let fit = mmsb::fit(&network, &two_groups()).unwrap();
    assert!(fit.nodes().eq(["Al", "Bo", "Cy"]));

    let mut options = ReadOptions::default();
    options.sheet = Some(String::from("second"));
    let network = Network::read("tests/fit/released/two-sheets.xlsx", &options).unwrap();
    assert_eq!(network.edges(), 3);
}

#[test]
fn the_choices_of_a_fit_keep_their_names() {
    let models = [
        (Model::Mmsb, "mmsb"),
        (Model::DegreeCorrected, "dc-mmsb"),
        (Model::Mixture, "mixture"),
        (Model::Cosine, "cosine"),
    ];
    for (model, name) in models {
        assert_spelled(model, name);
        assert_stored(model, name);
    }

    let engines = [
        (Engine::Nested, "nested"),
        (Engine::Joint, "joint"),
        (Engine::Sparse, "sparse"),
        (Engine::Gibbs, "gibbs"),
    ];
    for (engine, name) in engines {
        assert_spelled(engine, name);
        assert_stored(engine, name);
    }

    for (criterion, name) in [(Criterion::Bic, "bic"), (Criterion::CrossValidation, "cv")] {
        assert_spelled(criterion, name);
        assert_stored(criterion, name);
    }

    assert_eq!(Groups::default(), Groups::Auto);
    assert_stored(Groups::Auto, "auto");
    assert_spelled(Groups::Auto, "auto");
    assert_spelled(Groups::Exactly(3_usize), "3");
    assert_spelled(Groups::Between(2_usize, 10_usize), "2..10");
    assert!("best".parse::<Model>().unwrap_err().contains("dc-mmsb"));
}

#[test]
fn the_choices_of_reading_keep_their_names() {
    let formats = [
        (Format::Edges, "edges"),
        (Format::Matrix, "matrix"),
        (Format::Excel, "excel"),
        (Format::Parquet, "parquet"),
        (Format::MatrixMarket, "mtx"),
        (Format::GraphMl, "graphml"),
        (Format::Gexf, "gexf"),
        (Format::Gml, "gml"),
        (Format::Pajek, "pajek"),
        (Format::Dl, "dl"),
        (Format::Sif, "sif"),
        (Format::Ncol, "ncol"),
        (Format::AdjacencyList, "adjlist"),
    ];
    for (format, name) in formats {
        assert_spelled(format, name);
    }

    let families = [
        (Values::Binary, "binary"),
        (Values::Probability, "probability"),
        (Values::Count, "count"),
        (Values::Real, "real"),
    ];
    for (values, name) in families {
        assert_eq!(name.parse::<Values>().unwrap(), values);
        assert_stored(values, name);
    }

    for (unlisted, name) in [(Unlisted::Zero, "zero"), (Unlisted::Missing, "missing")] {
        assert_eq!(name.parse::<Unlisted>().unwrap(), unlisted);
        assert_stored(unlisted, name);
    }

    assert_eq!(Values::default(), Values::Binary);
    assert_eq!(Unlisted::default(), Unlisted::Zero);
    assert_spelled("\\t".parse::<Separator>().unwrap(), "tab");
}

#[test]
fn each_relation_has_a_family() {
    fn same<T: Eq>(a: &T, b: &T) -> bool {
        a == b
    }
    let with: fn(Families, &str, Values) -> Families = Families::with;
    let of: fn(&Families, &str) -> Values = Families::of;

    let families = with(Values::Count.into(), "likes", Values::Real);
    assert_eq!(of(&families, "likes"), Values::Real);
    assert_eq!(of(&families, "mails"), Values::Count);
    assert_eq!(of(&Families::default(), "mails"), Values::Binary);
    assert!(same(&families, &"count,likes=real".parse().unwrap()));
}

#[test]
fn an_evaluation_has_its_scores() {
    let fit = mmsb::fit(&karate(), &two_groups()).unwrap();
    let labels = Path::new("examples/karate-clubs.csv");
    let evaluation: Evaluation = fit.evaluate(labels, 0.2).unwrap().0;

    let copy = evaluation;
    assert_eq!(copy, evaluation);
    assert_eq!(evaluation.nodes, 34_usize);

    let scores: [(&str, f64); 4] = [
        ("nmi", evaluation.nmi),
        ("ari", evaluation.ari),
        ("accuracy", evaluation.accuracy),
        ("overlapping_f1", evaluation.overlapping_f1),
    ];
    for (name, score) in scores {
        assert!((0.7..=1.0).contains(&score), "{name}: {score}");
        assert_eq!(json!(evaluation)[name], score);
    }
}

#[test]
fn errors_say_what_is_at_fault() {
    fn unwritten(error: &Error) -> Option<(&PathBuf, &io::Error)> {
        match error {
            Error::Write { path, cause, .. } => Some((path, cause)),
            _ => None,
        }
    }

    assert_eq!(Error::Input(String::from("bad")).to_string(), "bad");
    assert_eq!(Error::Failed(String::from("lost")).to_string(), "lost");

    let error = Error::from("big".parse::<Values>().unwrap_err());
    assert!(unwritten(&error).is_none());
    assert!(refusal::<()>(Err(error)).contains("not one of binary"));
}
