//! One member's part of a network that a team holds. One process holds it all, as a team of one.

use std::ops::Range;

use mmsb_team::{Solo, Team, TeamError};

use crate::sums::{Direction, sent_by};
use crate::text::unguarded;
use crate::{Attribute, Layer, Mode, Names, Network, Pair, Relation, Texts};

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
    /// The nodes among which it looks.
    pub mode: Mode,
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
            mode: Mode::Sources,
        }
    }

    /// How many nodes of a mode the whole network has.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn count(&self, mode: Mode) -> Result<usize, TeamError> {
        Ok(self.team.count_before(self.network.names.of(mode).len())?.1)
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
    #[must_use]
    pub fn of(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// [`Names::find_in`] for each.
    pub fn find_all(&self, names: &[&str]) -> Result<Vec<Option<u32>>, TeamError> {
        let find = |(place, name): (u32, &&str)| {
            Some([place, self.first + self.names.find_in(self.mode, name)?])
        };
        let own = (0..).zip(names).filter_map(find).collect();

        let mut nodes = vec![None; names.len()];
        for [place, node] in self.team.concat(own)? {
            *nodes.get_mut(place as usize).ok_or(TeamError::OutOfStep)? = Some(node);
        }
        Ok(nodes)
    }

    /// [`Names::resolve_in`] for each.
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
            relations: self.relations_where(is_own),
            ..self.pick(nodes.start as usize..nodes.end as usize)
        }
    }

    /// Some nodes, whose numbers rise, with their attributes and no pair.
    #[must_use]
    pub fn pick(&self, nodes: impl Iterator<Item = usize> + Clone) -> Self {
        let of_nodes = |attribute: &Attribute| {
            attribute.with_cells(
                nodes
                    .clone()
                    .map(|node| attribute.cells.get(node))
                    .collect(),
            )
        };
        Self {
            attributes: self.attributes.iter().map(of_nodes).collect(),
            names: self.names.pick(nodes),
            relations: self.relations_from(&(0..0)),
            ..*self
        }
    }

    /// Adds the next nodes of the same network, with their attributes.
    pub fn append_nodes(&mut self, more: &Self) {
        self.names.append(&more.names);
        for (attribute, more) in self.attributes.iter_mut().zip(&more.attributes) {
            attribute.cells.append(&more.cells);
        }
    }

    /// Every member's nodes, in turn, with their attributes and no pair.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn gather_nodes(&self, team: &dyn Team) -> Result<Self, TeamError> {
        let gather = |own: &Texts| -> Result<Texts, TeamError> {
            let all = team.gather_texts(&Vec::from_iter(own.iter()))?;
            Ok(all.iter().flatten().collect())
        };
        let (_, targets) = team.count_before(self.names.of(Mode::Targets).len())?;

        let mut all = self.skeleton();
        all.names = Names::of_modes(gather(self.names.texts())?, targets);
        for (attribute, own) in all.attributes.iter_mut().zip(&self.attributes) {
            attribute.cells = gather(&own.cells)?;
        }
        Ok(all)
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

    /// Its form, and that of its relations and attributes, with no node or pair.
    #[must_use]
    pub fn skeleton(&self) -> Self {
        self.pick(0..0)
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
