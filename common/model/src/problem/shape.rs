//! The totals of a whole network. They are the same for every member, and are all that a decision
//! may read, beside the team's sums.

use std::ops::Range;

use mmsb_graph::{Direction, Mode, Network, Relation, Unlisted, Values, sent_by};
use mmsb_team::{Bands, Solo, Team};

use crate::error::Result;

/// Each kind of network has its own models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Plain,
    TwoMode,
    Timed,
}

impl Kind {
    pub(crate) fn of(network: &Network) -> Self {
        match (network.two_mode, network.timed) {
            (true, _) => Self::TwoMode,
            (_, true) => Self::Timed,
            _ => Self::Plain,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shape {
    pub nodes: usize,
    pub kind: Kind,
    /// With two modes, how many nodes are sources. Those come first.
    pub sources: Option<usize>,
    /// In all layers, an undirected link once.
    pub links: usize,
    pub directed: bool,
    pub unlisted: Unlisted,
    pub relations: Vec<Observed>,
}

/// One relation's observed pairs, over all of its replicates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Observed {
    pub values: Values,
    pub replicates: usize,
    pub pairs: f64,
    pub links: f64,
    /// The pairs that are listed as not observed, and as observed to be 0.
    pub missing: f64,
    pub zeros: f64,
    /// Σ y, Σ |y| and Σ (y − mean)².
    pub sum: f64,
    pub magnitude: f64,
    pub squares: f64,
}

impl Shape {
    /// Of a network that one process holds whole.
    pub fn of(network: &Network) -> Self {
        let bands = Bands::deal(&[0, network.nodes() as u32], &Solo);
        Self::measure(&Solo, &bands, network).expect("a team of one cannot fail")
    }

    /// `network` needs only the pairs whose sources are in this member's bands.
    pub fn measure(team: &dyn Team, bands: &Bands, network: &Network) -> Result<Self> {
        let (_, sources) = team.count_before(network.names.of(Mode::Sources).len())?;
        let mut shape = Self {
            nodes: bands.all_nodes(),
            kind: Kind::of(network),
            sources: network.two_mode.then_some(sources),
            links: 0,
            directed: network.directed,
            unlisted: network.unlisted,
            relations: Vec::new(),
        };
        for relation in &network.relations {
            let observed = shape.observe(team, bands, relation)?;
            shape.links += observed.links as usize;
            shape.relations.push(observed);
        }
        Ok(shape)
    }

    fn observe(&self, team: &dyn Team, bands: &Bands, relation: &Relation) -> Result<Observed> {
        let totals = bands.sum(team, |nodes| {
            let mut totals = vec![0.0; 5];
            for layer in &relation.replicates {
                totals[0] += sent_by(&layer.links, &nodes).len() as f64;
                totals[1] += sent_by(&layer.missing, &nodes).len() as f64;
                totals[2] += sent_by(&layer.zeros, &nodes).len() as f64;
            }
            totals[3] = sum_values(relation, &nodes, |y| y);
            totals[4] = sum_values(relation, &nodes, f64::abs);
            totals
        })?;
        let [links, missing, zeros, sum, magnitude] = std::array::from_fn(|at| totals[at]);

        let replicates = relation.replicates.len();
        let pairs = match self.unlisted {
            Unlisted::Missing => links + zeros,
            _ => replicates as f64 * self.pairs() - missing,
        };
        let mean = sum / pairs.max(1.0);
        let link_squares = bands.sum(team, |nodes| {
            vec![sum_values(relation, &nodes, |y| (y - mean) * (y - mean))]
        })?;

        Ok(Observed {
            values: relation.values,
            replicates,
            pairs,
            links,
            missing,
            zeros,
            sum,
            magnitude,
            squares: link_squares[0] + (pairs - links) * mean * mean,
        })
    }

    /// The pairs of one layer that can hold a link, observed or not.
    pub fn pairs(&self) -> f64 {
        if let Some(sources) = self.sources {
            return sources as f64 * (self.nodes - sources) as f64;
        }

        let nodes = self.nodes as f64;
        let ordered = nodes * (nodes - 1.0).max(0.0);
        if self.directed {
            ordered
        } else {
            ordered / 2.0
        }
    }

    /// The nodes that can have links in a direction.
    pub fn active_nodes(&self, direction: Direction) -> Range<usize> {
        match (self.sources, direction) {
            (Some(sources), Direction::Out) => 0..sources,
            (Some(sources), _) => sources..self.nodes,
            (None, _) => 0..self.nodes,
        }
    }

    pub fn layers(&self) -> usize {
        let relations = self.relations.iter();
        relations.map(|relation| relation.replicates).sum()
    }

    pub fn directions(&self) -> &'static [Direction] {
        match self.directed {
            true => &[Direction::Out, Direction::In],
            false => &[Direction::Both],
        }
    }

    /// A sum over ordered pairs counts each pair this many times.
    pub fn ways(&self) -> f64 {
        if self.directed { 1.0 } else { 2.0 }
    }

    /// Whether every pair of every layer was observed.
    pub fn is_complete(&self) -> bool {
        let none_missing = self
            .relations
            .iter()
            .all(|observed| observed.missing == 0.0);
        self.unlisted == Unlisted::Zero && none_missing
    }

    /// Whether some relation's values are among these.
    pub fn has(&self, values: &[Values]) -> bool {
        let mut relations = self.relations.iter();
        relations.any(|relation| values.contains(&relation.values))
    }

    /// Whether every relation's values are among these.
    pub fn has_only(&self, values: &[Values]) -> bool {
        let mut relations = self.relations.iter();
        relations.all(|relation| values.contains(&relation.values))
    }

    /// A sum over the relations.
    pub fn total(&self, term: impl Fn(&Observed) -> f64) -> f64 {
        self.relations.iter().map(term).sum()
    }
}

/// Σ term(y) over the links that these nodes send.
pub(super) fn sum_values(
    relation: &Relation,
    nodes: &Range<u32>,
    term: impl Fn(f64) -> f64,
) -> f64 {
    let mut total = 0.0;
    for layer in &relation.replicates {
        let sent = sent_by(&layer.links, nodes);
        if relation.values == Values::Binary {
            total += sent.len() as f64 * term(1.0);
        } else {
            let weights = layer.weights[sent].iter();
            total += weights.map(|&y| term(f64::from(y))).sum::<f64>();
        }
    }
    total
}

impl Observed {
    pub fn mean(&self) -> f64 {
        self.sum / self.pairs.max(1.0)
    }

    /// A positive rate to measure others against, even where there are no links.
    pub fn typical_rate(&self) -> f64 {
        if self.magnitude > 0.0 {
            self.magnitude / self.pairs
        } else {
            0.5 / self.pairs.max(1.0)
        }
    }

    /// What makes a typical link's value 1, so that relations in different units can be pooled.
    pub fn link_scale(&self) -> f64 {
        if self.magnitude > 0.0 {
            self.links / self.magnitude
        } else {
            1.0
        }
    }

    /// The pairs whose values are stored.
    pub fn valued(&self) -> f64 {
        match self.values {
            Values::Binary => self.zeros,
            _ => self.zeros + self.links,
        }
    }

    pub fn is_probability(&self) -> bool {
        matches!(self.values, Values::Binary | Values::Probability)
    }
}
