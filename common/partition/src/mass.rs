//! How much a node or a community weighs.

use bytemuck::{Pod, Zeroable};
use mmsb_team::Team;

use crate::graph::Result;
use crate::links::Links;

/// A node, or some nodes together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Mass {
    /// The ends of their links.
    pub volume: u64,
    /// The network's nodes that they stand for.
    pub size: u32,
    /// The links within each of them.
    pub inner: f32,
}

impl Mass {
    #[inline]
    pub fn with(self, other: Self) -> Self {
        Self {
            volume: self.volume + other.volume,
            size: self.size + other.size,
            inner: self.inner + other.inner,
        }
    }

    #[inline]
    pub fn without(self, part: Self) -> Self {
        Self {
            volume: self.volume - part.volume,
            size: self.size - part.size,
            inner: self.inner - part.inner,
        }
    }
}

/// Those of all members' nodes.
pub(crate) enum Masses {
    /// The network's own nodes have only their degrees.
    Nodes(Vec<u32>),
    Communities(Vec<Mass>),
}

impl Masses {
    pub fn of_nodes(team: &dyn Team, links: &Links) -> Result<Self> {
        let degrees = links.own().map(|node| links.neighbours(node).len() as u32);
        team.concat_numbers(degrees.collect()).map(Self::Nodes)
    }

    #[inline]
    pub fn of(&self, node: u32) -> Mass {
        match self {
            Self::Nodes(degrees) => self.of_own(node, degrees[node as usize] as usize),
            Self::Communities(masses) => masses[node as usize],
        }
    }

    /// The same where the length of the node's list is at hand, which saves a wait for memory.
    #[inline]
    pub fn of_own(&self, node: u32, ends: usize) -> Mass {
        match self {
            Self::Nodes(_) => Mass {
                volume: ends as u64,
                size: 1,
                inner: 0.0,
            },
            Self::Communities(masses) => masses[node as usize],
        }
    }
}
