//! A network: named nodes, and one or more relations among them.
//!
//! These types' field names are part of the stored model format.

use serde::{Deserialize, Serialize};

use crate::packed::{self, is_default};
use crate::{Attribute, MOST_NODES, Mode, Names};

/// A source and a target, by node number. In an undirected network the smaller number comes first.
pub type Pair = [u32; 2];

/// What the value of a pair means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Values {
    /// A link or none.
    #[default]
    Binary,
    /// A number from 0 to 1.
    Probability,
    /// A count of events.
    Count,
    /// Any finite number.
    Real,
    /// A positive weight of any scale, of which only the order counts.
    Strength,
}

/// What it means that a pair is not listed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Unlisted {
    /// It was observed, and has the value 0.
    #[default]
    Zero,
    /// It was not observed.
    Missing,
}

/// One observation of one relation. Each list is sorted, holds no loop or repeat, and shares no pair with another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// The replicate's name; empty if the input has no replicates.
    pub name: String,
    /// The pairs whose value is not 0.
    #[serde(with = "packed")]
    pub links: Vec<Pair>,
    /// One value a link; empty for [`Values::Binary`].
    #[serde(with = "packed")]
    pub weights: Vec<f32>,
    /// Pairs that were not observed; empty under [`Unlisted::Missing`].
    #[serde(with = "packed")]
    pub missing: Vec<Pair>,
    /// Pairs observed to be 0; empty under [`Unlisted::Zero`].
    #[serde(with = "packed")]
    pub zeros: Vec<Pair>,
}

impl Layer {
    /// The value of the link at `index` in [`Layer::links`].
    pub fn weight(&self, index: usize) -> f32 {
        self.weights.get(index).copied().unwrap_or(1.0)
    }

    /// Each link with its value.
    pub fn weighted_links(&self) -> impl Iterator<Item = (Pair, f32)> + Clone {
        self.links
            .iter()
            .enumerate()
            .map(|(index, &pair)| (pair, self.weight(index)))
    }
}

/// One kind of tie, observed once or more.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Relation {
    /// Empty if the input names no relations.
    pub name: String,
    pub values: Values,
    pub replicates: Vec<Layer>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Network {
    pub names: Names,
    pub directed: bool,
    pub unlisted: Unlisted,
    pub relations: Vec<Relation>,
    /// Whether only a source and a target can be linked. The network is then held as a directed one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub two_mode: bool,
    /// Whether the replicates are steps in time. Every relation then has the same ones, in their order.
    #[serde(default, skip_serializing_if = "is_default")]
    pub timed: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub attributes: Vec<Attribute>,
}

impl Network {
    /// One binary relation on nodes named from 1. Loops and repeats among `links` are dropped.
    pub fn from_links(nodes: usize, directed: bool, links: impl IntoIterator<Item = Pair>) -> Self {
        let mut network = Self {
            names: Names::numbered(nodes),
            directed,
            ..Self::default()
        };

        let mut links: Vec<Pair> = links
            .into_iter()
            .filter(|[p, q]| p != q)
            .map(|pair| network.orient(pair))
            .collect();
        links.sort_unstable();
        links.dedup();

        let layer = Layer {
            links,
            ..Layer::default()
        };
        network.relations.push(Relation {
            replicates: vec![layer],
            ..Relation::default()
        });
        network
    }

    pub fn nodes(&self) -> usize {
        self.names.len()
    }

    /// The links of all layers, an undirected link once.
    pub fn edges(&self) -> usize {
        self.layers().map(|(_, layer)| layer.links.len()).sum()
    }

    /// Whether a link between two nodes of one kind goes one way.
    pub fn has_arcs(&self) -> bool {
        self.directed && !self.two_mode
    }

    /// The names of its steps in time; none unless it is timed.
    pub fn steps(&self) -> Vec<&str> {
        let layers = self.relations[0].replicates.iter().filter(|_| self.timed);
        layers.map(|layer| layer.name.as_str()).collect()
    }

    /// The nodes that a pair's two names mean, as [`Names::resolve`] has it.
    pub fn resolve_pair(&self, [source, target]: [&str; 2]) -> [Option<u32>; 2] {
        let target_mode = if self.two_mode {
            Mode::Targets
        } else {
            Mode::Sources
        };
        [
            self.names.resolve_in(Mode::Sources, source),
            self.names.resolve_in(target_mode, target),
        ]
    }

    /// The pairs of one layer, observed or not.
    pub fn pairs(&self) -> f64 {
        if self.two_mode {
            return Mode::BOTH
                .map(|mode| self.names.of(mode).len() as f64)
                .iter()
                .product();
        }

        let nodes = self.nodes() as f64;
        let ordered = nodes * (nodes - 1.0).max(0.0);
        if self.directed {
            ordered
        } else {
            ordered / 2.0
        }
    }

    /// Every layer, with the number of its relation.
    pub fn layers(&self) -> impl Iterator<Item = (usize, &Layer)> + Clone {
        let numbered = self.relations.iter().enumerate();
        numbered.flat_map(|(number, relation)| {
            relation.replicates.iter().map(move |layer| (number, layer))
        })
    }

    /// The pair as this network's lists hold it.
    pub fn orient(&self, [p, q]: Pair) -> Pair {
        if self.directed || p < q {
            [p, q]
        } else {
            [q, p]
        }
    }

    /// Checks a decoded network against the invariants that all other code relies on.
    ///
    /// # Errors
    /// Says which invariant is broken.
    pub fn validate(&self) -> Result<(), &'static str> {
        self.validate_nodes()?;

        let has_no_layer = |relation: &Relation| relation.replicates.is_empty();
        if self.relations.is_empty() || self.relations.iter().any(has_no_layer) {
            return Err("a relation is absent");
        }

        let steps = self.relations[0].replicates.len();
        let lacks_a_step = |relation: &Relation| relation.replicates.len() != steps;
        if self.timed && self.relations.iter().any(lacks_a_step) {
            return Err("the relations have different steps in time");
        }

        for (relation, layer) in self.layers() {
            self.validate_pairs(layer)?;
            validate_weights(layer, self.relations[relation].values)?;
        }
        Ok(())
    }

    /// The part of [`Network::validate`] that does not read the pairs.
    ///
    /// # Errors
    /// Says which invariant is broken.
    pub fn validate_nodes(&self) -> Result<(), &'static str> {
        if !self.names.is_sound() || self.nodes() > MOST_NODES {
            return Err("the node names are damaged");
        }

        let has_targets = !self.names.of(Mode::Targets).is_empty();
        if (has_targets && !self.two_mode) || (self.two_mode && (self.timed || !self.directed)) {
            return Err("the two modes are damaged");
        }

        let is_whole = |attribute: &Attribute| {
            attribute.cells.is_sound() && attribute.cells.len() == self.nodes()
        };
        if !self.attributes.iter().all(is_whole) {
            return Err("an attribute does not match the nodes");
        }
        Ok(())
    }

    fn validate_pairs(&self, layer: &Layer) -> Result<(), &'static str> {
        let crosses = |pair: Pair| pair.map(|node| self.names.mode(node as usize)) == Mode::BOTH;
        let is_pair = |&[p, q]: &Pair| {
            p != q
                && (p.max(q) as usize) < self.nodes()
                && (self.directed || p < q)
                && (!self.two_mode || crosses([p, q]))
        };
        for list in [&layer.links, &layer.missing, &layer.zeros] {
            if !list.iter().all(is_pair) || !list.is_sorted_by(|a, b| a < b) {
                return Err("a list of pairs is out of order or out of range");
            }
        }

        let (used, unused) = match self.unlisted {
            Unlisted::Zero => (&layer.missing, &layer.zeros),
            Unlisted::Missing => (&layer.zeros, &layer.missing),
        };
        let is_link = |pair: &Pair| layer.links.binary_search(pair).is_ok();
        if !unused.is_empty() || used.iter().any(is_link) {
            return Err("a pair is listed in two ways");
        }
        Ok(())
    }
}

fn validate_weights(layer: &Layer, values: Values) -> Result<(), &'static str> {
    let expected = match values {
        Values::Binary => 0,
        _ => layer.links.len(),
    };
    let in_family = |&weight: &f32| match values {
        Values::Binary => false,
        Values::Probability => weight > 0.0 && weight <= 1.0,
        Values::Count | Values::Strength => weight > 0.0 && weight.is_finite(),
        Values::Real => weight != 0.0 && weight.is_finite(),
    };

    if layer.weights.len() != expected || !layer.weights.iter().all(in_family) {
        return Err("the links' values do not suit their family");
    }
    Ok(())
}
