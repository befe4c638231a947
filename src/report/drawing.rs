//! The links of a network that is small enough to be drawn node by node.

use crate::census::Census;
use crate::fit_part::Result;

/// With more nodes, or more linked pairs, a browser is slow to zoom and the drawing shows little.
const MOST_NODES: usize = 5000;
const MOST_PAIRS: usize = 100_000;
/// Layers and directions repeat a pair. With more links than this, it is not worth sorting them to see how often.
const MOST_LINKS: usize = 20 * MOST_PAIRS;

/// Each linked pair once, whatever its layers and directions; none if the network is too large. Waits for the whole
/// team.
pub fn linked_pairs(census: &Census<'_>) -> Result<Option<Vec<[u32; 2]>>> {
    if census.nodes() > MOST_NODES || census.edges > MOST_LINKS {
        return Ok(None);
    }

    let part = census.held.part;
    let mut pairs = Vec::new();
    for (_, layer) in part.network.layers() {
        let sent = &layer.links[part.sent(&layer.links)];
        pairs.extend(sent.iter().map(|&[p, q]| [p.min(q), p.max(q)]));
    }
    let mut pairs = part.team.concat_rows(pairs)?;
    pairs.sort_unstable();
    pairs.dedup();
    Ok((pairs.len() <= MOST_PAIRS).then_some(pairs))
}

/// The most that their [`neighbours`] can take of the page: a number and a comma for each pair, and a list for each
/// node.
pub fn bytes(pairs: Option<&[[u32; 2]]>) -> usize {
    let number = MOST_NODES.to_string().len() + ",".len();
    pairs.map_or(0, <[_]>::len) * number + MOST_NODES * "[],".len()
}

/// For each of all `nodes`, the places among them of its later neighbours.
pub fn neighbours(pairs: &[[u32; 2]], nodes: &[u32]) -> Vec<Vec<usize>> {
    let mut places = vec![0; nodes.len()];
    for (place, &node) in nodes.iter().enumerate() {
        places[node as usize] = place;
    }

    let mut neighbours = vec![Vec::new(); nodes.len()];
    for pair in pairs {
        let [p, q] = pair.map(|node| places[node as usize]);
        neighbours[p.min(q)].push(p.max(q));
    }
    neighbours
}
