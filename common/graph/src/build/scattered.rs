//! A network that a team has read, before its nodes have owners.

use std::ops::Range;

use mmsb_team::Team;

use super::shuffle::{deal, deal_texts};
use crate::error::Result;
use crate::{Directory, Layer, Mode, Names, Network, Pair, Texts, Values};

/// Each pair is with one member, whichever its ends are. A team of one has the whole network.
#[derive(Debug)]
pub struct Scattered {
    /// With the names of a run of nodes.
    pub network: Network,
    /// The number of the first of those, and how many the whole network has.
    pub first: u32,
    pub nodes: usize,
}

impl Scattered {
    pub(super) fn directory<'a>(&'a self, team: &'a dyn Team) -> Directory<'a> {
        Directory {
            team,
            names: &self.network.names,
            first: self.first,
            mode: Mode::Sources,
        }
    }

    /// Gives each member the names of its `own` nodes, and every pair with an end among them.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn into_part(self, team: &dyn Team, own: Range<u32>) -> Result<Network> {
        let Self {
            mut network, first, ..
        } = self;
        if team.is_solo() {
            return Ok(network);
        }
        let ranges = team.concat(vec![[own.start, own.end]])?;

        let row = |node: u32| (node.saturating_sub(first) as usize).min(network.nodes());
        let cuts: Vec<_> = ranges
            .iter()
            .map(|&[start, end]| row(start)..row(end))
            .collect();
        let deal_runs = |texts: &Texts| -> Result<Texts> {
            Ok(deal_texts(team, texts, &cuts)?
                .iter()
                .flat_map(Texts::iter)
                .collect())
        };
        let (_, sources) = team.count_before(network.names.of(Mode::Sources).len())?;
        let targets = (own.end as usize).saturating_sub(sources).min(own.len());

        network.names = Names::of_modes(deal_runs(network.names.texts())?, targets);
        for attribute in &mut network.attributes {
            attribute.cells = deal_runs(&attribute.cells)?;
        }

        let owners = Owners {
            team,
            ends: ranges.iter().map(|&[_, end]| end).collect(),
        };
        for relation in &mut network.relations {
            for layer in &mut relation.replicates {
                owners.deal_layer(layer, relation.values)?;
            }
        }
        Ok(network)
    }
}

struct Owners<'a> {
    team: &'a dyn Team,
    /// The end of each member's nodes.
    ends: Vec<u32>,
}

impl Owners<'_> {
    fn deal_layer(&self, layer: &mut Layer, values: Values) -> Result<()> {
        layer.missing = self.deal(std::mem::take(&mut layer.missing))?;
        layer.zeros = self.deal(std::mem::take(&mut layer.zeros))?;
        if values == Values::Binary {
            layer.links = self.deal(std::mem::take(&mut layer.links))?;
            return Ok(());
        }

        let row = |([p, q], weight): (Pair, f32)| [p, q, weight.to_bits()];
        let rows = layer.weighted_links().map(row).collect();
        (layer.links, layer.weights) = Default::default();
        let link = |[p, q, bits]: [u32; 3]| ([p, q], f32::from_bits(bits));
        (layer.links, layer.weights) = self.deal(rows)?.into_iter().map(link).unzip();
        Ok(())
    }

    /// Each member's rows come sorted, so the sort only merges them.
    fn deal<const WIDTH: usize>(&self, rows: Vec<[u32; WIDTH]>) -> Result<Vec<[u32; WIDTH]>> {
        let owner = |node: u32| self.ends.partition_point(|&end| end <= node);
        let mut rows = deal(self.team, rows, |row| [owner(row[0]), owner(row[1])])?;
        rows.sort_by_key(|row| u64::from(row[0]) << 32 | u64::from(row[1]));
        Ok(rows)
    }
}
