//! Makes starts of several kinds, and keeps the most promising.

use std::sync::Arc;

use super::align::align_labels;
use super::eigenvectors::{Spectrum, subspace_width};
use super::embedding::Embedding;
use super::{k_means, multilevel, spread};
use crate::em::Start;
use crate::error::Result;
use crate::matrices::matrix_bytes;
use crate::partitions::{BlockCounts, distinct, merge_down};
use crate::problem::Problem;
use crate::random::stream;
use crate::session::Session;
use crate::spec::Spec;

/// So few starts do not repay a thorough embedding, nor on a large network a second kind of start.
const FEW_STARTS: usize = 2;

/// Up to `count` starts, and at least one. The model's `own` are among them.
pub(crate) fn propose(
    session: &Session<'_>,
    spec: &Spec,
    count: usize,
    own: impl FnOnce() -> Vec<Start>,
) -> Result<Vec<Start>> {
    if spec.groups == 1 {
        let labels = vec![0; session.shard().len()];
        return Ok(vec![Start::Labels(Arc::new(labels))]);
    }

    let mut starts = Vec::new();
    if let Some(prior) = &spec.prior {
        starts.push(spread::spread(session, prior, spec.groups)?);
    }
    starts.extend(own());

    let wanted = count.saturating_sub(starts.len());
    if wanted > 0 {
        for labels in session.remember_partitions(|session| partitions(session, spec, wanted))? {
            starts.push(Start::Labels(align_labels(session.problem, spec, labels)?));
        }
    }
    Ok(starts)
}

/// Which partitions to make, when `count` are wanted.
struct Recipe {
    spectra: Vec<Spectrum>,
    /// From each spectrum, and from communities.
    spectral: usize,
    multilevel: usize,
    /// Whether a clear spectrum makes the other kinds needless.
    may_end_early: bool,
}

impl Recipe {
    fn new(problem: &Problem, spec: &Spec, count: usize) -> Self {
        if spec.groups > problem.tuning.sizes.many_groups {
            return Self {
                spectra: Vec::new(),
                spectral: 0,
                multilevel: count,
                may_end_early: false,
            };
        }

        let shape = &problem.shape;
        let is_large = shape.links > problem.tuning.starts.large_links && count <= FEW_STARTS;
        let mut spectra = vec![Spectrum::Largest];
        if !is_large {
            spectra.push(Spectrum::Positive);
        }
        if shape.directed || shape.relations.len() > 1 {
            spectra.push(Spectrum::Singular);
        }

        // Two in five come from communities.
        let multilevel = (2 * count).div_ceil(5);
        Self {
            spectral: (count - multilevel).div_ceil(spectra.len()).max(1),
            spectra,
            multilevel,
            may_end_early: is_large,
        }
    }
}

fn partitions(session: &Session<'_>, spec: &Spec, count: usize) -> Result<Vec<Vec<u32>>> {
    let recipe = Recipe::new(session.problem, spec, count);
    if recipe.spectra.is_empty() {
        return multilevel::partitions(session, spec, count);
    }

    let mut found = Vec::new();
    for (number, &spectrum) in recipe.spectra.iter().enumerate() {
        let embedding = Embedding::new(session, spec, spectrum, count > FEW_STARTS)?;
        found.extend(session.side_by_side(recipe.spectral, |variant| {
            let draw = number * recipe.spectral + variant;
            cluster(session, spec, &embedding, variant, draw)
        })?);

        if (recipe.may_end_early && embedding.is_clear) || session.stopped()? {
            return likeliest(session, spec, found, count);
        }
    }
    found.extend(multilevel::partitions(session, spec, recipe.multilevel)?);
    likeliest(session, spec, found, count)
}

/// Too many clusters, merged by likelihood, mend the usual fault of k-means: one group split and
/// two joined.
fn with_spare_clusters(problem: &Problem, groups: usize) -> usize {
    (groups + groups.div_ceil(2)).min(problem.shape.nodes)
}

/// One variant in three has no spare clusters.
fn cluster(
    session: &Session<'_>,
    spec: &Spec,
    embedding: &Embedding,
    variant: usize,
    draw: usize,
) -> Result<Vec<u32>> {
    let problem = session.problem;
    let clusters = match variant % 3 {
        1 => spec.groups.min(problem.shape.nodes),
        _ => with_spare_clusters(problem, spec.groups),
    };

    let mut random = stream(spec.seed, "k-means", draw as u64);
    let points = embedding.view(variant);
    let labels = k_means::cluster(problem, session.isa(), points, clusters, &mut random)?;
    merge_down(problem, spec, labels, clusters)
}

/// The `count` best distinct partitions, by their likelihood as a blockmodel.
fn likeliest(
    session: &Session<'_>,
    spec: &Spec,
    found: Vec<Vec<u32>>,
    count: usize,
) -> Result<Vec<Vec<u32>>> {
    let found = distinct(session.shard(), found)?;
    if found.len() <= count {
        return Ok(found);
    }

    let scores = session.side_by_side(found.len(), |index| {
        Ok(BlockCounts::of(session.problem, spec, &found[index])?.score())
    })?;
    let mut scored: Vec<_> = scores.into_iter().zip(found).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.truncate(count);
    Ok(scored.into_iter().map(|(_, labels)| labels).collect())
}

/// Louvain holds the graph with its weights, and a contracted one for each level, which has nearly
/// as many links where groups are weak. Bytes for each link and each node, of the graph and of one
/// run on it.
const GRAPH_BYTES: [f64; 2] = [16.0, 20.0];
const LOUVAIN_BYTES: [f64; 2] = [44.0, 70.0];
/// A partition's counts in a few copies, with the gains of its merges: bytes for each cell.
const COUNT_BYTES: f64 = 64.0;

/// The most bytes that making `count` starts, or a round of moves, needs with so many steps going at
/// once.
pub(crate) fn start_bytes(problem: &Problem, spec: &Spec, count: usize, at_once: usize) -> f64 {
    let shape = &problem.shape;
    if spec.groups == 1 {
        return 0.0;
    }
    let recipe = Recipe::new(problem, spec, count);
    let clusters = with_spare_clusters(problem, spec.groups);
    let counts = match recipe.spectra.is_empty() {
        true => 0.0,
        false => COUNT_BYTES * (shape.relations.len() * clusters * clusters) as f64,
    };

    let bytes =
        |[a_link, a_node]: [f64; 2]| a_link * shape.links as f64 + a_node * shape.nodes as f64;
    let louvain_runs = at_once.min(recipe.multilevel.max(1)) as f64;
    let louvain = bytes(GRAPH_BYTES) + louvain_runs * (bytes(LOUVAIN_BYTES) + counts);
    if recipe.spectra.is_empty() {
        return louvain;
    }

    // A filter holds three matrices. A product in two steps adds one, another for a second relation,
    // and one more for the senders' vectors while it finds the receivers'.
    let has_two_steps = recipe.spectra.contains(&Spectrum::Singular);
    let matrices = 3
        + usize::from(has_two_steps)
        + usize::from(shape.relations.len() > 1)
        + usize::from(shape.directed);
    let width = subspace_width(spec.groups);
    let matrix = matrix_bytes(problem.shard.len(), width);
    let filtering = matrices as f64 * matrix + problem.shard.exchange_bytes(width);

    let (views, view_width) = if shape.directed { (4.0, 2) } else { (1.0, 1) };
    let sample = matrix_bytes(k_means::sample_size(problem, clusters), view_width * width);
    let clusterings = at_once.min(recipe.spectral) as f64;
    let clustering = views * matrix + clusterings * (2.0 * sample + counts);
    louvain.max(filtering).max(clustering)
}
