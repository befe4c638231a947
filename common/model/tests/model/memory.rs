//! What a limit on memory changes, and what it does not. The command's own tests hold the estimates
//! to the measured peaks.

use crate::*;

fn within(network: &Network, options: &Options, megabytes: u64) -> Result<Fit, Error> {
    let limit = Some(megabytes * 1_000_000);
    tuned(network, options, &Tuning::default(), limit, &Silent)
}

/// The megabytes that a refusal asks for.
fn least_limit(network: &Network, options: &Options) -> u64 {
    let refusal = within(network, options, 1).unwrap_err().to_string();
    let (_, need) = refusal.split_once("needs about ").unwrap();
    need.split_once(" MB").unwrap().0.parse().unwrap()
}

#[test]
fn a_fit_too_large_for_memory_is_refused_with_the_estimate() {
    let network = Network::from_links(100_000, false, [[0, 1]]);
    let error = within(
        &network,
        &options(Model::Mmsb, Engine::Nested, 50_000),
        1000,
    )
    .unwrap_err();
    assert!(error.is_usage());
    let words = "GB of memory, and 1000 MB is available";
    assert!(error.to_string().contains(words), "{error}");
}

/// Notes whether any step ran one at a time.
#[derive(Default)]
struct PaceWatcher(std::sync::atomic::AtomicBool);

impl Monitor for PaceWatcher {
    fn checkpoint(&self, key: &str, _: &Checkpoint, _: f64) {
        let order = std::sync::atomic::Ordering::Relaxed;
        self.0.fetch_or(key.contains("frugal"), order);
    }
}

#[test]
fn the_least_limit_gives_the_same_result_one_run_at_a_time() {
    let truth = simulate(&planted(1000, 12, [0.1, 0.004], Values::Binary, false), 1).unwrap();
    let mut tuning = Tuning::default();
    tuning.search.budget = 0.15;
    let brief = |model, engine| Options {
        restarts: Some(12),
        max_iterations: Some(20),
        ..options(model, engine, 12)
    };

    for options in [
        brief(Model::DegreeCorrected, Engine::Sparse),
        brief(Model::Mixture, Engine::Sparse),
    ] {
        let free = tuned(&truth.network, &options, &tuning, None, &Silent).unwrap();
        let limit = Some(least_limit(&truth.network, &options) * 1_000_000);
        let watcher = PaceWatcher::default();
        let tight = tuned(&truth.network, &options, &tuning, limit, &watcher).unwrap();

        assert!(watcher.0.into_inner(), "{options:?}");
        assert!(tight.estimates == free.estimates, "{options:?}");
        assert_eq!(tight.trace.len(), free.trace.len());
        assert_eq!(tight.notes, free.notes);
    }
}

#[test]
fn a_search_for_k_that_meets_the_limit_keeps_its_scores_and_says_so() {
    let truth = simulate(
        &planted(8000, 12, [0.012, 0.0001], Values::Binary, false),
        2,
    )
    .unwrap();
    let trying = |groups: Groups| Options {
        groups,
        select: Some(Criterion::Bic),
        restarts: Some(1),
        max_iterations: Some(3),
        ..options(Model::DegreeCorrected, Engine::Sparse, 0)
    };
    let limit = least_limit(&truth.network, &trying(Groups::Between(6, 6)));

    for groups in [Groups::Between(5, 40), Groups::Auto] {
        let fit = within(&truth.network, &trying(groups), limit).unwrap();
        let scores = &fit.selection.as_ref().unwrap().scores;
        assert!(scores.len() >= 2 && scores.iter().all(|score| score.groups < 32));
        let is_warning = |note: &Note| note.warning && note.text.contains("too little memory");
        assert!(fit.notes.iter().any(is_warning), "{:?}", fit.notes);
    }
}
