//! Whether the options make sense in themselves, and match the network.

use mmsb_graph::{Network, Part, Values};
use mmsb_team::Bands;

use super::kinds::{check_kind, for_shape};
use super::suitability::{default_model, some_engine_suits, usable_engines};
use crate::covariates;
use crate::definition::BlockMeaning;
use crate::error::{Result, refuse};
use crate::models::facts;
use crate::options::{ALPHA_RANGE, Engine, FixedBlocks, Groups, Model, Options};
use crate::problem::{Kind, Shape};
use crate::tuning::Tuning;

/// Beyond these, a number is far likelier a slip than a wish.
const MOST_STARTS: usize = 1000;
const MOST_SWEEPS: usize = 10_000_000;
const GREATEST_STRENGTH: f64 = 1e9;
/// Split R-hat needs two draws in each half of a chain.
const LEAST_DRAWS: usize = 4;

/// Checks the options, quickly and before anything is allocated.
///
/// # Errors
/// [`Error::Usage`](crate::Error::Usage), with the remedy.
pub fn check(network: &Network, options: &Options) -> Result<()> {
    check_part(Part::whole(network), options).map(drop)
}

/// What a fit asks of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    /// The whole network in one place, from which tiles and small runs are lent out.
    OnePlace,
    /// Passes over links alone, on a network that is too large for its runs to be spread whole.
    Team,
    /// Either: it makes passes over links alone, on a small network.
    Either,
}

/// [`check`] by a team.
///
/// # Errors
/// As for [`check`], or if a member is lost.
pub fn check_part(part: Part<'_>, options: &Options) -> Result<Needs> {
    let shape = Shape::measure(
        part.team,
        &Bands::of_members(part.team, part.own())?,
        part.network,
    )?;
    let options = &*for_shape(&shape, options);
    check_shape(&shape, options)?;
    covariates::coded(part.team, &part.network.attributes, &options.covariates)?;

    let model = options
        .model
        .unwrap_or_else(|| default_model(&shape, options).0);
    let mut engines = usable_engines(&shape, options, model);
    engines.retain(|&engine| options.engine.is_none_or(|named| named == engine));
    let sizes = Tuning::default().sizes;
    let has_few_nodes = shape.nodes <= sizes.whole_run_nodes;
    Ok(match engines[..] {
        _ if shape.kind == Kind::Timed => Needs::OnePlace,
        [Engine::Sparse] if has_few_nodes && shape.links <= sizes.whole_run_links => Needs::Either,
        [Engine::Sparse] => Needs::Team,
        _ if engines.contains(&Engine::Sparse) && !has_few_nodes => Needs::Team,
        _ => Needs::OnePlace,
    })
}

pub(crate) fn check_shape(shape: &Shape, options: &Options) -> Result<()> {
    if shape.nodes == 0 {
        refuse!("the network has no nodes");
    }
    check_kind(shape, options)?;
    check_counts(options)?;
    check_numbers(options)?;
    check_groups(shape.nodes, options)?;
    check_memberships(shape.nodes, options)?;
    if let Some(blocks) = &options.blocks {
        check_blocks(shape, blocks, options.model)?;
    }
    some_engine_suits(shape, options)
}

fn check_counts(options: &Options) -> Result<()> {
    for (flag, count, most) in [
        ("--restarts", options.restarts, MOST_STARTS),
        ("--max-iter", options.max_iterations, usize::MAX),
        ("--chains", options.chains, MOST_STARTS),
    ] {
        if count == Some(0) {
            refuse!("{flag} must be at least 1");
        }
        if count > Some(most) {
            refuse!("{flag} can be at most {most}");
        }
    }

    let is_short = options.draws.is_some_and(|draws| draws < LEAST_DRAWS);
    if is_short || options.draws.max(options.burn_in) > Some(MOST_SWEEPS) {
        refuse!(
            "--draws must be at least {LEAST_DRAWS}, \
             and --draws and --burn-in at most {MOST_SWEEPS}"
        );
    }
    if options.init.is_some() && options.restarts > Some(1) {
        refuse!("--init makes one run from the given start; leave out --restarts");
    }
    Ok(())
}

fn is_alpha(alpha: &[f64]) -> bool {
    alpha.iter().all(|alpha| ALPHA_RANGE.contains(alpha))
}

fn check_numbers(options: &Options) -> Result<()> {
    for (flag, share) in [("--tol", options.tolerance), ("--rho", options.rho)] {
        if share.is_some_and(|share| !(0.0..1.0).contains(&share)) {
            refuse!("{flag} must be at least 0 and below 1");
        }
    }
    if let Some(alpha) = &options.alpha
        && (alpha.is_empty() || !is_alpha(alpha))
    {
        refuse!("--alpha must be positive, from 1e-30 to 1e9");
    }
    if let Some(prior) = &options.prior
        && !(prior.strength > 0.0 && prior.strength <= GREATEST_STRENGTH)
    {
        refuse!("--prior-strength must be positive, and at most 1e9");
    }
    Ok(())
}

fn check_groups(nodes: usize, options: &Options) -> Result<()> {
    let (low, high) = match (options.groups, options.implied_groups()) {
        (Groups::Exactly(groups), _) | (Groups::Auto, Some((groups, _))) => (groups, groups),
        (Groups::Between(low, high), None) => (low, high),
        (Groups::Between(..), Some((_, flag))) => {
            refuse!("{flag} sets the groups, so -k cannot be a range; give one number")
        }
        (Groups::Auto, None) | (Groups::ByMode(..), _) => return Ok(()),
    };

    if low == 0 || high > nodes {
        let bad = if low == 0 { low } else { high };
        refuse!("{bad} groups cannot be fitted to {nodes} nodes; give -k from 1 to {nodes}");
    }
    if low > high {
        refuse!("the range {low}..{high} is empty; write the smaller number first");
    }
    if options.select.is_some() && !matches!(options.groups, Groups::Between(..)) {
        refuse!(
            "--select chooses among several numbers of groups, and there is only {low} here; \
             give -k a range, or leave --select out"
        );
    }
    check_sizes(low, options)
}

/// Labels may name fewer groups than the fit has. All else must have as many.
fn check_sizes(groups: usize, options: &Options) -> Result<()> {
    let mut sizes = Vec::new();
    if let Some(blocks) = &options.blocks {
        sizes.push(("--blocks", blocks.names.len(), false));
    }
    if let Some(alpha) = options.alpha_by_group() {
        sizes.push(("--alpha", alpha.len(), false));
    }
    if let Some(init) = &options.init {
        sizes.push(("--init", init.groups, init.labels));
    }
    if let Some(prior) = &options.prior {
        sizes.push(("--prior", prior.labels.len(), true));
    }

    for (flag, size, may_be_fewer) in sizes {
        if size > groups || (size < groups && !may_be_fewer) {
            refuse!("{flag} has {size} groups, and the fit has {groups}; make them agree");
        }
    }
    Ok(())
}

/// The command line has checked these against their files; a stored or uploaded job has not been.
fn check_memberships(nodes: usize, options: &Options) -> Result<()> {
    let is_table = |shares: &[(u32, u32, f32)], groups: usize| {
        let is_in_range = |&(node, group, share): &(u32, u32, f32)| {
            (node as usize) < nodes && (group as usize) < groups && share > 0.0 && share <= 1.001
        };
        shares.iter().all(is_in_range) && shares.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1))
    };
    let mismatch = "a table of known memberships does not match the network";

    if let Some(prior) = &options.prior
        && !is_table(&prior.shares, prior.labels.len())
    {
        refuse!("{mismatch}");
    }
    if let Some(init) = &options.init {
        if !is_table(&init.shares, init.groups) || ![0, init.groups].contains(&init.names.len()) {
            refuse!("{mismatch}");
        }
        if !is_alpha(&init.alpha) {
            refuse!("the earlier fit's alpha is damaged; start from its memberships.csv");
        }
    }
    Ok(())
}

fn check_blocks(shape: &Shape, blocks: &FixedBlocks, model: Option<Model>) -> Result<()> {
    let groups = blocks.names.len();
    let relations = shape.relations.len();
    let is_square = |cells: &Vec<f64>| cells.len() == groups * groups;
    if blocks.matrices.len() != relations || !blocks.matrices.iter().all(is_square) {
        refuse!("--blocks needs one square matrix for each of the network's {relations} relations");
    }

    for (cells, observed) in blocks.matrices.iter().zip(&shape.relations) {
        for (place, &cell) in cells.iter().enumerate() {
            let row = place / groups;
            let mirror = cells[place % groups * groups + row];
            if let Some(fault) = block_fault(cell, mirror, observed.values, shape.directed, model) {
                refuse!("--blocks, row {}: {fault}", row + 1);
            }
        }
    }
    Ok(())
}

/// What is wrong with a cell of a given block matrix, given the cell across the diagonal.
pub fn block_fault(
    cell: f64,
    mirror: f64,
    values: Values,
    directed: bool,
    model: Option<Model>,
) -> Option<String> {
    let is_rate = model.is_some_and(|model| facts(model).blocks != BlockMeaning::Mean);
    FixedBlocks::fault(cell, mirror, values, directed, is_rate)
}
