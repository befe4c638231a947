//! The thresholds that set a fit's effort and its automatic choices, each with its reason.
//!
//! None of them depends on the machine. A model's own priors stand beside its updates, and the
//! bounds of a numerical method beside that method.

use std::ops::Range;

/// Every fit of the product uses the default. Tests lower thresholds, to reach the paths of large
/// networks with small ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tuning {
    pub sizes: SizeTuning,
    pub starts: StartTuning,
    pub search: SearchTuning,
    pub choice: ChoiceTuning,
}

/// What counts as large.
#[derive(Clone, Debug, PartialEq)]
pub struct SizeTuning {
    /// A band's work, in links: enough to pay for its K × K sums, and little enough to share out.
    pub band_cost: Range<usize>,
    /// Up to this size, independent runs are spread whole over threads or workers, since a pass is
    /// too short to share. Above it, each pass is shared.
    pub whole_run_nodes: usize,
    pub whole_run_links: usize,
    pub whole_run_all_pairs_nodes: usize,
    /// From this many nodes, a run reads sketches of the neighbours' rows and keeps fewer iterates:
    /// its rows no longer fit in any cache, and a cluster shares them out.
    pub large_nodes: usize,
    /// Above this many groups, rows keep their largest shares only: whole ones cost K² a node.
    pub many_groups: usize,
    /// `--engine auto` keeps the largest shares above this many groups too, if a pass with all of
    /// them would take longer than `slow_pass` seconds.
    pub fairly_many_groups: usize,
    pub slow_pass: f64,
    /// Such rows have room for so many shares in all, and for no more than the second number each.
    pub share_budget: usize,
    pub most_places: usize,
}

impl Default for SizeTuning {
    fn default() -> Self {
        Self {
            band_cost: 1 << 15..1 << 20,
            whole_run_nodes: 20_000,
            whole_run_links: 250_000,
            whole_run_all_pairs_nodes: 2_000,
            large_nodes: 250_000,
            many_groups: 256,
            fairly_many_groups: 64,
            slow_pass: 0.01,
            share_budget: 800_000,
            most_places: 16,
        }
    }
}

/// The searches for a partition.
#[derive(Clone, Debug, PartialEq)]
pub struct StartTuning {
    /// The nats for each link that are added to a partition's entropy, against which its saving is
    /// measured. Chosen on twelve labelled networks, and confirmed on ten others: from 1 to 3, the
    /// mean AMI changes by 0.03.
    pub allowance: f64,
    /// Searches are thorough up to the first number of links, and brief above the second.
    pub thorough_links: usize,
    pub brief_links: usize,
    /// A network has one unit of effort for each time that its links go into this number.
    pub budget_links: usize,
    pub searches_for_groups: Allowance,
    pub searches_for_starts: Allowance,
    pub searches_for_comparison: Allowance,
    /// The NMI from which two searches have found the same groups.
    pub agreed: f64,
    /// A search with less than this part of the best one's merit has missed the structure.
    pub competitive: f64,
    /// Steps that carry known labels along the links, which are more than most networks' mean
    /// distance; and the share of the mean degree that is added to each degree in them.
    pub spreading_steps: usize,
    pub spreading_regularisation: f32,
}

impl Default for StartTuning {
    fn default() -> Self {
        Self {
            allowance: 2.0,
            thorough_links: 30_000,
            brief_links: 400_000,
            budget_links: 400_000,
            searches_for_groups: Allowance::new(5, 1, 8),
            searches_for_starts: Allowance::new(2, 1, 12),
            searches_for_comparison: Allowance::new(20, 1, 2),
            agreed: 0.97,
            competitive: 0.8,
            spreading_steps: 12,
            spreading_regularisation: 0.1,
        }
    }
}

/// One of something for every so many units of effort that a budget allows, within a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    pub units_each: usize,
    pub least: usize,
    pub most: usize,
}

impl Allowance {
    const fn new(units_each: usize, least: usize, most: usize) -> Self {
        Self {
            units_each,
            least,
            most,
        }
    }

    pub(crate) fn of(self, units: usize) -> usize {
        (units / self.units_each).clamp(self.least, self.most)
    }
}

/// How a search spends its passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spending {
    pub starts: Allowance,
    /// The runs that go on to converge.
    pub finalists: Allowance,
    /// The most passes of a run, over links and over all pairs.
    pub max_passes: usize,
    pub max_all_pairs_passes: usize,
    /// A factor on the tolerance.
    pub looseness: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SearchTuning {
    /// The seconds of passes, by the cost model, that a search aims to spend: what a user waits
    /// without minding.
    pub budget: f64,
    /// For the result, and for one of many fits that are only compared.
    pub result: Spending,
    pub comparison: Spending,
    /// All-pairs runs take this many times as many passes.
    pub all_pairs_slowness: usize,
    /// The relative gain a pass that ends a run, from each number of affordable passes on.
    pub tolerances: [(usize, f64); 2],
    pub all_pairs_tolerance: f64,
    /// The passes after which a race drops its worse runs.
    pub culls: [usize; 2],
    /// What a link is charged for a nat of its node's entropy: so many times the start's merit, up to
    /// a limit. Chosen on real and planted networks: less lets real groups drift, and more makes
    /// planted shares too pure. A matrix with few cells of its own lets groups drift less.
    pub mixing_cost_a_merit: f64,
    pub mixing_cost: f64,
    pub top_mixing_cost: f64,
    /// The share of a warm start that is spread over all groups: the all-pairs update cannot revive
    /// a share that is tiny.
    pub warm_softening: f32,
    /// The gain, in ln 2N a node, at which a continued run takes the lead from the first. Chosen on
    /// football, the students and three planted networks.
    pub lead_gain: f64,
    /// The runs kept for prediction, and the shares that they may hold between them.
    pub ensemble_runs: usize,
    pub ensemble_shares: usize,
}

impl Default for SearchTuning {
    fn default() -> Self {
        Self {
            budget: 4.0,
            result: Spending {
                starts: Allowance::new(36, 1, 30),
                finalists: Allowance::new(80, 1, 8),
                max_passes: 500,
                max_all_pairs_passes: 1000,
                looseness: 1.0,
            },
            comparison: Spending {
                starts: Allowance::new(400, 1, 6),
                finalists: Allowance::new(1, 1, 1),
                max_passes: 200,
                max_all_pairs_passes: 200,
                looseness: 5.0,
            },
            all_pairs_slowness: 4,
            tolerances: [(0, 5e-5), (100, 2e-5)],
            all_pairs_tolerance: 1e-6,
            culls: [6, 16],
            mixing_cost_a_merit: 3.0,
            mixing_cost: 0.2,
            top_mixing_cost: 0.05,
            warm_softening: 0.05,
            lead_gain: 0.25,
            ensemble_runs: 10,
            ensemble_shares: 8_000_000,
        }
    }
}

/// The choices that `auto` makes.
#[derive(Clone, Debug, PartialEq)]
pub struct ChoiceTuning {
    /// K while the engine is chosen, if fits are still to choose K.
    pub probe_groups: usize,
    /// The longest pass, in seconds, for which the joint engine is chosen.
    pub joint_pass: f64,
    /// Below this many links, a fifth of them is too few to compare fits on, and BIC chooses K.
    pub bic_links: usize,
    /// With so many links, held-out ones are asked where the search finds a single group. A fifth of
    /// fewer is too few, and more take too long.
    pub faint_links: Range<usize>,
    /// A choice by fits closes in on the best K to within this part of it.
    pub k_precision: usize,
}

impl Default for ChoiceTuning {
    fn default() -> Self {
        Self {
            probe_groups: 8,
            joint_pass: 0.02,
            bic_links: 1000,
            faint_links: 50..20_000,
            k_precision: 16,
        }
    }
}
