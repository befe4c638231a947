//! A result depends on the network, the options and the seed alone.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::*;

fn jobs() -> impl Iterator<Item = (Network, Options)> {
    let network = simulate(&planted(300, 3, [0.4, 0.05], Values::Binary, false), 1)
        .unwrap()
        .network;
    let brief = |options: Options| Options {
        restarts: Some(3),
        max_iterations: Some(8),
        ..options
    };
    let all = [
        Options {
            restarts: Some(1),
            ..brief(options(Model::Mmsb, Engine::Nested, 3))
        },
        brief(options(Model::Mmsb, Engine::Joint, 4)),
        brief(Options {
            groups: Groups::Between(3, 4),
            ..options(Model::DegreeCorrected, Engine::Sparse, 0)
        }),
        brief(options(Model::Mixture, Engine::Sparse, 3)),
        Options {
            burn_in: Some(10),
            draws: Some(10),
            ..options(Model::Cosine, Engine::Gibbs, 3)
        },
    ];
    all.into_iter()
        .map(move |options| (network.clone(), options))
}

#[test]
fn the_number_of_threads_changes_nothing_in_one_band_or_in_many() {
    for (network, options) in jobs() {
        for tuning in [Tuning::default(), as_if_large()] {
            let [one, three] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                let fit = || tuned(&network, &options, &tuning, None, &Silent).unwrap();
                pool.unwrap().install(fit)
            });
            assert!(one.estimates == three.estimates, "{options:?}");
            assert_eq!(one.objective, three.objective);
        }
    }
}

/// Keeps every third offer, and stops the fit after so many.
struct Interrupter {
    kept: Mutex<HashMap<String, Checkpoint>>,
    offers: AtomicUsize,
    stop_at: AtomicUsize,
}

impl Monitor for Interrupter {
    fn should_stop(&self) -> bool {
        self.offers.load(Ordering::Relaxed) >= self.stop_at.load(Ordering::Relaxed)
    }

    fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.kept.lock().unwrap().get(key).cloned()
    }

    fn checkpoint(&self, key: &str, checkpoint: &Checkpoint, _: f64) {
        if self
            .offers
            .fetch_add(1, Ordering::Relaxed)
            .is_multiple_of(3)
        {
            self.kept
                .lock()
                .unwrap()
                .insert(key.into(), checkpoint.clone());
        }
    }
}

#[test]
fn a_stopped_fit_gives_its_best_and_resumes_from_any_checkpoints_to_the_same_result() {
    for (network, options) in jobs() {
        let interrupter = |stop_at: usize| Interrupter {
            kept: Mutex::default(),
            offers: AtomicUsize::new(0),
            stop_at: AtomicUsize::new(stop_at),
        };
        let counter = interrupter(usize::MAX);
        let whole = watched(&network, &options, &counter).unwrap();
        let offers = counter.offers.into_inner();
        for stop_at in [0, offers / 2, offers.saturating_sub(3)] {
            let interrupter = interrupter(stop_at);
            let stopped = watched(&network, &options, &interrupter).unwrap();
            if stop_at == 0 {
                assert!(stopped.interrupted && !stopped.converged, "{options:?}");
                assert!(says(&stopped, "was interrupted"));
                assert_eq!(stopped.trace.len(), 1, "{options:?}");
            }
            // A fit that was cut short never passes for the whole one.
            let is_whole = stopped.estimates == whole.estimates;
            assert!(stopped.interrupted || is_whole, "{stop_at}: {options:?}");

            interrupter.stop_at.store(usize::MAX, Ordering::Relaxed);
            let resumed = watched(&network, &options, &interrupter).unwrap();
            assert!(
                resumed.estimates == whole.estimates && resumed.notes == whole.notes,
                "stopped at {stop_at} of {offers}: {options:?}"
            );
        }
    }
}
