//! A fine first partition: nodes move to their neighbours' communities, and then communities move
//! as nodes do.
//!
//! The moves raise the likelihood of a model in which every community keeps half of its links to
//! itself, and sends the rest anywhere. A link into a community with the part d of all ends is then
//! worth ln(1 + 1/d). Unlike modularity, that has no preferred size of community.

use std::ops::Range;

use mmsb_pass::{Pages, prefetch_item};
use mmsb_team::Team;

use crate::contraction::Level;
use crate::graph::{Graph, Result};
use crate::links::{End, Links};
use crate::mass::{Mass, Masses};
use crate::math::{Keys, rough_ln, scramble};
use crate::partition::Partition;
use crate::pool::Pool;
use crate::sweep::{in_tasks, turns, visit};
use crate::tally::Tally;

/// Sweeps end when less than this part of the nodes has moved, or when over the second part of the
/// communities is left.
const FEW_MOVES: f64 = 0.05;
const STALLED: f64 = 0.8;
const SWEEPS: usize = 24;
/// A node with this part of its links at home stays there.
const SETTLED: f32 = 0.6;
/// Of the communities to which it has one link, a node weighs so many.
const SINGLE_LINKS: u64 = 4;
/// Room for so many candidates a node is made at once.
const USUAL_CANDIDATES: usize = 8;
/// A part of what a merge saves in naming the nodes draws them to larger communities, which lets
/// those grow where a network is like a tree. Chosen on a million planted nodes in 32 groups.
const NAMING_WEIGHT: f32 = 0.5;
const GREATEST_RATIO: f32 = 8.0;
/// A move must gain this much.
const TIE: f32 = 1e-3;
/// How many nodes ahead the masses of their candidates are asked for.
const LOOKAHEAD: usize = 6;

/// The partition after each round of moves, from fine to coarse. With a `layer`, only its links
/// count. The first round ends once it has under twice the `least` groups, so that merges make those.
pub(crate) fn communities(
    graph: &Graph<'_>,
    least: usize,
    layer: Option<usize>,
    keys: &mut Keys,
) -> Result<Vec<Partition>> {
    let layer_of = |end: End| graph.form.layer_of(end.side as usize);
    let of_layer = layer.map(|layer| graph.links.filtered(|end| layer_of(end) == layer));
    let links = of_layer.as_ref().unwrap_or(&graph.links);

    let masses = Masses::of_nodes(graph.team, links)?;
    let mut moved = move_nodes(graph.team, links, &masses, least, keys)?;
    let mut level = Level::contract(graph.team, links, &masses, &moved)?;
    drop((of_layer, masses));

    let mut found = vec![moved];
    loop {
        moved = move_nodes(graph.team, &level.links, &level.masses, 0, keys)?;
        if moved.groups() as f64 >= (1.0 - FEW_MOVES) * level.links.nodes() as f64 {
            return Ok(found);
        }
        found.push(found[found.len() - 1].joined(&moved));
        level = Level::contract(graph.team, &level.links, &level.masses, &moved)?;
    }
}

/// All members hold the same.
struct State<'a> {
    labels: &'a mut [u32],
    communities: &'a mut [Mass],
    /// The volume of the whole graph.
    volume: f32,
    pool: Option<Pool>,
}

/// A node that has yet to choose.
struct Choice {
    own: u32,
    mass: Mass,
    /// Its links to its own community, and the most to any.
    at_home: u64,
    most: u64,
    /// Where its candidates lie among those of all.
    candidates: Range<usize>,
}

/// A community that a node might join.
#[derive(Clone, Copy, Default)]
struct Candidate {
    community: u32,
    /// Breaks ties at random.
    luck: u16,
    /// The node's, to it.
    links: u64,
}

/// From a community for each node.
fn move_nodes(
    team: &dyn Team,
    links: &Links,
    masses: &Masses,
    least: usize,
    keys: &mut Keys,
) -> Result<Partition> {
    let nodes = 0..links.nodes() as u32;
    let mut communities = Pages::of(nodes.clone().map(|node| masses.of(node)));
    let mut labels = Pages::of(nodes);
    let volume: u64 = communities.items().iter().map(|mass| mass.volume).sum();
    let mut state = State {
        labels: labels.items_mut(),
        communities: communities.items_mut(),
        volume: volume as f32,
        pool: None,
    };

    let mut turns = turns(links.own(), keys.draw());
    let mut last_left = links.nodes();
    for sweep in 0..SWEEPS {
        let key = keys.draw();
        let mut moved = 0;
        for turn in &mut turns {
            let mut chosen = in_tasks(turn, |nodes| state.choose_all(links, masses, nodes, key));

            let mut moves = Vec::new();
            turn.retain(|&node| {
                let choice = chosen.next().flatten();
                if let Some(target) = choice.filter(|&target| target != state.labels[node as usize])
                {
                    moves.push([node, target]);
                }
                choice.is_some()
            });

            let moves = team.concat_rows(moves)?;
            moved += moves.len();
            state.apply(&moves, masses);
        }

        if moved as f64 <= FEW_MOVES * links.nodes() as f64 {
            break;
        }

        // Once communities have stopped growing, they gain more by moving whole. If very many are left,
        // they are pooled first.
        if let Some(pool) = &mut state.pool {
            pool.grow();
            continue;
        }
        let left = state.communities_left();
        if left < 2 * least {
            break;
        }
        if sweep > 0 && left as f64 > STALLED * last_left as f64 {
            state.pool =
                Pool::new(links.nodes(), left).filter(|_| matches!(masses, Masses::Nodes(_)));
            if state.pool.is_none() {
                break;
            }
        }
        last_left = left;
    }
    Ok(state.into_partition())
}

/// Writes the communities that are worth weighing, from a tally that begins with the node's own, and
/// counts them. Which they are does not depend on their order.
#[inline]
fn list_candidates(tally: &Tally, least: u64, key: u64, out: &mut [Candidate]) -> usize {
    let others = tally.sums().skip(1);
    let chance = (SINGLE_LINKS << 32) / others.len().max(1) as u64;

    // Without a branch, which could not be predicted.
    let mut count = 0;
    for (community, links) in others {
        let luck = (community ^ key).wrapping_mul(key | 1) >> 32;
        out[count] = Candidate {
            community: community as u32,
            luck: luck as u16,
            links,
        };
        count += usize::from((links > least) & ((links > 1) | (luck < chance)));
    }
    count
}

impl State<'_> {
    /// Nodes with no link go with the first node that has one, where they cost nothing.
    fn into_partition(self) -> Partition {
        let has_links = |label: u32| self.communities[label as usize].volume > 0;
        let first = self.labels.iter().copied().find(|&label| has_links(label));
        for label in self.labels.iter_mut().filter(|label| !has_links(**label)) {
            *label = first.unwrap_or(0);
        }
        Partition::new(self.labels.to_vec())
    }

    fn communities_left(&self) -> usize {
        self.communities.iter().filter(|mass| mass.size > 0).count()
    }

    fn apply(&mut self, moves: &[[u32; 2]], masses: &Masses) {
        for (place, &[node, target]) in moves.iter().enumerate() {
            if let Some(&[later, target]) = moves.get(place + 4 * LOOKAHEAD) {
                prefetch_item(self.communities, self.labels[later as usize] as usize);
                prefetch_item(self.communities, target as usize);
            }
            let mass = masses.of(node);
            let source = std::mem::replace(&mut self.labels[node as usize], target);
            self.communities[source as usize] = self.communities[source as usize].without(mass);
            self.communities[target as usize] = self.communities[target as usize].with(mass);
        }
    }

    /// Each node's best community. `None` if that is its own, and holds so many of its links that it need
    /// not choose again. All list their candidates first, so that the waits for their masses overlap.
    fn choose_all(
        &self,
        links: &Links,
        masses: &Masses,
        nodes: &[u32],
        key: u64,
    ) -> Vec<Option<u32>> {
        let mut tally = Tally::default();
        let mut choices = Vec::with_capacity(nodes.len());
        let mut candidates = Vec::with_capacity(USUAL_CANDIDATES * nodes.len());
        let mut listed = 0;
        visit(links, self.labels, nodes, |node, around| {
            let own = self.labels[node as usize];
            let between = |end: End| if end.neighbour == node { 0 } else { end.weight };
            let ends = links.ends(node).zip(around);
            tally.reset(around.len() + 1);
            tally.add([(own.into(), 0)]);
            tally.add(ends.map(|(end, &community)| (community.into(), between(end).into())));

            let mass = masses.of_own(node, around.len());
            let at_home = tally.sum(own.into());
            let is_held = at_home > 2 && at_home as f32 > SETTLED * mass.volume as f32;
            if mass.size == 1 && (is_held || tally.sums().len() == 1) {
                return choices.push(None);
            }

            let first = listed;
            let most = tally.sums().map(|sum| sum.1).fold(0, u64::max);
            let least = most / if mass.size == 1 { 3 } else { 16 };
            candidates.resize(
                candidates.len().max(first + around.len()),
                Candidate::default(),
            );
            listed += list_candidates(
                &tally,
                least,
                scramble(key, node.into()),
                &mut candidates[first..],
            );
            choices.push(Some(Choice {
                own,
                mass,
                at_home,
                most,
                candidates: first..listed,
            }));
        });

        let choose = |(place, choice): (usize, &Option<Choice>)| {
            if let Some(Some(later)) = choices.get(place + LOOKAHEAD) {
                prefetch_item(self.communities, later.own as usize);
                for candidate in &candidates[later.candidates.clone()] {
                    prefetch_item(self.communities, candidate.community as usize);
                }
            }
            choice
                .as_ref()
                .map(|choice| self.choose(choice, &candidates[choice.candidates.clone()]))
        };
        choices.iter().enumerate().map(choose).collect()
    }

    #[inline]
    fn choose(&self, choice: &Choice, candidates: &[Candidate]) -> u32 {
        let &Choice {
            own,
            mass,
            at_home,
            most,
            ..
        } = choice;
        if candidates.is_empty() {
            return own;
        }
        let home = self.communities[own as usize].without(mass);
        let pool = self.pool.filter(|_| Pool::is_loose(mass.volume, most));
        let gain = |links: u64, community: Mass| {
            self.gain(mass, links, community) + pool.map_or(0.0, |pool| pool.draw(community.size))
        };

        let mut best = (gain(at_home, home) + TIE, own);
        for candidate in candidates {
            let jitter = TIE * f32::from(candidate.luck) / f32::from(u16::MAX);
            let gain = gain(
                candidate.links,
                self.communities[candidate.community as usize],
            ) + jitter;
            let is_better = (gain > best.0) | ((gain == best.0) & (candidate.community > best.1));
            best = std::hint::select_unpredictable(is_better, (gain, candidate.community), best);
        }
        best.1
    }

    /// What one link within a community of this volume is worth.
    #[inline]
    fn worth(&self, volume: u64) -> f32 {
        rough_ln(1.0 + self.volume / volume.max(1) as f32)
    }

    /// From joining a community to which the node has so many links, and not staying alone.
    #[inline(always)]
    fn gain(&self, node: Mass, links: u64, community: Mass) -> f32 {
        if community.size == 0 {
            return 0.0;
        }
        let worth = self.worth(node.volume + community.volume);
        let mut gain = links as f32 * worth;

        // A hub has many links to any large community by chance. If those drew it, its followers would
        // come too, and the first community to grow would swallow others. So links count in full only
        // from twice that many.
        if node.size == 1 {
            let by_chance = node.volume as f32 * community.volume as f32 / self.volume;
            gain = gain.min(2.0 * (links as f32 - by_chance) * worth);
        }
        for part in [node, community] {
            if part.inner > 0.0 {
                gain -= part.inner * (self.worth(part.volume) - worth);
            }
        }

        let [few, many] = [node.size.min(community.size), node.size.max(community.size)];
        let ratio = (many as f32 / few as f32).min(GREATEST_RATIO);
        gain + NAMING_WEIGHT * few as f32 * (rough_ln(ratio + 0.5) + 1.0)
    }
}
