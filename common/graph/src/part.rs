//! One member's part of a network that a team holds. One process holds it all, as a team of one.

use std::ops::Range;

use mmsb_team::{Solo, Team, TeamError};

use crate::sums::{Direction, sent_by};
use crate::text::unguarded;
use crate::{Layer, Names, Network, Pair, Relation};

/// The names of a run of nodes, and every pair with an end among them. Pairs name nodes by their
/// numbers in the whole network.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    pub team: &'a dyn Team,
    pub network: &'a Network,
    /// The number of its first node, and how many the whole network has.
    pub first: u32,
    pub nodes: usize,
}

/// A team's names, of which each member has a run.
#[derive(Clone, Copy, Debug)]
pub struct Directory<'a> {
    pub team: &'a dyn Team,
    pub names: &'a Names,
    pub first: u32,
}

impl<'a> Part<'a> {
    pub fn whole(network: &'a Network) -> Self {
        Self {
            team: &Solo,
            network,
            first: 0,
            nodes: network.nodes(),
        }
    }

    pub fn own(&self) -> Range<u32> {
        self.first..self.first + self.network.nodes() as u32
    }

    pub fn directory(&self) -> Directory<'a> {
        Directory {
            team: self.team,
            names: &self.network.names,
            first: self.first,
        }
    }

    /// Of sorted pairs, those that this member counts: the ones whose source is its own.
    pub fn sent(&self, pairs: &[Pair]) -> Range<usize> {
        sent_by(pairs, &self.own())
    }

    /// The whole network's links.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn edges(&self) -> Result<usize, TeamError> {
        let layers = self.network.layers();
        let own = layers.map(|(_, layer)| self.sent(&layer.links).len());
        Ok(self.team.count_before(own.sum())?.1)
    }

    /// Each own node's links in all layers, either way.
    pub fn degrees(&self) -> Vec<u32> {
        let mut degrees = vec![0; self.network.nodes()];
        for (_, layer) in self.network.layers() {
            Direction::Both.add_up_from(self.first, &layer.links, |_| 1, &mut degrees);
        }
        degrees
    }
}

/// Every member must ask for the same names. Each of these fails if one is lost.
impl Directory<'_> {
    /// [`Names::find`] for each.
    pub fn find_all(&self, names: &[&str]) -> Result<Vec<Option<u32>>, TeamError> {
        let find = |(place, name): (u32, &&str)| Some([place, self.first + self.names.find(name)?]);
        let own = (0..).zip(names).filter_map(find).collect();

        let mut nodes = vec![None; names.len()];
        for [place, node] in self.team.concat(own)? {
            *nodes.get_mut(place as usize).ok_or(TeamError::OutOfStep)? = Some(node);
        }
        Ok(nodes)
    }

    /// [`Names::resolve`] for each.
    pub fn resolve_all(&self, names: &[&str]) -> Result<Vec<Option<u32>>, TeamError> {
        let mut nodes = self.find_all(names)?;
        let unknown = names.iter().zip(&nodes).filter(|(_, node)| node.is_none());
        let bare: Vec<&str> = unknown.map(|(name, _)| unguarded(name)).collect();

        let unknown = nodes.iter_mut().filter(|node| node.is_none());
        for (node, found) in unknown.zip(self.find_all(&bare)?) {
            *node = found;
        }
        Ok(nodes)
    }
}

impl Network {
    /// What the holder of `nodes` needs of a whole network.
    #[must_use]
    pub fn part(&self, nodes: &Range<u32>) -> Self {
        let is_own = |pair: Pair| pair.iter().any(|node| nodes.contains(node));
        Self {
            names: self.names.slice(nodes.start as usize..nodes.end as usize),
            relations: self.relations_where(is_own),
            ..*self
        }
    }

    pub fn relations_where(&self, keep: impl Fn(Pair) -> bool) -> Vec<Relation> {
        let kept = |pairs: &[Pair]| pairs.iter().copied().filter(|&pair| keep(pair)).collect();
        self.map_layers(|layer| {
            let weights = layer.weights.iter().zip(&layer.links);
            let weights = weights.filter(|&(_, &pair)| keep(pair));
            Layer {
                name: layer.name.clone(),
                links: kept(&layer.links),
                weights: weights.map(|(&weight, _)| weight).collect(),
                missing: kept(&layer.missing),
                zeros: kept(&layer.zeros),
            }
        })
    }

    /// The relations, with only the pairs whose sources are among `nodes`.
    pub fn relations_from(&self, nodes: &Range<u32>) -> Vec<Relation> {
        let sent = |pairs: &[Pair]| pairs[sent_by(pairs, nodes)].to_vec();
        self.map_layers(|layer| {
            let weights = layer.weights.get(sent_by(&layer.links, nodes));
            Layer {
                name: layer.name.clone(),
                links: sent(&layer.links),
                weights: weights.unwrap_or_default().to_vec(),
                missing: sent(&layer.missing),
                zeros: sent(&layer.zeros),
            }
        })
    }

    /// Its direction and its relations' forms, with no node or pair.
    #[must_use]
    pub fn skeleton(&self) -> Self {
        Self {
            names: Names::default(),
            relations: self.relations_from(&(0..0)),
            ..*self
        }
    }

    fn map_layers(&self, map: impl Fn(&Layer) -> Layer) -> Vec<Relation> {
        let map_relation = |relation: &Relation| Relation {
            name: relation.name.clone(),
            values: relation.values,
            replicates: relation.replicates.iter().map(&map).collect(),
        };
        self.relations.iter().map(map_relation).collect()
    }
}
