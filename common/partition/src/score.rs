//! What a partition is worth.
//!
//! Its groups save nats in describing the links, and cost nats to name. On a real network that
//! balance goes on improving as groups are cut into ever less distinct parts, because links are not
//! independent. So the saving is measured against the entropy of the groups: of the information in
//! knowing the group at one end of a link, how much is useful in finding the other end?

use crate::blockmodel::Blockmodel;
use crate::graph::{Graph, Result};
use crate::math::{ln, ln_gamma};
use crate::partition::Partition;
use crate::table::Table;

/// A fit's block matrix is written whole. So from this many groups on, each further one must save
/// more than the last: 40 nats at 5,000 groups, and 240 at 10,000, where that file has a gigabyte.
const MANY_GROUPS: f64 = 4000.0;
const SURPLUS_COST: f64 = 0.02;

/// In nats, over a single group.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub groups: usize,
    /// How many of them are the sources', if two modes are kept apart.
    pub source_groups: Option<usize>,
    /// The log-likelihood that the groups gain, less the cost of stating their rates.
    pub fit: f64,
    /// The cost of stating each node's group.
    pub naming: f64,
    /// The cost of stating the group at one end of each link.
    pub entropy: f64,
    pub links: f64,
}

impl Score {
    /// # Errors
    /// If a member is lost.
    pub fn new(graph: &Graph<'_>, partition: &Partition) -> Result<Self> {
        Ok(Self::of(&Blockmodel::new(&Table::count_apart(
            graph, partition,
        )?)))
    }

    pub(crate) fn of(model: &Blockmodel<'_>) -> Self {
        let table = model.table;
        let mut score = Self {
            groups: table.groups(),
            source_groups: table.source_groups,
            fit: model.fit(),
            ..Self::default()
        };

        // A node's mode is known, so each mode's groups are named among themselves.
        for mode in table.modes().into_iter().filter(|mode| !mode.is_empty()) {
            let (sizes, volumes) = (&table.sizes[mode.clone()], &table.volumes[mode]);
            let nodes: f64 = sizes.iter().sum();
            let groups = sizes.iter().filter(|&&size| size > 0.0).count();
            let of_sizes: f64 = sizes.iter().map(|&size| ln_factorial(size)).sum();
            score.naming += ln_factorial(nodes) - of_sizes + count_cost(nodes, groups as f64);

            let volume: f64 = volumes.iter().sum();
            let of_volumes: f64 = volumes.iter().map(|&volume| x_ln_x(volume)).sum();
            score.entropy += (x_ln_x(volume) - of_volumes) / 2.0;
            score.links += volume / 2.0;
        }
        score
    }

    /// By which the description is shorter than with a single group. Chance gives more than x with a
    /// probability of at most e⁻ˣ, if links are independent.
    pub fn saving(&self) -> f64 {
        self.fit - self.naming
    }

    /// The saving for each nat of entropy, to which each link adds an `allowance`. Without that, one
    /// small and separate piece would outdo any other groups. A higher one favours more groups.
    pub fn efficiency(&self, allowance: f64) -> f64 {
        self.saving() / (self.entropy + allowance * self.links).max(f64::MIN_POSITIVE)
    }
}

/// The change in the cost of naming from merging two groups, but for that of their number.
pub(crate) fn merged_naming(table: &Table, a: usize, b: usize) -> f64 {
    let [a, b] = [a, b].map(|group| table.sizes[group]);
    ln_factorial(a) + ln_factorial(b) - ln_factorial(a + b)
}

pub(crate) fn merged_entropy(table: &Table, a: usize, b: usize) -> f64 {
    let [a, b] = [a, b].map(|group| table.volumes[group]);
    (x_ln_x(a) + x_ln_x(b) - x_ln_x(a + b)) / 2.0
}

/// The cost of stating the number of groups, at a nat for each after the second, and their sizes; less
/// what is saved because their order is of no account.
pub(crate) fn count_cost(nodes: f64, groups: f64) -> f64 {
    if groups <= 1.0 {
        return 0.0;
    }
    let sizes = ln_gamma(nodes) - ln_gamma(groups) - ln_gamma(nodes - groups + 1.0);
    let surplus = (groups - MANY_GROUPS).max(0.0);
    let number = groups - 2.0;
    number + sizes - ln_factorial(groups) + SURPLUS_COST * surplus * surplus
}

fn x_ln_x(x: f64) -> f64 {
    if x > 0.0 { x * ln(x) } else { 0.0 }
}

fn ln_factorial(count: f64) -> f64 {
    ln_gamma(count + 1.0)
}
