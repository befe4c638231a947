//! What a fit is told of the groups beforehand: a prior, or a start.

use std::path::Path;

use mmsb_graph::{Files, Part};
use mmsb_model::{FixedBlocks, Init, Prior, Provenance, facts};

use super::blocks::numbered;
use super::faults::fault_in;
use super::labels::{LEAST_SHARE, LabelSource, UnknownNodes, labels};
use crate::error::Result;
use crate::fitted::Fit;
use crate::stored::is_stored_fit;

/// A matrix that names no groups takes the prior's names, in their natural order.
pub(crate) fn prior(
    source: LabelSource<'_>,
    part: Part<'_>,
    blocks: Option<&mut FixedBlocks>,
    strength: f64,
    provenance: &mut Provenance,
) -> Result<Prior> {
    let path = source.name();
    let named = blocks.as_ref().map_or(&[][..], |blocks| &blocks.names);
    let table = labels(source, part.directory(), named, UnknownNodes::Refuse)?;
    table.tell(path, provenance);

    if let Some(blocks) = blocks
        && blocks.names != table.labels
    {
        if blocks.names != numbered(table.labels.len()) {
            let cause = "these labels are not the groups that --blocks names; make the two agree";
            return Err(fault_in(path, cause));
        }
        blocks.names.clone_from(&table.labels);
    }

    Ok(Prior {
        shares: table.shares(),
        labels: table.labels,
        strength,
    })
}

pub(crate) fn init(
    source: LabelSource<'_>,
    part: Part<'_>,
    named: &[String],
    provenance: &mut Provenance,
) -> Result<Init> {
    if let LabelSource::File { files, path, .. } = source
        && is_stored_fit(files, path)
    {
        return init_from_fit(files, path, part);
    }

    let table = labels(source, part.directory(), named, UnknownNodes::Refuse)?;
    table.tell(source.name(), provenance);
    Ok(Init {
        groups: table.labels.len(),
        shares: table.shares(),
        names: table.labels,
        labels: true,
        ..Init::default()
    })
}

fn init_from_fit(files: &dyn Files, path: &Path, part: Part<'_>) -> Result<Init> {
    let earlier = Fit::load_from(files, path)?;
    let fit = &earlier.inner;
    if earlier.network.two_mode {
        return Err(fault_in(
            path,
            "a fit of two modes cannot be a start; give a node,label table",
        ));
    }

    let shares = shares_in_common(&earlier, part)?;
    if shares.is_empty() {
        let cause = "this fit shares no node with the network; start from a fit of the same nodes";
        return Err(fault_in(path, cause));
    }

    let mut init = Init {
        groups: fit.k(),
        names: fit.groups.clone(),
        shares,
        ..Init::default()
    };
    let own = (!part.team.is_solo() && earlier.network.nodes() == part.nodes)
        .then(|| earlier.network.part(&part.own()));
    let own = own.as_ref().unwrap_or(&earlier.network);
    let is_same = own.names == part.network.names
        && own.relations == part.network.relations
        && (own.directed, own.unlisted) == (part.network.directed, part.network.unlisted);
    if !part.team.any(!is_same)? {
        init.blocks = Some((fit.model, fit.engine, fit.best().blocks.clone()));
        if facts(fit.model).shares_include_alpha {
            init.alpha = fit.alpha.clone().unwrap_or_default();
        }
    }
    Ok(init)
}

/// (node, group, share), for the nodes of the network that the earlier fit has too.
fn shares_in_common(earlier: &Fit, part: Part<'_>) -> Result<Vec<(u32, u32, f32)>> {
    let memberships = &earlier.inner.best().memberships;

    // Both networks hold their names in one order, so the shares come out sorted.
    let mut shares = Vec::new();
    for (earlier_node, name) in earlier.network.names.iter().enumerate() {
        let Some(node) = part.network.names.find(name) else {
            continue;
        };

        let mut own: Vec<(usize, f32)> = memberships.of(earlier_node).collect();
        own.retain(|&(_, share)| share >= LEAST_SHARE);
        own.sort_by_key(|&(group, _)| group);
        own.dedup_by_key(|&mut (group, _)| group);
        for (group, share) in own {
            shares.push([part.first + node, group as u32, share.to_bits()]);
        }
    }
    let all = part.team.concat(shares)?.into_iter();
    Ok(all
        .map(|[node, group, share]| (node, group, f32::from_bits(share)))
        .collect())
}
