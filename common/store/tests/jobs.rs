//! Job files of release 0.1.0 open with every option that they hold. Between them, they set each one. The fixtures
//! are never written again.

use mmsb_graph::{Network, Unlisted, Values};
use mmsb_model::{Criterion, Engine, Groups, Model, Options};

fn open(bytes: &[u8]) -> (Network, Options) {
    let (network, options) = mmsb_store::read_job(bytes).unwrap();
    mmsb_model::check(&network, &options).unwrap();
    (network, options)
}

const SIDE_TABLES: &[u8] = include_bytes!("fixtures/v1-side-tables.job");

#[test]
fn relations_replicates_weights_and_missing_pairs_are_kept() {
    let (network, _) = open(SIDE_TABLES);
    assert!(network.names.iter().eq(["a", "b", "c", "d", "e", "f"]));
    assert!(network.directed);

    let [likes, mails] = &network.relations[..] else {
        panic!("there should be two relations");
    };
    assert_eq!(
        (likes.name.as_str(), likes.values),
        ("likes", Values::Binary)
    );
    assert_eq!(
        (mails.name.as_str(), mails.values),
        ("mails", Values::Count)
    );
    assert_eq!(likes.replicates[0].name, "autumn");
    assert_eq!(likes.replicates[1].name, "spring");

    let layer = &mails.replicates[0];
    assert_eq!(layer.links, [[0, 1], [1, 0], [4, 5], [5, 0]]);
    assert_eq!(layer.weights, [3.0, 2.0, 5.0, 1.0]);
    assert_eq!(layer.missing, [[0, 5], [1, 4]]);
}

#[test]
fn a_runs_options_are_kept() {
    let (_, options) = open(SIDE_TABLES);
    assert_eq!(options.groups, Groups::Exactly(2));
    assert_eq!(options.model, Some(Model::Mmsb));
    assert_eq!(options.engine, Some(Engine::Joint));
    assert_eq!(options.seed, 7);
    assert_eq!(options.max_iterations, Some(12));
    assert_eq!(options.tolerance, Some(0.001));
    assert_eq!(options.alpha, Some(vec![0.25, 0.5]));
    assert_eq!(options.rho, Some(0.125));

    assert_eq!(options.provenance.input, "ties.csv");
    assert!(options.provenance.arguments.join(" ").contains("--seed=7"));
}

#[test]
fn the_side_tables_are_kept() {
    let (_, options) = open(SIDE_TABLES);

    let init = options.init.unwrap();
    assert!(init.labels);
    assert_eq!(init.groups, 2);
    assert_eq!(
        init.shares,
        [0, 1, 2, 3, 4, 5].map(|node| (node, node / 3, 1.0))
    );

    let prior = options.prior.unwrap();
    assert_eq!(prior.labels, ["left", "right"]);
    assert_eq!(prior.shares, [(0, 0, 1.0), (5, 0, 0.25), (5, 1, 0.75)]);
    assert_eq!(prior.strength, 3.0);

    let blocks = options.blocks.unwrap();
    assert_eq!(blocks.names, ["left", "right"]);
    assert_eq!(blocks.matrices[0], [0.5, 0.05, 0.05, 0.5]);
    assert_eq!(blocks.matrices[1], [2.0, 0.125, 0.125, 2.0]);
}

#[test]
fn a_start_from_an_earlier_fit_is_kept() {
    let (_, options) = open(include_bytes!("fixtures/v1-earlier-fit.job"));
    let init = options.init.unwrap();
    assert!(!init.labels);
    assert_eq!(init.shares.len(), 6 * 2);
    assert_eq!(init.alpha.len(), 2);

    let (model, engine, matrices) = init.blocks.unwrap();
    assert_eq!((model, engine), (Model::Mmsb, Engine::Joint));
    assert_eq!(matrices.len(), 2);
}

#[test]
fn a_searchs_options_and_observed_zeros_are_kept() {
    let (network, options) = open(include_bytes!("fixtures/v1-search.job"));
    assert_eq!(options.groups, Groups::Between(2, 3));
    assert_eq!(options.select, Some(Criterion::CrossValidation));
    assert_eq!(options.engine, Some(Engine::Nested));
    assert_eq!(options.restarts, Some(2));

    let relation = &network.relations[0];
    assert!(!network.directed);
    assert_eq!(network.unlisted, Unlisted::Missing);
    assert_eq!(relation.values, Values::Probability);
    assert_eq!(relation.replicates[0].zeros, [[0, 3], [1, 4], [2, 5]]);
}

#[test]
fn a_samplers_options_are_kept() {
    let (_, options) = open(include_bytes!("fixtures/v1-sampler.job"));
    assert_eq!(options.model, Some(Model::Cosine));
    assert_eq!(options.burn_in, Some(20));
    assert_eq!(options.draws, Some(30));
    assert_eq!(options.chains, Some(2));
}
