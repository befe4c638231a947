//! The library with no files: each value in memory does what its file does.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use mmsb::{
    Error, Fit, FitOptions, Groups, Labels, Link, Network, Observer, Progress, ReadOptions,
};

use crate::{Desk, table};

fn rows(path: &str) -> Vec<(String, String)> {
    let all = table(&std::fs::read_to_string(path).unwrap());
    all[1..]
        .iter()
        .map(|row| (row[0].clone(), row[1].clone()))
        .collect()
}

fn karate() -> Network {
    Network::from_links(rows("examples/karate.csv"), &ReadOptions::default()).unwrap()
}

fn clubs() -> Labels {
    rows("examples/karate-clubs.csv").into_iter().collect()
}

fn with(change: impl FnOnce(&mut FitOptions)) -> FitOptions {
    let mut options = FitOptions::default();
    change(&mut options);
    options
}

fn two_groups() -> FitOptions {
    with(|options| options.groups = Groups::Exactly(2))
}

#[track_caller]
fn assert_same(a: &Fit, b: &Fit) {
    assert!(a.nodes().eq(b.nodes()) && a.memberships().eq(b.memberships()));
    assert_eq!(
        (a.groups(), a.steps(), a.objective()),
        (b.groups(), b.steps(), b.objective())
    );
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    match result {
        Err(Error::Input(text)) => assert!(text.contains(words), "{text}"),
        other => panic!("{other:?}"),
    }
}

#[test]
fn links_in_memory_fit_as_their_file_does() {
    let desk = Desk::new();
    let changes: [fn(&mut ReadOptions); 6] = [
        |options| options.values = "binary".parse().unwrap(),
        |options| options.values = "strength".parse().unwrap(),
        |options| options.directed = Some(true),
        |options| options.two_mode = Some(true),
        |options| options.relation = Some("layer".into()),
        |options| options.time = Some("layer".into()),
    ];

    for change in changes {
        let mut reading = ReadOptions::default();
        change(&mut reading);

        let mut text = "source,target,weight,layer\n".to_owned();
        let mut links = Vec::new();
        for ((source, target), row) in rows("examples/karate.csv").into_iter().zip(0..) {
            let (weight, layer) = (f64::from(1 + row % 5), (row % 2).to_string());
            text += &format!("{source},{target},{weight},{layer}\n");
            let mut link = Link::from((source, target, weight));
            if reading.relation.is_some() {
                link.relation = layer;
            } else if reading.time.is_some() {
                link.time = layer;
            }
            links.push(link);
        }
        desk.write("links.csv", text);

        let built = Network::from_links(links, &reading).unwrap();
        reading.relation.get_or_insert("none".into());
        let read = Network::read(desk.path("links.csv"), &reading).unwrap();
        let [built, read] =
            [built, read].map(|network| mmsb::fit(&network, &two_groups()).unwrap());
        assert_same(&built, &read);
    }
}

#[test]
fn bad_links_are_refused_by_their_place() {
    let mut reading = ReadOptions::default();
    assert_refused(
        Network::from_links([("a", "b"), ("", "c")], &reading),
        "index 1: a node has no name",
    );
    assert_refused(Network::from_links(Vec::<Link>::new(), &reading), "link");

    let mut timed = Link::from((1, 2));
    timed.time = "2020".into();
    assert_refused(
        Network::from_links([timed], &reading),
        "set ReadOptions::time",
    );

    reading.values = "count".parse().unwrap();
    assert_refused(
        Network::from_links([(1, 2, 1.0), (2, 3, -1.0)], &reading),
        "index 1",
    );
    reading.time = Some("year".into());
    assert_refused(Network::from_links([(1, 2)], &reading), "has no time");
}

#[test]
fn priors_starts_and_blocks_as_values_do_what_their_files_do() {
    let (desk, network) = (Desk::new(), karate());
    desk.write("shares.csv", "node,label,share\n1,a,3\n1,b,1\n34,b,1\n");
    desk.write("blocks.csv", "0.4,0.02\n0.02,0.3\n");
    let weighted = Labels::from_iter([(1, "a", 3.0), (1, "b", 1.0), (34, "b", 1.0)]);

    let pairs = [
        [
            with(|options| options.prior = Some(desk.path("shares.csv"))),
            with(|options| options.prior_labels = Some(weighted)),
        ],
        [
            with(|options| options.init = Some(desk.path("clubs.csv"))),
            with(|options| options.init_labels = Some(clubs())),
        ],
        [
            with(|options| options.blocks = Some(desk.path("blocks.csv"))),
            with(|options| options.block_values = Some(vec![vec![0.4, 0.02], vec![0.02, 0.3]])),
        ],
    ];
    for pair in pairs {
        let [file, values] = pair.map(|options| mmsb::fit(&network, &options).unwrap());
        assert_same(&file, &values);
    }
}

#[test]
fn bad_values_are_refused_by_their_field() {
    let network = karate();
    let refuses = |change: &dyn Fn(&mut FitOptions), words| {
        assert_refused(mmsb::fit(&network, &with(change)), words)
    };

    refuses(
        &|options| options.prior_labels = Some(Labels::from_iter([(99, "a")])),
        "prior_labels: ",
    );
    refuses(
        &|options| options.init_labels = Some(Labels::default()),
        "init_labels: ",
    );
    refuses(
        &|options| options.prior_labels = Some(Labels::from_iter([(1, "a", f64::NAN)])),
        "at least 0",
    );
    refuses(
        &|options| options.block_values = Some(vec![vec![0.1, 0.2]]),
        "not square",
    );
    refuses(
        &|options| options.block_values = Some(vec![vec![0.1, 0.2], vec![0.3, 0.1]]),
        "symmetric",
    );

    let twice = |options: &mut FitOptions| {
        options.prior = Some("examples/karate-clubs.csv".into());
        options.prior_labels = Some(clubs());
    };
    refuses(&twice, "both given");
}

#[test]
fn all_memberships_at_once_are_each_nodes_own() {
    let mut reading = ReadOptions::default();
    reading.two_mode = Some(true);
    let women = Network::from_links(rows("examples/davis.csv"), &reading).unwrap();
    let women = mmsb::fit(&women, &two_groups()).unwrap();
    let events = women.targets().unwrap();

    for (fit, nodes) in [(women, 18), (events, 14)] {
        assert_eq!(
            (fit.labels().len(), fit.memberships().len()),
            (nodes, nodes)
        );
        for ((node, label), shares) in fit.nodes().zip(fit.labels()).zip(fit.memberships()) {
            assert_eq!(fit.groups()[label], fit.group_of(node).unwrap());
            assert_eq!(shares, fit.shares(node).unwrap());
        }
    }
}

#[test]
fn scores_are_those_of_the_command() {
    let desk = Desk::new();
    let fit = mmsb::fit(
        &karate(),
        &with(|options| options.groups = Groups::Exactly(3)),
    )
    .unwrap();
    fit.save(desk.path("fit")).unwrap();
    let printed = desk.run("evaluate fit --labels clubs.csv --json").0;
    let printed: serde_json::Value = serde_json::from_str(&printed).unwrap();

    let scores = fit.score(&clubs()).unwrap();
    assert!(scores.nmi > 0.3 && scores.nmi < 1.0);
    for (key, score) in serde_json::to_value(scores).unwrap().as_object().unwrap() {
        assert_eq!(printed[key], *score, "{key}");
    }

    assert_eq!(
        fit.score(&Labels::from_iter([(1, 0), (34, 1), (99, 1)]))
            .unwrap()
            .nodes,
        2
    );
    assert_refused(fit.score(&Labels::from_iter([(99, 1)])), "labels no node");
}

/// Keeps the iterations that it hears of, and stops the fit at one of them.
struct Watch {
    iterations: Mutex<Vec<usize>>,
    stop_at: usize,
}

impl Observer for Watch {
    fn progress(&self, progress: &Progress<'_>) {
        assert!(!progress.phase.is_empty() && progress.iteration <= progress.max_iterations);
        self.iterations.lock().unwrap().push(progress.iteration);
    }

    fn should_stop(&self) -> bool {
        self.iterations.lock().unwrap().contains(&self.stop_at)
    }
}

#[test]
fn an_observer_hears_of_progress_and_stops_the_fit() {
    let network = karate();
    let mut options = with(|options| options.init_labels = Some(clubs()));
    options.tol = Some(0.0);
    options.max_iter = Some(200);
    let watched = |stop_at| {
        let watch = Watch {
            iterations: Mutex::default(),
            stop_at,
        };
        let fit = mmsb::fit_with(&network, &options, &watch).unwrap();
        (
            fit,
            watch
                .iterations
                .into_inner()
                .unwrap()
                .into_iter()
                .max()
                .unwrap(),
        )
    };

    let (whole, passes) = watched(usize::MAX);
    assert_same(&whole, &mmsb::fit(&network, &options).unwrap());
    assert!(passes > 100, "{passes}");

    let (stopped, passes) = watched(3);
    assert!(passes < 10 && !stopped.converged(), "{passes}");
    assert!(
        stopped
            .warnings()
            .any(|warning| warning.contains("interrupted"))
    );
}

#[test]
fn a_flag_stops_the_fit_once_set() {
    for groups in ["auto", "2", "2..4"] {
        let options = with(|options| options.groups = groups.parse().unwrap());
        for is_set in [false, true] {
            let fit = mmsb::fit_with(&karate(), &options, &AtomicBool::new(is_set));
            assert_eq!(fit.unwrap().converged(), !is_set, "{groups}");
        }
    }
}
