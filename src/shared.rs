//! A network that a team reads and fits, as one member holds it.

use std::path::Path;
use std::sync::Arc;

use mmsb_graph::{Files, InputFile, Network, Part, ReadOptions, Scattered};
use mmsb_model::{Fit, Monitor, Needs, Options, Problem, Threads, Tuning};
use mmsb_pass::{Isa, band_costs, band_edges, cut_bands, trim_heap};
use mmsb_team::{Bands, Team};

use crate::error::Result;
use crate::memory::machine_limit;
use crate::network::file_provenance;
use crate::options::FitOptions;
use crate::output::writing_bytes;

/// What a member holds, for each node of the whole network, while the report is made.
const CENSUS_BYTES: u64 = 26;

/// Each method waits for the whole team.
#[derive(Debug)]
pub struct SharedNetwork {
    team: Arc<dyn Team>,
    bands: Bands,
    network: Arc<Network>,
    pub options: Options,
    pub needs: Needs,
}

/// A network's files, and what the user said of them.
pub struct SharedInput<'a> {
    pub files: &'a [InputFile],
    pub name: &'a Path,
    pub side_tables: &'a dyn Files,
    pub read: &'a ReadOptions,
    pub fit: &'a FitOptions,
}

impl SharedNetwork {
    /// No member holds more than its own part.
    ///
    /// # Errors
    /// If a file or an option is refused, or a member is lost.
    pub fn read(team: Arc<dyn Team>, input: &SharedInput<'_>) -> Result<Self> {
        let SharedInput {
            files,
            name,
            side_tables,
            read,
            fit,
        } = *input;
        let (scattered, reading) = mmsb_graph::read_files(&*team, files, name, side_tables, read)?;
        let provenance = file_provenance(&scattered.network, &reading, name, read);

        let named = scattered.first..scattered.first + scattered.network.nodes() as u32;
        let costs = team.sum_own_part(named, band_costs(&scattered.network, scattered.nodes))?;
        let edges = cut_bands(
            team.concat_numbers(costs)?,
            &Tuning::default().sizes.band_cost,
        );
        let bands = Bands::deal(&edges, &*team);
        let network = scattered.into_part(&*team, bands.own_nodes())?;
        trim_heap();

        let (options, needs) =
            fit.resolve_part(side_tables, part_of(&*team, &bands, &network), &provenance)?;
        Ok(Self {
            team,
            bands,
            network: Arc::new(network),
            options,
            needs,
        })
    }

    /// Keeps this member's part of a network that every member has whole.
    pub fn deal(team: Arc<dyn Team>, whole: Network, options: Options) -> Self {
        let bands = Bands::deal(
            &band_edges(&whole, &Tuning::default().sizes.band_cost),
            &*team,
        );
        let network = if team.is_solo() {
            whole
        } else {
            whole.part(&bands.own_nodes())
        };
        Self {
            team,
            bands,
            network: Arc::new(network),
            options,
            needs: Needs::Team,
        }
    }

    pub fn part(&self) -> Part<'_> {
        part_of(&*self.team, &self.bands, &self.network)
    }

    /// Gives the first member the whole network, and the others none of it.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn gather(&self) -> Result<Network> {
        let part = self.part();
        let scattered = Scattered {
            network: Network {
                relations: self.network.relations_from(&part.own()),
                ..self.network.pick(0..self.network.nodes())
            },
            first: part.first,
            nodes: part.nodes,
        };
        let all = part.nodes as u32;
        let own = if self.team.rank() == 0 {
            0..all
        } else {
            all..all
        };
        Ok(scattered.into_part(part.team, own)?)
    }

    /// The fit of this member's nodes, on the current thread pool and within `memory` for the whole process.
    ///
    /// # Errors
    /// As for [`mmsb_model::fit`].
    pub fn fit(
        &self,
        isa: Isa,
        memory: Option<u64>,
        monitor: &dyn Monitor,
    ) -> std::result::Result<Fit, mmsb_model::Error> {
        let others = (self.bands.all_nodes() - self.network.nodes()) as u64;
        let limit = machine_limit(memory, writing_bytes(&self.network) + CENSUS_BYTES * others);
        let backend = Threads::new(isa, monitor).within(limit);

        let (network, team) = (Arc::clone(&self.network), Arc::clone(&self.team));
        let problem = Problem::of_part(network, self.bands.clone(), team, Tuning::default())?;
        let fit = mmsb_model::fit(&Arc::new(problem), &self.options, &backend, monitor);
        trim_heap();
        fit
    }
}

fn part_of<'a>(team: &'a dyn Team, bands: &Bands, network: &'a Network) -> Part<'a> {
    Part {
        team,
        network,
        first: bands.own_nodes().start,
        nodes: bands.all_nodes(),
    }
}
