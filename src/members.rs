//! Who belongs to each group, by the links that support it.

use std::ops::Range;

use mmsb_model::Memberships;
use rayon::prelude::*;

/// One link may be a stray, whatever share it gives.
const LEAST_LINKS: f32 = 1.5;
/// Stray links grow with a node's degree, so a member needs this part of its square root, too.
const STRAY_SPREAD: f32 = 0.5;
/// Fewer nodes are not worth handing to another thread.
const NODES_A_TASK: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Member {
    pub group: u32,
    pub node: u32,
    pub share: f32,
    /// The node's links, times that share.
    pub links: f32,
}

/// Among some nodes: by group, and within a group from the most links to the fewest.
pub fn members(degrees: &[u32], memberships: &Memberships, nodes: Range<usize>) -> Vec<Member> {
    let of_node = |node: usize| {
        let degree = degrees[node] as f32;
        let member = move |(group, share): (usize, f32)| Member {
            group: group as u32,
            node: node as u32,
            share,
            links: share * degree,
        };
        let least = LEAST_LINKS.max(STRAY_SPREAD * degree.sqrt());
        // The share need only be near: the links decide.
        let near = memberships.reaching(node, 0.99 * least / degree);
        near.map(member).filter(move |member| member.links >= least)
    };

    let nodes = nodes.into_par_iter().with_min_len(NODES_A_TASK);
    let mut members: Vec<Member> = nodes.flat_map_iter(of_node).collect();
    members.par_sort_unstable_by_key(|member| (member.group, !member.links.to_bits(), member.node));
    members
}
