//! One member's part of a fit, and how it learns of the other members' nodes.

use mmsb_graph::{Network, Part};
use mmsb_model::{Assembly, ByNode, Fit};
use mmsb_team::TeamError;

pub(crate) type Result<T> = std::result::Result<T, TeamError>;

/// The fit has a row for each of the part's nodes. Each method waits for the whole team.
#[derive(Clone, Copy, Debug)]
pub struct FitPart<'a> {
    pub part: Part<'a>,
    pub fit: &'a Fit,
}

/// A few nodes of any members, as a fit of their own with no links.
pub(crate) struct Chosen {
    nodes: Vec<u32>,
    pub network: Network,
    pub fit: Fit,
}

impl Chosen {
    /// The row of a node that was chosen.
    pub fn row(&self, node: u32) -> usize {
        self.nodes.partition_point(|&other| other < node)
    }

    pub fn name(&self, node: u32) -> &str {
        self.network.names.get(self.row(node))
    }
}

impl FitPart<'_> {
    /// Those of the fit's columns, which a member with no node cannot tell by itself.
    pub(crate) fn widths(&self) -> Result<Vec<u32>> {
        let (_, columns) = self.fit.take_apart();
        self.part.team.greatest(columns.widths())
    }

    /// The own rows among some nodes, in the order of their numbers and each once.
    pub(crate) fn own_rows(&self, nodes: &[u32]) -> Vec<usize> {
        let own = nodes.iter().filter(|node| self.part.own().contains(node));
        let mut rows: Vec<usize> = own.map(|node| (node - self.part.first) as usize).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// Every member must choose the same nodes.
    pub(crate) fn choose(&self, nodes: &[u32]) -> Result<Chosen> {
        let Part {
            team,
            network,
            first,
            ..
        } = self.part;
        let rows = self.own_rows(nodes);
        let nodes = team.concat(rows.iter().map(|&row| first + row as u32).collect())?;
        let network = network.pick(rows.iter().copied()).gather_nodes(team)?;

        let (skeleton, columns) = self.fit.take_apart();
        let records = team.concat(columns.records(rows.into_iter()))?;
        let widths = self.widths()?;
        let assemble = || {
            let mut assembly = Assembly::new(&skeleton, &widths, nodes.len())?;
            assembly.push(&records)?;
            assembly.finish(&skeleton, &[])
        };
        Ok(Chosen {
            fit: assemble().ok_or(TeamError::OutOfStep)?,
            network,
            nodes,
        })
    }

    /// The so many nodes that moved furthest from their prior, and how far.
    pub(crate) fn moved(&self, count: usize) -> Result<Vec<(u32, f64)>> {
        let own = self.fit.moved(self.part.first).into_iter().take(count);
        let own = own
            .map(|(node, distance)| [node.into(), distance])
            .collect();
        let mut all = self.part.team.concat(own)?;
        all.sort_by(|a, b| b[1].total_cmp(&a[1]));
        all.truncate(count);
        Ok(all
            .into_iter()
            .map(|[node, distance]| (node as u32, distance))
            .collect())
    }
}
