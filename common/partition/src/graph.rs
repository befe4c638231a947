//! A network as the search sees it: layers of plain links, shared out among a team.

use mmsb_team::{Team, TeamError};

use crate::links::Links;

pub(crate) type Result<T> = std::result::Result<T, TeamError>;

/// One kind of link. The layers share the groups, and each has its own rates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer {
    /// The most links that one pair can hold, if an absent link is evidence too. With `None`, links
    /// are Poisson counts.
    pub trials: Option<f64>,
}

/// What all members know of a graph.
#[derive(Clone, Debug, PartialEq)]
pub struct Form {
    pub directed: bool,
    /// Whether a node's rates follow its degrees, or all nodes of a group are alike.
    pub degree_corrected: bool,
    pub layers: Vec<Layer>,
    /// In a graph of two modes, how many nodes are sources. They come first, and the graph is directed.
    pub sources: Option<usize>,
}

impl Form {
    /// The sides of one layer.
    pub(crate) fn ways(&self) -> usize {
        1 + usize::from(self.directed)
    }

    pub(crate) fn sides(&self) -> usize {
        self.layers.len() * self.ways()
    }

    /// The number of a link's end. Both ends of an undirected link have the same.
    pub fn side(&self, layer: usize, is_incoming: bool) -> u32 {
        (layer * self.ways() + usize::from(self.directed && is_incoming)) as u32
    }

    #[inline]
    pub(crate) fn layer_of(&self, side: usize) -> usize {
        side >> usize::from(self.directed)
    }

    /// The side that the link's other end has.
    #[inline]
    pub(crate) fn opposite(&self, side: usize) -> usize {
        side ^ usize::from(self.directed)
    }

    #[inline]
    pub(crate) fn is_incoming(&self, side: usize) -> bool {
        self.opposite(side) < side
    }
}

/// Every member must make the same calls with its own part.
#[derive(Debug)]
pub struct Graph<'t> {
    pub team: &'t dyn Team,
    pub form: Form,
    pub links: Links,
}
