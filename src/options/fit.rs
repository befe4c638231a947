//! The options of a fit, as a user gives them.

use std::path::PathBuf;

use mmsb_graph::side::LabelRows;
use mmsb_model::{Criterion, Engine, Groups, Model};

use super::parse::{list, optional, or_auto, path, required, size, thread_count};
use super::setting::{Setting, Syntax, setting};
use super::spell::{always, by_file_name, if_given, never, with_commas};
use crate::labels::Labels;

/// Each field is the flag of `mmsb fit` of the same name, or holds values in place of a flag's file.
/// `None` leaves the choice to the data.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitOptions {
    /// `-k`.
    pub groups: Groups,
    pub select: Option<Criterion>,
    pub model: Option<Model>,
    pub engine: Option<Engine>,
    pub seed: u64,
    /// By default, every core. The result does not depend on it.
    pub threads: Option<usize>,
    /// The most bytes that the whole process may hold in memory. A fit that needs more is refused, and the result of
    /// any other does not depend on it.
    pub memory: Option<u64>,
    pub restarts: Option<usize>,
    pub max_iter: Option<usize>,
    pub tol: Option<f64>,
    /// A `node,label` table, or an earlier fit.
    pub init: Option<PathBuf>,
    /// A `node,label` table of known memberships.
    pub prior: Option<PathBuf>,
    pub prior_strength: Option<f64>,
    /// In the table of `init` or `prior`: the column of the nodes and that of the labels, by name or by number from 1;
    /// what parts the labels in one cell; and what a row stands for.
    pub node_column: Option<String>,
    pub label_column: Option<String>,
    pub label_separator: Option<String>,
    pub label_rows: Option<LabelRows>,
    /// A fixed block matrix.
    pub blocks: Option<PathBuf>,
    /// One number for all groups, or one for each.
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    pub burn_in: Option<usize>,
    pub draws: Option<usize>,
    pub chains: Option<usize>,
    /// The names of attributes of the nodes.
    pub covariates: Option<Vec<String>>,
    /// In place of the file of `init`.
    pub init_labels: Option<Labels>,
    /// In place of the file of `prior`.
    pub prior_labels: Option<Labels>,
    /// In place of the file of `blocks`, for a network of one relation: the rows of the matrix, as
    /// [`Fit::blocks`](crate::Fit::blocks) gives them. With a prior, its groups are the labels in their natural order.
    pub block_values: Option<Vec<Vec<f64>>>,
}

const SEARCH: Option<&str> = Some("Search");
const PRIOR_KNOWLEDGE: Option<&str> = Some("Prior knowledge");
const COSINE: Option<&str> = Some("The cosine model");

/// One for each field of [`FitOptions`] that is a flag, in the order of a summary's `arguments`.
pub const FIT_SETTINGS: &[Setting<FitOptions>] = &[
    Setting {
        syntax: Syntax::Value("K"),
        short: Some('k'),
        default: Some("auto"),
        help: "The number of groups, a range such as 2..10 to choose from, or auto; with two modes, \
               those of the sources and of the targets, as in 6x4",
        ..setting!("groups", FitOptions.groups, required, always)
    },
    Setting {
        syntax: Syntax::Value("SEED"),
        default: Some("0"),
        help: "The same input, options and seed give the same result",
        ..setting!("seed", FitOptions.seed, required, always)
    },
    Setting {
        syntax: Syntax::Value("CRITERION"),
        heading: SEARCH,
        help: "How to choose the number of groups: description, bic or cv [default: description; for a range, bic or cv \
               by the network's size]",
        ..setting!("select", FitOptions.select, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("MODEL"),
        default: Some("auto"),
        help: "dc-mmsb (degree-corrected), mmsb, mixture, cosine, or auto",
        ..setting!("model", FitOptions.model, or_auto, if_given)
    },
    Setting {
        syntax: Syntax::Value("ENGINE"),
        default: Some("auto"),
        help: "sparse (links only), joint or nested (all pairs), or auto",
        ..setting!("engine", FitOptions.engine, or_auto, if_given)
    },
    Setting {
        syntax: Syntax::Value("N"),
        help: "Threads on this machine; the result does not depend on them [default: all cores]",
        ..setting!("threads", FitOptions.threads, thread_count, never)
    },
    Setting {
        syntax: Syntax::Value("SIZE"),
        help: "Stay within this much memory on this machine, such as 500M or 16G, or refuse the \
               fit; the result does not depend on it [default: what is free]",
        ..setting!("memory", FitOptions.memory, size, never)
    },
    Setting {
        syntax: Syntax::Value("N"),
        heading: SEARCH,
        help: "Starts to try [default: until they agree, within a limit set by the network's size]",
        ..setting!("restarts", FitOptions.restarts, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("N"),
        heading: SEARCH,
        help: "The most passes of a run [default: 500, or 1000 over all pairs]",
        ..setting!("max-iter", FitOptions.max_iter, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("SHARE"),
        heading: SEARCH,
        help: "A run ends when its objective gains less than this share a pass; 0 runs all of \
               --max-iter",
        ..setting!("tol", FitOptions.tol, optional, if_given)
    },
    Setting {
        syntax: Syntax::File,
        heading: SEARCH,
        help: "One run from a node,label table or from an earlier fit",
        ..setting!("init", FitOptions.init, path, by_file_name)
    },
    Setting {
        syntax: Syntax::List("NAMES"),
        heading: PRIOR_KNOWLEDGE,
        help: "Attributes of the nodes that inform their memberships, with commas between",
        ..setting!("covariates", FitOptions.covariates, list, with_commas)
    },
    Setting {
        syntax: Syntax::File,
        heading: PRIOR_KNOWLEDGE,
        help: "A node,label table of known memberships, partial or overlapping; groups take its \
               labels' names",
        ..setting!("prior", FitOptions.prior, path, by_file_name)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: PRIOR_KNOWLEDGE,
        help: "The column of the nodes in the table of --init or --prior",
        ..setting!("node-column", FitOptions.node_column, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("COLUMN"),
        heading: PRIOR_KNOWLEDGE,
        help: "The column of the labels there; or several, as in 2,3 or 2..",
        ..setting!("label-column", FitOptions.label_column, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("MARK"),
        heading: PRIOR_KNOWLEDGE,
        help: "What parts the labels in one cell: space, one character, or none",
        ..setting!(
            "label-separator",
            FitOptions.label_separator,
            optional,
            if_given
        )
    },
    Setting {
        syntax: Syntax::Choice("KIND", &["nodes", "groups"]),
        heading: PRIOR_KNOWLEDGE,
        help: "Whether a row of that table is a node with its labels, or a group with its members",
        ..setting!("label-rows", FitOptions.label_rows, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("LINKS"),
        heading: PRIOR_KNOWLEDGE,
        help: "How many links a node's known labels count for [default: 5]",
        ..setting!(
            "prior-strength",
            FitOptions.prior_strength,
            optional,
            if_given
        )
    },
    Setting {
        syntax: Syntax::File,
        heading: PRIOR_KNOWLEDGE,
        help: "A block matrix to hold fixed, laid out like blocks.csv",
        ..setting!("blocks", FitOptions.blocks, path, by_file_name)
    },
    Setting {
        syntax: Syntax::List("ALPHA"),
        heading: PRIOR_KNOWLEDGE,
        help: "Fixes how mixed the nodes are, near 0 for pure ones (the Dirichlet parameter): one \
               number, or one for each group with commas between",
        ..setting!("alpha", FitOptions.alpha, list, with_commas)
    },
    Setting {
        syntax: Syntax::Value("RHO"),
        heading: PRIOR_KNOWLEDGE,
        help: "Fixes the sparsity parameter, which caps every link probability at 1 - RHO",
        ..setting!("rho", FitOptions.rho, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("N"),
        heading: COSINE,
        help: "Sweeps to discard [default: 5000]",
        ..setting!("burn-in", FitOptions.burn_in, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("N"),
        heading: COSINE,
        help: "Sweeps to keep [default: 10000]",
        ..setting!("draws", FitOptions.draws, optional, if_given)
    },
    Setting {
        syntax: Syntax::Value("N"),
        heading: COSINE,
        help: "Independent chains [default: 4]",
        ..setting!("chains", FitOptions.chains, optional, if_given)
    },
];
