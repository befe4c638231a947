//! Which of the two algorithms runs, and what it costs.

use mmsb_graph::Values;
use mmsb_pass::{FEWEST_PLACES, Rows};

use super::all_shares::{AllShares, is_large, reads_sketches};
use super::top_shares::TopShares;
use crate::em::{EmAlgorithm, Layout};
use crate::em_model::EmModel;
use crate::problem::{Kind, Problem, Shape};
use crate::session::Session;
use crate::spec::Spec;

/// Seconds that any pass takes, however small the network.
const OVERHEAD: f64 = 2e-5;

pub(crate) struct Poisson;

/// Why the network's values are not Poisson counts, if they are not.
pub(crate) fn objection(shape: &Shape) -> Option<&'static str> {
    let text = "fits binary links and counts only; use --model mmsb with --engine joint or nested";
    (!shape.has_only(&[Values::Binary, Values::Count])).then_some(text)
}

/// The same for a model with activities, which fits strengths too.
pub(crate) fn objection_with_activities(shape: &Shape) -> Option<&'static str> {
    let text = match shape.kind {
        Kind::Plain => {
            "fits binary links, counts and strengths only; use --model mmsb with --engine joint or nested"
        }
        _ => "fits binary links, counts and strengths only; give one of those as --values",
    };
    shape
        .has(&[Values::Probability, Values::Real])
        .then_some(text)
}

/// Says so if nodes will keep their largest shares only.
pub(crate) fn announce(session: &Session<'_>, spec: &Spec) {
    if !keeps_top_shares(session.problem, spec) {
        return;
    }
    let remedy = match spec.groups > session.tuning().sizes.many_groups {
        true => "",
        false => "; --engine sparse keeps them all, and is slower",
    };
    session.inform(format!(
        "with {} groups, each node keeps up to {} shares \
         and most blocks share one rate{remedy}",
        spec.groups,
        places(session.problem)
    ));
}

fn keeps_top_shares(problem: &Problem, spec: &Spec) -> bool {
    if spec.keeps_all_shares || spec.is_anchored() || !problem.shape.is_complete() {
        return false;
    }
    let sizes = &problem.tuning.sizes;
    let is_slow = spec.groups > sizes.fairly_many_groups
        && dense_pass_seconds(&problem.shape, spec.groups) > sizes.slow_pass;
    spec.groups > sizes.many_groups || (spec.automatic && is_slow)
}

/// The most shares that a node may hold. It takes only as many as its links call for.
fn places(problem: &Problem) -> usize {
    let sizes = &problem.tuning.sizes;
    let affordable =
        (sizes.share_budget / problem.shape.nodes).clamp(FEWEST_PLACES, sizes.most_places);
    1 << affordable.ilog2()
}

/// A pass over the links with whole rows. The nanoseconds here come from the kernel benchmark.
pub(crate) fn dense_pass_seconds(shape: &Shape, groups: usize) -> f64 {
    let k = groups as f64;
    let padded = Rows::stride_of(groups) as f64;
    let relations = shape.relations.len() as f64;
    let sides = relations * shape.directions().len() as f64;

    let of_links = 2.0 * shape.links as f64 * (5.0 + 0.25 * padded);
    let of_nodes = shape.nodes as f64 * (sides * 0.22 * k * padded + 6.0 * padded + 60.0);
    let of_blocks = 80.0 * relations * k * k;
    (of_links + of_nodes + of_blocks) * 1e-9 + OVERHEAD
}

fn top_pass_seconds(shape: &Shape) -> f64 {
    let of_links = 2.0 * shape.links as f64 * 30.0;
    let of_nodes = (shape.nodes * shape.relations.len()) as f64 * 400.0;
    (of_links + of_nodes) * 1e-9 + OVERHEAD
}

impl EmModel for Poisson {
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a> {
        if keeps_top_shares(session.problem, spec) {
            Box::new(TopShares {
                session,
                spec,
                places: places(session.problem),
            })
        } else {
            Box::new(AllShares::new(session, spec))
        }
    }

    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout {
        Layout {
            nodes: problem.shard.len(),
            groups: spec.groups,
            blocks: problem.shape.relations.len(),
            places: keeps_top_shares(problem, spec).then(|| places(problem)),
            variational: false,
        }
    }

    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64 {
        if keeps_top_shares(problem, spec) {
            top_pass_seconds(&problem.shape)
        } else {
            dense_pass_seconds(&problem.shape, spec.groups)
        }
    }

    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64 {
        let layout = self.layout(problem, spec);
        let exchanged = problem.shard.exchange_bytes(layout.width());
        if layout.places.is_some() {
            // Choosing B's cells sorts the links, and counts those in each cell.
            let links = problem.shape.links as f64;
            let cells = links.min(spec.groups as f64 * spec.groups as f64);
            let sorted = 12.0 * problem.shard.sent_links() as f64;
            let choosing = layout.bytes() + sorted + 32.0 * cells.min(links / 2.0);
            let iterates = if is_large(problem) { 2.0 } else { 3.0 };
            let layers = layout.width() / (2 * FEWEST_PLACES);
            let packed = layers as f64 * problem.shard.short_rows_bytes();
            return choosing.max(iterates * layout.bytes() + packed);
        }

        // The best iterate, the one evaluated, and the plain steps from that and the one before; a
        // large network keeps fewer. The pass's sums are wide integers, and each thread has its own.
        let threads = rayon::current_num_threads().min(problem.shard.bands().count());
        let sums = (10 + 8 * threads) as f64 * layout.block_bytes();
        let band_copies =
            layout.bytes() * threads as f64 / problem.shard.bands().own().len().max(threads) as f64;
        let (iterates, neighbours) = match reads_sketches(problem, spec) {
            true => (2.0, problem.shard.short_rows_bytes() + band_copies),
            false if is_large(problem) => (3.0, exchanged),
            false => (4.0, exchanged),
        };
        iterates * layout.bytes() + neighbours + sums
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use mmsb_graph::Network;

    use super::*;
    use crate::models::{WITH_HUBS, plain_spec};
    use crate::options::Engine;

    #[test]
    fn only_auto_drops_shares_for_speed_and_only_where_it_matters() {
        let keeps_top = |nodes, groups, automatic| {
            let problem = Problem::new(Arc::new(Network::from_links(nodes, false, [[0, 1]])));
            let spec = Spec {
                automatic,
                ..plain_spec(WITH_HUBS, Engine::Sparse, groups, 0)
            };
            keeps_top_shares(&problem, &spec)
        };
        assert!(keeps_top(200_000, 128, true));
        assert!(keeps_top(1000, 257, false));
        assert!(!keeps_top(200_000, 128, false));
        assert!(!keeps_top(1000, 128, true));
        assert!(!keeps_top(1_000_000, 64, true));
    }
}
