//! The order in which nodes move. A sweep has several turns. The nodes of one turn choose at the
//! same time, and then all members hear of the moves, so the result depends on neither the team nor
//! the threads.

use std::iter::Flatten;
use std::ops::Range;
use std::vec::IntoIter;

use rayon::prelude::*;

use crate::links::Links;
use crate::math::scramble;

/// Two neighbours that choose at once may swap places in vain, which happens to one link in so many.
const TURNS: u64 = 16;
/// Nodes that a thread takes at a time.
const TASK: usize = 1024;
/// Nodes whose neighbours' labels are read together.
const READ_AHEAD: usize = 64;

/// Each turn's nodes among `own`, in order.
pub(crate) fn turns(own: Range<u32>, key: u64) -> Vec<Vec<u32>> {
    let mut turns = vec![Vec::new(); TURNS as usize];
    for node in own {
        turns[(scramble(key, node.into()) % TURNS) as usize].push(node);
    }
    turns
}

/// Visits nodes with the labels of their neighbours, in the order of their ends. The labels of many
/// nodes are read in one plain loop, so that their waits for memory overlap.
pub(crate) fn visit(
    links: &Links,
    labels: &[u32],
    nodes: &[u32],
    mut visit: impl FnMut(u32, &[u32]),
) {
    let mut read = Vec::new();
    let mut lists: [&[u32]; READ_AHEAD] = [&[]; READ_AHEAD];
    for nodes in nodes.chunks(READ_AHEAD) {
        let lists = &mut lists[..nodes.len()];
        for (list, &node) in lists.iter_mut().zip(nodes) {
            *list = links.neighbours(node);
        }
        read.clear();
        read.reserve(lists.iter().map(|list| list.len()).sum());
        for list in &*lists {
            read.extend_from_slice(list);
        }
        for neighbour in &mut read {
            *neighbour = labels[*neighbour as usize];
        }

        let mut rest = &read[..];
        for (&node, list) in nodes.iter().zip(&*lists) {
            let (own, later) = rest.split_at(list.len());
            visit(node, own);
            rest = later;
        }
    }
}

/// What `choose` gives for each node and its neighbours' labels, in the nodes' order. It has scratch
/// space of its own.
pub(crate) fn choices<S: Default, T: Send>(
    links: &Links,
    labels: &[u32],
    nodes: &[u32],
    choose: impl Fn(&mut S, u32, &[u32]) -> T + Sync,
) -> Flatten<IntoIter<Vec<T>>> {
    let of_task = |nodes: &[u32]| {
        let mut scratch = S::default();
        let mut chosen = Vec::with_capacity(nodes.len());
        visit(links, labels, nodes, |node, around| {
            chosen.push(choose(&mut scratch, node, around));
        });
        chosen
    };
    let by_task: Vec<Vec<T>> = nodes.par_chunks(TASK).map(of_task).collect();
    by_task.into_iter().flatten()
}
