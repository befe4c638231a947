//! The order in which nodes move. A sweep has several turns. The nodes of one turn choose at the
//! same time, and then all members hear of the moves, so the result depends on neither the team nor
//! the threads.

use std::iter::Flatten;
use std::ops::Range;
use std::vec::IntoIter;

use mmsb_pass::prefetch_item;
use rayon::prelude::*;

use crate::links::Links;
use crate::math::scramble;

/// Two neighbours that choose at once may swap places in vain, which happens to one link in so many.
const TURNS: u64 = 16;
/// Nodes that a thread takes at a time.
const TASK: usize = 512;
/// How many nodes ahead their neighbours' labels are asked for. Their lists are asked for twice as far
/// ahead, and where those lie three times.
const LOOKAHEAD: usize = 3;

/// Each turn's nodes among `own`, in order.
pub(crate) fn turns(own: Range<u32>, key: u64) -> Vec<Vec<u32>> {
    let mut turns = vec![Vec::new(); TURNS as usize];
    for node in own {
        turns[(scramble(key, node.into()) % TURNS) as usize].push(node);
    }
    turns
}

/// Visits nodes with the labels of their neighbours, in the order of their ends. The waits for the
/// memory of later nodes overlap with the work on earlier ones.
#[inline]
pub(crate) fn visit<L: Copy>(
    links: &Links,
    labels: &[L],
    nodes: &[u32],
    mut visit: impl FnMut(u32, &[L]),
) {
    let mut around = Vec::new();
    for (place, &node) in nodes.iter().enumerate() {
        let ahead = |steps: usize| nodes[(place + steps * LOOKAHEAD).min(nodes.len() - 1)];
        links.prefetch_start(ahead(3));
        let list = links.neighbours(ahead(2));
        for entry in [0, list.len() / 2, list.len().saturating_sub(1)] {
            prefetch_item(list, entry);
        }
        prefetch_item(labels, ahead(1) as usize);
        for &neighbour in links.neighbours(ahead(1)) {
            prefetch_item(labels, neighbour as usize);
        }

        around.clear();
        around.extend(
            links
                .neighbours(node)
                .iter()
                .map(|&other| labels[other as usize]),
        );
        visit(node, &around);
    }
}

/// What `choose` gives for each node and its neighbours' labels, in the nodes' order. It has scratch
/// space of its own.
pub(crate) fn choices<L: Copy + Sync, S: Default, T: Send>(
    links: &Links,
    labels: &[L],
    nodes: &[u32],
    choose: impl Fn(&mut S, u32, &[L]) -> T + Sync,
) -> Flatten<IntoIter<Vec<T>>> {
    let of_task = |nodes: &[u32]| {
        let mut scratch = S::default();
        let mut chosen = Vec::with_capacity(nodes.len());
        visit(links, labels, nodes, |node, around| {
            chosen.push(choose(&mut scratch, node, around));
        });
        chosen
    };
    in_tasks(nodes, of_task)
}

/// Joins what `of_task` gives for each run of the nodes.
pub(crate) fn in_tasks<T: Send>(
    nodes: &[u32],
    of_task: impl Fn(&[u32]) -> Vec<T> + Sync + Send,
) -> Flatten<IntoIter<Vec<T>>> {
    let by_task: Vec<Vec<T>> = nodes
        .par_chunks(TASK)
        .with_max_len(1)
        .map(of_task)
        .collect();
    by_task.into_iter().flatten()
}
