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
    pub chance: ChanceTuning,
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
    /// Above this many groups, work that grows as K² a node or K³ in all is left out: rows keep
    /// their largest shares only, and starts come from communities alone.
    pub many_groups: usize,
    /// `--engine auto` keeps the largest shares above this many groups too, if a pass with all of
    /// them would take longer than `slow_pass` seconds. At K=128 that is 1.7 times as fast, with
    /// the same NMI on planted networks and the same AUC on dblp.
    pub fairly_many_groups: usize,
    pub slow_pass: f64,
}

impl Default for SizeTuning {
    fn default() -> Self {
        Self {
            band_cost: 1 << 15..1 << 20,
            whole_run_nodes: 20_000,
            whole_run_links: 250_000,
            whole_run_all_pairs_nodes: 2_000,
            many_groups: 256,
            fairly_many_groups: 64,
            slow_pass: 0.5,
        }
    }
}

impl SizeTuning {
    /// The largest K whose groups can all be split in two without making many groups.
    pub(crate) fn splittable_groups(&self) -> usize {
        self.many_groups / 2
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct StartTuning {
    /// Above this many links, further kinds of start are tried only if the first one's spectrum
    /// shows no clear groups.
    pub large_links: usize,
    /// Groups are clear if the Kth eigenvalue exceeds the next by this factor.
    pub clear_gap: f64,
    /// The rounds of filtering, and the relative residual that ends them early: for one or two
    /// starts, and for more. EM mends what a rough embedding misplaces.
    pub rough_spectrum: (usize, f64),
    pub thorough_spectrum: (usize, f64),
    /// The share of the mean degree added to each degree, which keeps small, loosely attached pieces
    /// from taking the leading vectors: in an embedding, in a split, and in spreading labels.
    pub embedding_regularisation: f32,
    pub split_regularisation: f32,
    pub spreading_regularisation: f32,
    /// Products that find the vector by which each group is split.
    pub split_products: usize,
    /// Steps that carry known labels along the links: more than most networks' mean distance.
    pub spreading_steps: usize,
    /// k-means looks at this many nodes for each cluster, and at no fewer than the second number.
    pub sample_a_cluster: usize,
    pub least_sample: usize,
    pub k_means_rounds: usize,
    /// The share of links taken to lie within groups when Louvain's resolution is first set.
    pub links_within: f64,
    /// Successive Louvain starts scale that resolution by these.
    pub resolutions: [f64; 5],
    /// The resolutions, over that of the groups, of the pieces that a move carries between groups.
    pub piece_resolutions: [f64; 3],
}

impl Default for StartTuning {
    fn default() -> Self {
        Self {
            large_links: 400_000,
            clear_gap: 1.2,
            rough_spectrum: (3, 0.2),
            thorough_spectrum: (8, 0.02),
            embedding_regularisation: 1.0,
            split_regularisation: 0.5,
            spreading_regularisation: 0.1,
            split_products: 16,
            spreading_steps: 12,
            sample_a_cluster: 150,
            least_sample: 3000,
            k_means_rounds: 15,
            links_within: 0.7,
            resolutions: [1.0, 0.5, 0.25, 0.7, 0.35],
            piece_resolutions: [1.0, 4.0, 16.0],
        }
    }
}

/// One of something for every so many passes that the budget allows, within a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    pub passes_each: usize,
    pub least: usize,
    pub most: usize,
}

impl Allowance {
    const fn new(passes_each: usize, least: usize, most: usize) -> Self {
        Self {
            passes_each,
            least,
            most,
        }
    }

    pub(crate) fn of(self, passes: usize) -> usize {
        (passes / self.passes_each).clamp(self.least, self.most)
    }
}

/// How a search spends its passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spending {
    pub starts: Allowance,
    /// The runs that go on to converge.
    pub finalists: Allowance,
    /// Rounds of split and merge, and the moves tried in each.
    pub rounds: Allowance,
    pub moves: Allowance,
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
    pub tolerances: [(usize, f64); 3],
    pub all_pairs_tolerance: f64,
    /// The passes after which a race drops its worse runs.
    pub culls: [usize; 2],
    /// A round of moves fails if it gains less than this many tolerances, and so many failures in a
    /// row end the search.
    pub least_gain: f64,
    pub failed_rounds: usize,
    /// A run whose groups explain less than this share of what the best run's do has missed the
    /// structure.
    pub competitive: f64,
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
                rounds: Allowance::new(150, 0, 8),
                moves: Allowance::new(300, 1, 6),
                max_passes: 500,
                max_all_pairs_passes: 1000,
                looseness: 1.0,
            },
            comparison: Spending {
                starts: Allowance::new(400, 1, 6),
                finalists: Allowance::new(1, 1, 1),
                rounds: Allowance::new(2000, 0, 2),
                moves: Allowance::new(1, 2, 2),
                max_passes: 200,
                max_all_pairs_passes: 200,
                looseness: 5.0,
            },
            all_pairs_slowness: 4,
            tolerances: [(0, 5e-5), (100, 2e-5), (1000, 2e-6)],
            all_pairs_tolerance: 1e-6,
            culls: [6, 16],
            least_gain: 10.0,
            failed_rounds: 3,
            competitive: 0.8,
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
    /// K while the model is chosen, if K is itself still to be chosen.
    pub probe_groups: usize,
    /// The variance of the degrees over that of equal nodes. Below this range nodes are alike, and
    /// above it there are hubs. Within it, groups of different densities may be the cause, and
    /// held-out links decide, if a pass takes at most `compared_pass` seconds.
    pub unclear_dispersion: Range<f64>,
    pub compared_pass: f64,
    /// The longest pass, in seconds, for which the joint engine is chosen.
    pub joint_pass: f64,
    /// From this density a Poisson count is a poor stand-in for a binary link, and a longer pass is
    /// worth its time.
    pub dense: f64,
    pub dense_joint_pass: f64,
    /// Below this many links, a fifth of them is too few to compare fits on, and BIC chooses K.
    pub bic_links: usize,
    /// Each K costs five fits, so the search for K ends here.
    pub most_groups: usize,
    /// It closes in on the best K to within this part of it.
    pub k_precision: usize,
}

impl Default for ChoiceTuning {
    fn default() -> Self {
        Self {
            probe_groups: 8,
            unclear_dispersion: 1.3..4.0,
            compared_pass: 0.004,
            joint_pass: 0.02,
            dense: 0.05,
            dense_joint_pass: 2.0,
            bic_links: 1000,
            most_groups: 128,
            k_precision: 16,
        }
    }
}

/// The comparison with a random network of the same degrees.
#[derive(Clone, Debug, PartialEq)]
pub struct ChanceTuning {
    /// What chance explains for each link depends on the degrees and on K, and little on the number
    /// of nodes. So a large network is stood in for by one of about this many links, or of this many
    /// for each cell of the block matrix.
    pub sample_links: usize,
    pub sample_links_a_cell: usize,
    /// The sample has at least this many nodes for each link of a node, or it would be dense where
    /// the network is not.
    pub sample_nodes_a_link: usize,
    /// A network of fewer links is compared with the mean of several, up to `most_rivals`.
    pub rival_links: usize,
    pub most_rivals: usize,
    /// The fit was searched for harder than its random rival, so it must lead by this factor.
    pub margin: f64,
}

impl Default for ChanceTuning {
    fn default() -> Self {
        Self {
            sample_links: 30_000,
            sample_links_a_cell: 15,
            sample_nodes_a_link: 20,
            rival_links: 2000,
            most_rivals: 5,
            margin: 1.1,
        }
    }
}
