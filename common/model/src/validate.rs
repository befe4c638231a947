//! Refuses options that do not suit each other or the network. Nothing that a user asks for is ignored.

use mmsb_graph::{Network, Unlisted, Values};

use crate::error::{Result, refuse};
use crate::{Engine, Groups, Model, Options};

const COMBINATIONS: &str =
    "mmsb runs on nested, joint and sparse; dc-mmsb and mixture on sparse; cosine on gibbs";

/// Checks the options, quickly and before anything is allocated.
///
/// # Errors
/// [`Error::Usage`](crate::Error::Usage), with the remedy.
pub fn check(network: &Network, options: &Options) -> Result<()> {
    if network.nodes() == 0 {
        refuse!("the network has no nodes");
    }
    numbers(options)?;
    groups(network, options)?;
    tables(network, options)?;
    let models = options.model.map_or(
        vec![Model::Mmsb, Model::DegreeCorrected, Model::Cosine],
        |model| vec![model],
    );
    let wanted = models
        .iter()
        .copied()
        .find(|&model| !engines(model, options).is_empty());
    let Some(model) = wanted else {
        refuse!(
            "--model {} does not run on --engine {}: {COMBINATIONS}",
            models[0],
            options.engine.unwrap_or(Engine::Sparse)
        );
    };
    let verdicts: Vec<Result<()>> = engines(model, options)
        .into_iter()
        .map(|engine| suits(network, options, model, engine))
        .collect();
    if verdicts.iter().any(Result::is_ok) {
        Ok(())
    } else {
        verdicts[0].clone()
    }
}

/// The model's engines that the options allow, the most general first.
fn engines(model: Model, options: &Options) -> Vec<Engine> {
    let all: &[Engine] = match model {
        Model::Mmsb => &[Engine::Joint, Engine::Nested, Engine::Sparse],
        Model::DegreeCorrected | Model::Mixture => &[Engine::Sparse],
        Model::Cosine => &[Engine::Gibbs],
    };
    all.iter()
        .copied()
        .filter(|&engine| options.engine.is_none_or(|chosen| chosen == engine))
        .collect()
}

/// Whether this model on this engine can honour the network and every option.
pub(crate) fn suits(
    network: &Network,
    options: &Options,
    model: Model,
    engine: Engine,
) -> Result<()> {
    let all = |allowed: &[Values]| {
        network
            .relations
            .iter()
            .all(|relation| allowed.contains(&relation.values))
    };
    let any = |allowed: &[Values]| {
        network
            .relations
            .iter()
            .any(|relation| allowed.contains(&relation.values))
    };
    let (blockmodel, cosine) = (
        matches!(model, Model::Mmsb | Model::DegreeCorrected),
        model == Model::Cosine,
    );
    let what = if model == Model::Mmsb {
        format!("--engine {engine}")
    } else {
        format!("--model {model}")
    };
    let flags = [
        (
            "--alpha",
            options.alpha.is_some(),
            engine.visits_all_pairs() || cosine,
            "--model mmsb with --engine nested or joint, and to --model cosine",
        ),
        (
            "--rho",
            options.rho.is_some(),
            engine.visits_all_pairs(),
            "--model mmsb with --engine nested or joint",
        ),
        (
            "--prior",
            options.prior.is_some(),
            blockmodel,
            "--model mmsb and dc-mmsb",
        ),
        (
            "--blocks",
            options.blocks.is_some(),
            blockmodel,
            "--model mmsb and dc-mmsb",
        ),
        (
            "--restarts",
            options.restarts.is_some(),
            !cosine,
            "the EM models; use --chains",
        ),
        (
            "--max-iter",
            options.max_iterations.is_some(),
            !cosine,
            "the EM models; use --burn-in and --draws",
        ),
        (
            "--tol",
            options.tolerance.is_some(),
            !cosine,
            "the EM models; use --burn-in and --draws",
        ),
        (
            "--burn-in",
            options.burn_in.is_some(),
            cosine,
            "--model cosine",
        ),
        ("--draws", options.draws.is_some(), cosine, "--model cosine"),
        (
            "--chains",
            options.chains.is_some(),
            cosine,
            "--model cosine",
        ),
    ];
    if let Some((flag, .., owners)) = flags
        .into_iter()
        .find(|&(_, given, honoured, _)| given && !honoured)
    {
        refuse!("{what} cannot honour {flag}, which applies to {owners}");
    }
    if options.rho.is_some() && !any(&[Values::Binary, Values::Probability]) {
        refuse!(
            "--rho scales link probabilities, and this network has only counts or reals; leave it out"
        );
    }
    if engine == Engine::Sparse && !all(&[Values::Binary, Values::Count]) {
        refuse!(
            "{what} fits binary links and counts only; use --model mmsb with --engine joint or nested"
        );
    }
    if !blockmodel && network.relations.len() > 1 {
        refuse!(
            "{what} fits one relation; use --relation none to pool them, or --model mmsb or dc-mmsb"
        );
    }
    if model == Model::Mixture
        && (network.unlisted == Unlisted::Missing
            || network.layers().any(|(_, layer)| !layer.missing.is_empty()))
    {
        refuse!("{what} has no way to leave out missing pairs; use --model mmsb or dc-mmsb");
    }
    if cosine && (network.directed || !all(&[Values::Binary]) || network.layers().count() > 1) {
        refuse!(
            "{what} fits one undirected binary network; add --undirected, --values binary or --replicate none"
        );
    }
    Ok(())
}

fn numbers(options: &Options) -> Result<()> {
    let counts = [
        ("--restarts", options.restarts),
        ("--max-iter", options.max_iterations),
        ("--chains", options.chains),
    ];
    if let Some((flag, _)) = counts
        .into_iter()
        .find(|(_, count)| count.is_some_and(|count| count == 0))
    {
        refuse!("{flag} must be at least 1");
    }
    if let Some((flag, _)) = [counts[0], counts[2]]
        .into_iter()
        .find(|(_, count)| count.is_some_and(|count| count > 1000))
    {
        refuse!("{flag} can be at most 1000");
    }
    if options.draws.is_some_and(|draws| draws < 4)
        || options
            .draws
            .max(options.burn_in)
            .is_some_and(|sweeps| sweeps > 10_000_000)
    {
        refuse!("--draws must be at least 4, and --draws and --burn-in at most 10000000");
    }
    if options
        .tolerance
        .is_some_and(|tolerance| !(0.0..1.0).contains(&tolerance))
    {
        refuse!("--tol must be at least 0 and below 1");
    }
    if options.rho.is_some_and(|rho| !(0.0..1.0).contains(&rho)) {
        refuse!("--rho must be at least 0 and below 1");
    }
    if options.alpha.as_ref().is_some_and(|alpha| {
        alpha.is_empty() || !alpha.iter().all(|alpha| (1e-30..=1e9).contains(alpha))
    }) {
        refuse!("--alpha must be positive, from 1e-30 to 1e9");
    }
    if options
        .prior
        .as_ref()
        .is_some_and(|prior| !(prior.strength > 0.0 && prior.strength <= 1e9))
    {
        refuse!("--prior-strength must be positive, and at most 1e9");
    }
    if options.init.is_some() && options.restarts.is_some_and(|restarts| restarts > 1) {
        refuse!("--init makes one run from the given start; leave out --restarts");
    }
    Ok(())
}

/// The K that other options imply, and the option that does.
pub(crate) fn implied_groups(options: &Options) -> Option<(usize, &'static str)> {
    let blocks = options
        .blocks
        .as_ref()
        .map(|blocks| (blocks.names.len(), "--blocks"));
    let alpha = options
        .alpha
        .as_ref()
        .filter(|alpha| alpha.len() > 1)
        .map(|alpha| (alpha.len(), "--alpha"));
    let init = options.init.as_ref().map(|init| (init.groups, "--init"));
    blocks.or(alpha).or(init).or(options
        .prior
        .as_ref()
        .map(|prior| (prior.labels.len(), "--prior")))
}

fn groups(network: &Network, options: &Options) -> Result<()> {
    let nodes = network.nodes();
    let (low, high) = match (options.groups, implied_groups(options)) {
        (Groups::Exactly(groups), _) | (Groups::Auto, Some((groups, _))) => (groups, groups),
        (Groups::Between(low, high), None) => (low, high),
        (Groups::Between(..), Some((_, flag))) => {
            refuse!("{flag} sets the groups, so -k cannot be a range; give one number")
        }
        (Groups::Auto, None) => return Ok(()),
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
            "--select chooses among several K, and K is {low} here; give -k a range, or leave --select out"
        );
    }
    let sizes = [
        (
            "--blocks",
            options.blocks.as_ref().map(|blocks| blocks.names.len()),
            true,
        ),
        (
            "--alpha",
            options.alpha.as_ref().map(Vec::len).filter(|&len| len > 1),
            true,
        ),
        (
            "--init",
            options.init.as_ref().map(|init| init.groups),
            options.init.as_ref().is_some_and(|init| !init.labels),
        ),
        (
            "--prior",
            options.prior.as_ref().map(|prior| prior.labels.len()),
            false,
        ),
    ];
    for (flag, size, exact) in sizes {
        if let Some(size) = size.filter(|&size| size > low || (exact && size != low)) {
            refuse!("{flag} has {size} groups, and the fit has {low}; make them agree");
        }
    }
    Ok(())
}

/// The command line has checked these against their files; a stored or uploaded job has not been.
fn tables(network: &Network, options: &Options) -> Result<()> {
    let init = options.init.iter().map(|init| (&init.shares, init.groups));
    for (shares, groups) in init.chain(
        options
            .prior
            .iter()
            .map(|prior| (&prior.shares, prior.labels.len())),
    ) {
        let in_range = |&(node, group, share): &(u32, u32, f32)| {
            (node as usize) < network.nodes()
                && (group as usize) < groups
                && share > 0.0
                && share <= 1.001
        };
        if !shares.iter().all(in_range) || !shares.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)) {
            refuse!("a table of known memberships does not match the network");
        }
    }
    if options
        .init
        .as_ref()
        .is_some_and(|init| !init.alpha.iter().all(|alpha| (1e-30..=1e9).contains(alpha)))
    {
        refuse!("the earlier fit's α is damaged; start from its memberships.csv");
    }
    let Some(blocks) = &options.blocks else {
        return Ok(());
    };
    let groups = blocks.names.len();
    if blocks.matrices.len() != network.relations.len()
        || blocks
            .matrices
            .iter()
            .any(|cells| cells.len() != groups * groups)
    {
        refuse!(
            "--blocks needs one square matrix for each of the network's {} relations",
            network.relations.len()
        );
    }
    for (cells, relation) in blocks.matrices.iter().zip(&network.relations) {
        for (place, &cell) in cells.iter().enumerate() {
            let mirror = cells[place % groups * groups + place / groups];
            if let Some(fault) = crate::FixedBlocks::fault(
                cell,
                mirror,
                relation.values,
                network.directed,
                options.model,
            ) {
                refuse!("--blocks, row {}: {fault}", place / groups + 1);
            }
        }
    }
    Ok(())
}

impl crate::FixedBlocks {
    /// What is wrong with a cell, given the cell across the diagonal.
    pub fn fault(
        cell: f64,
        mirror: f64,
        values: Values,
        directed: bool,
        model: Option<Model>,
    ) -> Option<String> {
        let rate = values == Values::Count || model == Some(Model::DegreeCorrected);
        if !cell.is_finite() || cell.abs() > 1e30 || (cell < 0.0 && values != Values::Real) {
            Some(format!(
                "{cell} is not a block's mean value; give a finite number, negative only for --values real"
            ))
        } else if cell > 1.0 && !rate && values != Values::Real {
            Some(format!(
                "{cell} is not a probability; give cells from 0 to 1, or --model dc-mmsb for its rates"
            ))
        } else if !directed && cell != mirror {
            Some(format!(
                "{cell} differs from {mirror} across the diagonal; an undirected network needs a symmetric matrix"
            ))
        } else {
            None
        }
    }
}
