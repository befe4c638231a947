//! Where runs begin. The start decides the result more than the engine does, and no one kind suits every network.

mod anchor;
mod kmeans;
mod louvain;
mod multilevel;
mod spectral;
mod split;
mod table;

use std::sync::Arc;

use mmsb_pass::Rows;
use rand::RngExt;
use rayon::prelude::*;

use crate::Model;
use crate::em::Start;
use crate::error::Result;
use crate::math::scale_to;
use crate::random::{noise, stream};
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::task::Made;
use spectral::{Embedding, Spectrum};

pub(crate) use split::moves;
pub(crate) use table::Table;

/// One group for each node.
pub(crate) type Labels = Arc<Vec<u32>>;

/// Above this many links, further kinds of start are tried only if the first one's spectrum shows no clear groups.
const LARGE: usize = 400_000;

/// Up to `count` distinct starts, and at least one.
pub(crate) fn propose(session: &Session<'_>, spec: &Spec, count: usize) -> Result<Vec<Start>> {
    let (nodes, groups) = (session.problem.nodes(), spec.groups);
    if groups == 1 {
        return Ok(vec![Start::Labels(Arc::new(vec![0; nodes]))]);
    }
    let mut starts = Vec::new();
    if let Some(prior) = &spec.prior {
        starts.push(Start::Shares(anchor::spread(session, spec, prior)?));
    }
    // The mixture model's authors start near the symmetric fixed point.
    let random = if spec.model == Model::Mixture {
        count / 4
    } else {
        0
    };
    starts.extend((0..random).map(|index| Start::Shares(near_even(spec, nodes, index))));
    let wanted = count.saturating_sub(starts.len());
    if wanted > 0 {
        let made = session.remember(|session| {
            Ok(partitions(session, spec, wanted)?
                .into_iter()
                .map(Made::Labels)
                .collect())
        })?;
        for labels in made {
            starts.push(Start::Labels(anchor::align(
                session.problem,
                spec,
                labels.into_labels()?,
            )));
        }
    }
    Ok(starts)
}

fn near_even(spec: &Spec, nodes: usize, index: usize) -> Arc<Rows> {
    let key = stream(spec.seed, "even start", index as u64).random();
    Arc::new(Rows::build(nodes, spec.groups, |node, row| {
        row.iter_mut()
            .zip(node * spec.groups..)
            .for_each(|(share, item)| *share = 1.0 + 0.5 * noise(key, item as u64));
        scale_to(row, 1.0);
    }))
}

/// Makes partitions of several kinds, and keeps the `count` best by their likelihood as a blockmodel.
fn partitions(session: &Session<'_>, spec: &Spec, count: usize) -> Result<Vec<Labels>> {
    let (problem, network) = (session.problem, session.problem.network());
    if spec.groups > DENSE_GROUPS {
        return Ok(multilevel::partitions(problem, spec, count)
            .into_iter()
            .map(Arc::new)
            .collect());
    }
    let large = network.edges() > LARGE && count <= 2;
    let mut spectra = vec![Spectrum::Largest];
    spectra.extend((!large).then_some(Spectrum::Positive));
    spectra.extend((network.directed || network.relations.len() > 1).then_some(Spectrum::Singular));
    let multilevel_count = (count * 2).div_ceil(5);
    let each = (count - multilevel_count).div_ceil(spectra.len()).max(1);
    let (mut found, mut settled) = (Vec::new(), false);
    for (number, spectrum) in spectra.into_iter().enumerate() {
        if settled {
            break;
        }
        let embedding = Embedding::new(session, spec, spectrum, count > 2)?;
        settled = (large && embedding.is_clear) || session.stopped();
        let isa = session.isa();
        let cluster = |variant: usize| {
            // Too many clusters, merged by likelihood, mend the usual fault of k-means: one group split and two joined.
            let spare = if variant % 3 == 1 {
                0
            } else {
                spec.groups.div_ceil(2)
            };
            let (clusters, mut random) = (
                (spec.groups + spare).min(problem.nodes()),
                stream(spec.seed, "k-means", (number * each + variant) as u64),
            );
            let labels = kmeans::cluster(isa, embedding.view(variant), clusters, &mut random);
            Table::merge_down(problem, spec, labels, clusters)
        };
        found.par_extend((0..each).into_par_iter().map(cluster));
    }
    if !settled {
        found.extend(multilevel::partitions(problem, spec, multilevel_count));
    }
    let mut found = distinct(found);
    if found.len() > count {
        let mut scored: Vec<_> = found
            .into_par_iter()
            .map(|labels| {
                (
                    Table::new(problem, spec.corrected(), &labels, spec.groups).score(),
                    labels,
                )
            })
            .collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        found = scored
            .into_iter()
            .take(count)
            .map(|scored| scored.1)
            .collect();
    }
    Ok(found.into_iter().map(Arc::new).collect())
}

/// Numbers groups in the order that they first appear, so that equal partitions are equal vectors. Returns how many.
pub(crate) fn renumber(labels: &mut [u32]) -> usize {
    let mut numbers = vec![
        u32::MAX;
        labels
            .iter()
            .max()
            .map_or(0, |&largest| largest as usize + 1)
    ];
    let mut count = 0;
    for label in labels {
        let number = &mut numbers[*label as usize];
        if *number == u32::MAX {
            (*number, count) = (count, count + 1);
        }
        *label = *number;
    }
    count as usize
}

fn distinct(partitions: Vec<Vec<u32>>) -> Vec<Vec<u32>> {
    let mut kept: Vec<Vec<u32>> = Vec::new();
    for mut labels in partitions {
        renumber(&mut labels);
        if !kept.contains(&labels) {
            kept.push(labels);
        }
    }
    kept
}
