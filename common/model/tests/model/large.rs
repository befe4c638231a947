//! The paths of large networks, reached with small ones by lowering the thresholds.

use std::sync::Mutex;

use mmsb_pass::{Input, Plan, Totals};

use crate::*;

/// Counts the bands of each pass, and refuses whole runs.
#[derive(Default)]
struct PassByPass {
    bands: Mutex<Vec<usize>>,
}

impl Backend for PassByPass {
    fn isa(&self) -> Isa {
        Isa::best()
    }

    fn memory_limit(&self) -> Option<MemoryLimit> {
        None
    }

    fn pass(&self, plan: &Arc<Plan>, input: &Input) -> Result<Totals, Error> {
        self.bands.lock().unwrap().push(plan.blocks().len());
        Ok(Totals::compute(plan, input, self.isa())?)
    }

    fn tasks(&self, _: &Arc<Problem>, _: Vec<Task>) -> Result<Vec<TaskOutput>, Error> {
        panic!("a large network's runs are not spread whole")
    }
}

fn pass_by_pass(network: &Network, options: &Options, tuning: Tuning) -> (Fit, PassByPass) {
    let problem = Problem::deal(Arc::new(network.clone()), Arc::new(Solo), tuning).unwrap();
    let backend = PassByPass::default();
    let fit = fit(&Arc::new(problem), options, &backend, &Silent).unwrap();
    (fit, backend)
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
        let (fit, backend) = pass_by_pass(&truth.network, &options, as_if_large());

        assert!(scores(&fit, &truth).accuracy > 0.95, "{model}");
        assert!(backend.bands.into_inner().unwrap().iter().all(|&n| n > 20));
    }
}

#[test]
fn noise_is_warned_of_and_has_one_group() {
    let truth = simulate(&planted(600, 1, [0.015; 2], Values::Binary, false), 3).unwrap();
    let options = options(Model::DegreeCorrected, Engine::Sparse, 3);
    let (fit, _) = pass_by_pass(&truth.network, &options, as_if_large());
    assert!(says(&fit, "may be noise"), "{:?}", fit.notes);

    let (fit, _) = pass_by_pass(&truth.network, &Options::default(), as_if_large());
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
        let (fit, _) = pass_by_pass(&truth.network, &options, tuning.clone());
        let keeps_few = matches!(fit.best().memberships, Memberships::Top { .. });
        assert_eq!(keeps_few, engine.is_none());
        assert!(scores(&fit, &truth).accuracy > 0.95);
    }
}
