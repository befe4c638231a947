//! The paths of large networks, reached with small ones by lowering the thresholds.

use mmsb_pass::{AllPairs, Plan, Rows, Totals, band_edges};

use crate::*;

/// A large network's member makes its own passes, and lends out nothing.
struct NoLending;

impl Backend for NoLending {
    fn isa(&self) -> Isa {
        Isa::best()
    }

    fn memory_limit(&self) -> Option<MemoryLimit> {
        None
    }

    fn pass(&self, _: &Arc<Plan>, _: AllPairs, _: Arc<Rows>) -> Result<Totals, Error> {
        panic!("a sparse fit has no tiles")
    }

    fn tasks(&self, _: &Arc<Problem>, _: Vec<Task>) -> Result<Vec<TaskOutput>, Error> {
        panic!("a large network's runs are not spread whole")
    }
}

fn pass_by_pass(network: &Network, options: &Options, tuning: Tuning) -> Fit {
    assert!(band_edges(network, &tuning.sizes.band_cost).len() > 20);
    let problem = Problem::deal(Arc::new(network.clone()), Arc::new(Solo), tuning).unwrap();
    fit(&Arc::new(problem), options, &NoLending, &Silent).unwrap()
}

#[test]
fn each_sparse_model_finds_the_groups_of_a_network_of_many_bands() {
    for (model, directed) in [
        (Model::Mmsb, true),
        (Model::DegreeCorrected, false),
        (Model::Mixture, true),
    ] {
        let truth = simulate(&planted(600, 4, [0.12, 0.004], Values::Binary, directed), 1).unwrap();
        let options = options(model, Engine::Sparse, 4);
        let fit = pass_by_pass(&truth.network, &options, as_if_large());

        assert!(scores(&fit, &truth).accuracy > 0.95, "{model}");
    }
}

#[test]
fn noise_is_warned_of_and_has_one_group() {
    let truth = simulate(&planted(600, 1, [0.015; 2], Values::Binary, false), 3).unwrap();
    let options = options(Model::DegreeCorrected, Engine::Sparse, 3);
    let fit = pass_by_pass(&truth.network, &options, as_if_large());
    assert!(says(&fit, "may be noise"), "{:?}", fit.notes);

    let fit = pass_by_pass(&truth.network, &Options::default(), as_if_large());
    assert_eq!(fit.k(), 1);
}

#[test]
fn auto_keeps_few_shares_where_a_pass_is_slow_and_finds_the_same_groups() {
    let truth = simulate(&planted(900, 9, [0.2, 0.002], Values::Binary, false), 4).unwrap();
    let mut tuning = as_if_large();
    tuning.sizes.fairly_many_groups = 8;
    tuning.sizes.slow_pass = 0.0;

    for engine in [None, Some(Engine::Sparse)] {
        let options = Options {
            engine,
            ..options(Model::DegreeCorrected, Engine::Sparse, 9)
        };
        let fit = pass_by_pass(&truth.network, &options, tuning.clone());
        let keeps_few = matches!(fit.best().memberships, Memberships::Top { .. });
        assert_eq!(keeps_few, engine.is_none());
        assert!(scores(&fit, &truth).accuracy > 0.95);
    }
}

#[test]
fn neighbours_sketches_give_nearly_the_shares_that_their_rows_do() {
    let truth = simulate(&planted(1200, 12, [0.2, 0.004], Values::Binary, false), 5).unwrap();
    for model in [Model::Mmsb, Model::DegreeCorrected] {
        let mut options = options(model, Engine::Sparse, 12);
        options.tolerance = Some(0.0);
        options.max_iterations = Some(80);
        let [exact, sketched] = [usize::MAX, 0].map(|large_nodes| {
            let mut tuning = as_if_large();
            tuning.sizes.large_nodes = large_nodes;
            pass_by_pass(&truth.network, &options, tuning)
        });

        assert_eq!(sketched.trace.len(), 80);
        assert_ne!(exact.best().memberships, sketched.best().memberships);
        let [exact, sketched] = [exact, sketched].map(|fit| scores(&fit, &truth).accuracy);
        assert!(
            exact > 0.9 && sketched > exact - 0.005,
            "{exact} {sketched}"
        );
    }
}

#[test]
fn a_large_run_ends_once_little_is_left_and_has_the_shares_of_a_long_one() {
    let truth = simulate(&planted(1200, 12, [0.2, 0.004], Values::Binary, false), 6).unwrap();
    let mut options = options(Model::DegreeCorrected, Engine::Sparse, 12);
    options.max_iterations = Some(60);
    let [brief, long] = [2e-4, 0.0].map(|tolerance| {
        options.tolerance = Some(tolerance);
        let mut tuning = as_if_large();
        tuning.sizes.large_nodes = 0;
        pass_by_pass(&truth.network, &options, tuning)
    });

    // Too soon for the gain over the last four passes to have ended it.
    let objectives = Vec::from_iter(brief.trace.iter().map(|point| point.objective));
    let recent_gain = brief.objective - objectives[objectives.len().saturating_sub(5)];
    assert!(brief.converged && recent_gain > 4.0 * 2e-4 * brief.objective.abs());

    assert_eq!(long.trace.len(), 60);
    assert!(
        brief.objective / long.objective < 1.01,
        "{objectives:?} {}",
        long.objective
    );
    let [brief, long] = [brief, long].map(|fit| scores(&fit, &truth).accuracy);
    assert!(brief > long - 0.005, "{brief} {long}");
}
