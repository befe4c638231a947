//! A member's shard with all that fits derive from it.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use mmsb_graph::{Network, Relation, Values};
use mmsb_pass::{Activity, Plan, band_edges};
use mmsb_team::{Bands, Solo, Stages, Team};

use super::activities::{self, activities_with_others};
use super::presence::Presence;
use super::shape::{Shape, sum_values};
use super::shard::Shard;
use crate::error::Result;
use crate::math::{ln_gamma, x_ln_y};
use crate::options::Engine;
use crate::tuning::Tuning;

/// With so many, a member waits for about a quarter of its neighbours' rows before it begins a pass.
const MOST_STAGES: usize = 8;

/// One member's view of a network that is to be fitted.
#[derive(Debug)]
pub struct Problem {
    pub(crate) shape: Shape,
    pub(crate) shard: Shard,
    pub(crate) tuning: Tuning,
    /// For each relation, of the own nodes.
    pub(crate) activities: Arc<Vec<Activity>>,
    // Each of these is made when it is first needed.
    tiles: OnceLock<Arc<Plan>>,
    bands: OnceLock<Arc<Plan>>,
    stages: OnceLock<Stages>,
    presence: OnceLock<Presence>,
    log_activity: OnceLock<f64>,
    log_factorials: OnceLock<f64>,
}

/// Like `get_or_init`, but never waits: `make` uses the thread pool, whose threads may be asking for
/// the same value.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

fn cached_sum(cell: &OnceLock<f64>, sum: impl FnOnce() -> Result<Vec<f64>>) -> Result<f64> {
    if let Some(&total) = cell.get() {
        return Ok(total);
    }
    let total = sum()?[0];
    Ok(*cell.get_or_init(|| total))
}

impl Problem {
    /// For a team of one.
    pub fn new(network: Arc<Network>) -> Self {
        Self::alone(network, Tuning::default())
    }

    pub(crate) fn alone(network: Arc<Network>, tuning: Tuning) -> Self {
        Self::deal(network, Arc::new(Solo), tuning).expect("a team of one cannot fail")
    }

    /// Takes this member's shard of a network, and keeps nothing else of it. Every member of the
    /// team must call this, with the same network and tuning.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn deal(network: Arc<Network>, team: Arc<dyn Team>, tuning: Tuning) -> Result<Self> {
        let edges = band_edges(&network, &tuning.sizes.band_cost);
        let bands = Bands::deal(&edges, &*team);
        let part = match team.is_solo() {
            true => network,
            false => Arc::new({ network }.part(&bands.own_nodes())),
        };
        Self::of_part(part, bands, team, tuning)
    }

    /// From the names of the member's nodes, and every pair with an end among them.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn of_part(
        part: Arc<Network>,
        bands: Bands,
        team: Arc<dyn Team>,
        tuning: Tuning,
    ) -> Result<Self> {
        Self::of_shard(Shard::new(team, bands, part)?, tuning)
    }

    /// The same nodes with other pairs, of which each member gives those with an own end.
    pub(crate) fn with_relations(&self, relations: Vec<Relation>) -> Result<Self> {
        Self::of_shard(self.shard.with_relations(relations)?, self.tuning.clone())
    }

    fn of_shard(shard: Shard, tuning: Tuning) -> Result<Self> {
        let shape = Shape::measure(shard.team(), shard.bands(), shard.part())?;
        let mut own = Vec::new();
        for relation in shard.relations() {
            own.push(activities::measure(&shape, &shard, relation)?);
        }

        let problem = Self {
            shape,
            shard,
            tuning,
            activities: Arc::new(own),
            tiles: OnceLock::new(),
            bands: OnceLock::new(),
            stages: OnceLock::new(),
            presence: OnceLock::new(),
            log_activity: OnceLock::new(),
            log_factorials: OnceLock::new(),
        };

        // The bands need the neighbours' activities, which only all members together can ask for.
        let Self { shape, shard, .. } = &problem;
        if !shard.team().is_solo() {
            let all = activities_with_others(shape, shard, shard.halo(), &problem.activities)?;
            problem.bands.get_or_init(|| problem.plan_of_bands(&all));
        }
        Ok(problem)
    }

    /// The whole network, for the engines and tasks that are not sharded.
    ///
    /// # Panics
    /// In a team of several, where no member has it.
    pub fn network(&self) -> &Arc<Network> {
        assert!(self.shard.team().is_solo(), "no member has all the nodes");
        self.shard.part()
    }

    /// Whether independent runs are better spread whole than shared out pass by pass.
    pub(crate) fn suits_whole_runs(&self, engine: Engine) -> bool {
        let sizes = &self.tuning.sizes;
        let most_nodes = match engine.visits_all_pairs() {
            true => sizes.whole_run_all_pairs_nodes,
            false => sizes.whole_run_nodes,
        };
        self.shard.team().is_solo()
            && self.shape.nodes <= most_nodes
            && self.shape.links <= sizes.whole_run_links
    }

    /// For a team of one, before any pass.
    pub(crate) fn with_activities(self, activities: Vec<Activity>) -> Self {
        Self {
            activities: Arc::new(activities),
            ..self
        }
    }

    /// Of a timed network, in a team of one.
    pub(crate) fn presence(&self) -> &Presence {
        cached(&self.presence, || Presence::of(self.network()))
    }

    /// Each own node's links, on all sides.
    pub(crate) fn degrees(&self) -> impl Iterator<Item = usize> {
        let bands = self.bands().as_bands();
        bands.flat_map(|band| (0..band.nodes.len()).map(|index| band.degree(index)))
    }

    /// The blocks of a pass over all pairs.
    pub(crate) fn tiles(&self) -> &Arc<Plan> {
        cached(&self.tiles, || Arc::new(Plan::tiles(self.network())))
    }

    /// The blocks of a pass over the own nodes' links. It reads rows in the order of the halo.
    pub(crate) fn bands(&self) -> &Arc<Plan> {
        cached(&self.bands, || self.plan_of_bands(&self.activities))
    }

    /// For a team of several. Each stage has enough bands to keep every member's threads busy.
    pub(crate) fn stages(&self) -> Result<&Stages> {
        if let Some(stages) = self.stages.get() {
            return Ok(stages);
        }
        let team = self.shard.team();
        let wanted = self.bands().blocks().len() / (2 * rayon::current_num_threads() - 1);
        let fewest = team.concat(vec![wanted as u64])?.into_iter().min();
        let count = (fewest.unwrap_or(1) as usize).clamp(1, MOST_STAGES);

        let bands: Vec<_> = self.bands().as_bands().collect();
        let places = |stage: usize| {
            let sides = bands[self.bands_of_stage(stage, count)].iter();
            let sides = sides.flat_map(|band| band.links());
            sides.flat_map(|(_, _, lists)| lists.neighbours.iter().copied())
        };
        let stages = Stages::new(team, self.shard.halo(), (0..count).map(places))?;
        Ok(self.stages.get_or_init(|| stages))
    }

    /// Among the own bands, which are cut into `count` stages.
    pub(crate) fn bands_of_stage(&self, stage: usize, count: usize) -> Range<usize> {
        let bands = self.bands().blocks().len();
        stage * bands / count..(stage + 1) * bands / count
    }

    fn plan_of_bands(&self, activities: &[Activity]) -> Arc<Plan> {
        let place = |node: u32| self.shard.halo().place(node) as u32;
        let ranges = self.shard.bands().own();
        Arc::new(Plan::bands(self.shard.part(), &ranges, activities, place))
    }

    /// Σ y_pq ln(u_p v_q): the part of a degree-corrected likelihood that no parameter changes.
    pub(crate) fn log_activity(&self) -> Result<f64> {
        cached_sum(&self.log_activity, || {
            let mut bands: Vec<_> = self.bands().as_bands().collect();
            let team = self.shard.team();
            Ok(self.shard.bands().sum_with(team, &mut bands, |band| {
                let mut total = 0.0;
                for (relation, direction, links) in band.links() {
                    let activities = self.activities[relation].side(direction);
                    for (index, node) in band.nodes.clone().enumerate() {
                        let degree: f64 = links.of(index).map(|link| f64::from(link.1)).sum();
                        total += x_ln_y(degree, f64::from(activities[node as usize]));
                    }
                }
                vec![total]
            })?)
        })
    }

    /// Σ ln y! over all counts.
    pub(crate) fn log_factorials(&self) -> Result<f64> {
        cached_sum(&self.log_factorials, || {
            self.shard.sum_senders(&|nodes| {
                let mut total = 0.0;
                for relation in self.shard.relations() {
                    if relation.values == Values::Count {
                        total += sum_values(relation, &nodes, |y| ln_gamma(y + 1.0));
                    }
                }
                vec![total]
            })
        })
    }
}
