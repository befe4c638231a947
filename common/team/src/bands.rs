//! The runs of nodes that are dealt to members, and along whose edges every sum is cut.

use std::ops::Range;
use std::sync::Arc;

use crate::band_sums::BandSums;
use crate::error::Result;
use crate::team::Team;

/// A network's bands, and the run of them that one member holds. That run may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bands {
    /// Each band's first node, and then the number of nodes.
    edges: Arc<[u32]>,
    own: Range<usize>,
}

impl Bands {
    /// Deals the bands by the members' weights.
    ///
    /// # Panics
    /// Unless `edges` rise from 0 and hold at least one band.
    pub fn deal(edges: &[u32], team: &dyn Team) -> Self {
        assert!(edges.len() > 1 && edges[0] == 0 && edges.is_sorted());
        let own = team.portion(team.rank(), edges.len() as u64 - 1);
        Self {
            edges: edges.into(),
            own: own.start as usize..own.end as usize,
        }
    }

    /// One band for each member, which holds these nodes.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn of_members(team: &dyn Team, own: Range<u32>) -> Result<Self> {
        let ends = team.concat(vec![own.end])?;
        Ok(Self {
            edges: [0].into_iter().chain(ends).collect(),
            own: team.rank()..team.rank() + 1,
        })
    }

    /// The nodes of the whole network.
    pub fn all_nodes(&self) -> usize {
        self.edges[self.edges.len() - 1] as usize
    }

    /// The bands of the whole network.
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn own_nodes(&self) -> Range<u32> {
        self.edges[self.own.start]..self.edges[self.own.end]
    }

    /// The nodes of each own band.
    pub fn own(&self) -> Vec<Range<u32>> {
        let nodes = |band: usize| self.edges[band]..self.edges[band + 1];
        self.own.clone().map(nodes).collect()
    }

    /// The team's sum of `term` over all bands, given each band's nodes.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn sum(
        &self,
        team: &dyn Team,
        term: impl Fn(Range<u32>) -> Vec<f64> + Sync,
    ) -> Result<Vec<f64>> {
        self.sum_with(team, &mut self.own(), |nodes| term(nodes.clone()))
    }

    /// The same, given one item for each own band, which `term` may change.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn sum_with<T: Send>(
        &self,
        team: &dyn Team,
        items: &mut [T],
        term: impl Fn(&mut T) -> Vec<f64> + Sync,
    ) -> Result<Vec<f64>> {
        team.sum(BandSums::compute(self.count(), &self.own, items, term))
    }
}
