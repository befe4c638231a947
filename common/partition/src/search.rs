//! One search: start fine, move and merge, and split where groups have run together.

use crate::blockmodel::Blockmodel;
use crate::communities::communities;
use crate::descent::{Scored, merge};
use crate::goal::{Care, Goal};
use crate::graph::{Graph, Result};
use crate::math::Keys;
use crate::partition::Partition;
use crate::reassign::reassign;
use crate::score::Score;
use crate::splits::{Split, split};
use crate::table::Table;

/// A step is of no account if it changes less than one in so many groups, or nodes.
const FEW_GROUPS: usize = 50;
const FEW_NODES: usize = 200;
/// Where fewer groups are given than the network has, the allowance is so many times larger. They
/// would otherwise be a few cliques, and one group of all the rest.
const SCARCITY: f64 = 2.0;
/// Sweeps of moves between merges, and after the last.
const SWEEPS: usize = 2;
const LAST_SWEEPS: usize = 6;
/// A group with this part of all links may hide others, which are looked for by so many splits in a
/// row. They must save so many nats more, and add this part to the merit.
const LARGE_PART: f64 = 1.0 / 3.0;
const DEPTH: usize = 4;
const CLEAR_SAVING: f64 = 20.0;
const CLEAR_GAIN: f64 = 0.05;
/// A scrap is so many times smaller than the middle group.
const SCRAP: f64 = 8.0;
/// Bounds on loops that all but always end sooner.
const MOST_SPLITS: usize = 32;
const MOST_SETTLING_ROUNDS: usize = 40;

#[derive(Clone, Debug)]
pub struct Found {
    pub partition: Partition,
    pub score: Score,
    /// The communities that the search began with, from fine to coarse.
    pub communities: Vec<Partition>,
    pub(crate) table: Table,
}

/// Hears the number of groups so far, and says whether to go on. All members must get the same
/// answers.
pub type Watcher<'a> = &'a dyn Fn(usize) -> Result<bool>;

pub struct Search<'a> {
    pub(crate) graph: &'a Graph<'a>,
    pub(crate) goal: Goal,
    keys: Keys,
    is_first: bool,
    /// Whether sources and targets, if there are two modes, have groups of their own.
    keeps_modes_apart: bool,
    watcher: Watcher<'a>,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph<'a>, goal: Goal, seed: u64, watcher: Watcher<'a>) -> Self {
        Self {
            graph,
            goal,
            keys: Keys::new(seed),
            is_first: true,
            keeps_modes_apart: true,
            watcher,
        }
    }

    /// Of several layers, whose sum may show nothing, each odd `variant` begins with one alone.
    ///
    /// # Errors
    /// If a member is lost.
    pub fn run(&mut self, variant: usize) -> Result<Found> {
        self.is_first = variant == 0;
        let usual = self.goal;

        // Two modes first share their groups, since communities of both are far cheaper to find.
        self.keeps_modes_apart = false;
        if let Some([sources, targets]) = self.goal.by_mode.take() {
            self.goal.groups = Some(sources.max(targets));
        }
        let (mut communities, start) = self.start(variant)?;
        let mut best = self.complete(start)?;

        self.keeps_modes_apart = true;
        if let Some(sources) = self.graph.form.sources {
            self.goal = Goal {
                allowance: self.goal.allowance,
                ..usual
            };
            best = self.complete(self.scored(best.partition)?)?;
            communities = communities.iter().map(|each| each.apart(sources)).collect();
        }

        self.goal = usual;
        Ok(Found {
            partition: best.partition,
            score: best.score,
            communities,
            table: best.table,
        })
    }

    /// The communities, and the ones among them to go on from.
    fn start(&mut self, variant: usize) -> Result<(Vec<Partition>, Scored)> {
        let layers = self.graph.form.layers.len();
        let layer = (layers > 1 && variant % 2 == 1).then(|| layers - 1 - variant / 2 % layers);
        let communities = communities(self.graph, self.goal.least_groups(), layer, &mut self.keys)?;

        let has_enough = |partition: &&Partition| partition.groups() >= self.goal.least_groups();
        let start = communities
            .iter()
            .rfind(has_enough)
            .unwrap_or(&communities[0]);
        let start = self.scored(start.clone())?;
        if self.has_more_than_are_given(&start) {
            self.goal.allowance *= SCARCITY;
        }
        Ok((communities, start))
    }

    fn complete(&mut self, start: Scored) -> Result<Scored> {
        let settled = self.settle(start)?;
        let mut best = self.improve(settled)?;

        // This costs as much as all the rest, so later searches do it only if they found nothing.
        let is_worth_it = self.is_first || best.table.is_single();
        while is_worth_it && let Some(deeper) = self.look_deeper(&best)? {
            best = self.improve(deeper)?;
        }

        if self.goal.groups.is_none() && self.goal.care != Care::Brief {
            best = self.shed_scraps(best)?;
        }

        // Where the network has fewer groups than are asked for, nodes are parted in their order.
        if self.goal.lacking(&best.table) == 0 {
            return Ok(best);
        }
        self.scored(match self.graph.form.sources.zip(self.goal.by_mode) {
            Some((sources, groups)) => best.partition.halved_apart(sources, groups),
            None => best.partition.halved_to(self.goal.least_groups()),
        })
    }

    /// A hub between two groups can keep a few followers apart. No merge of them gains until they have
    /// moved on to their own groups, so this judges the two steps together.
    fn shed_scraps(&mut self, now: Scored) -> Result<Scored> {
        let mut sizes = now.table.sizes.clone();
        sizes.sort_by(f64::total_cmp);
        let scraps = sizes.partition_point(|&size| SCRAP * size < sizes[sizes.len() / 2]);
        if scraps == 0 {
            return Ok(now);
        }

        let groups = now.groups() - scraps;
        let without = Goal {
            groups: Some(groups),
            ..self.goal
        };
        let shed = self.refine(merge(now.clone(), &without, groups), LAST_SWEEPS)?;
        let gains = self.goal.merit(&shed.score) > self.goal.merit(&now.score);
        Ok(if gains { shed } else { now })
    }

    fn has_more_than_are_given(&self, start: &Scored) -> bool {
        let free = Goal {
            groups: None,
            ..self.goal
        };
        let has_more = |given: usize| {
            start.groups() > given && merge(start.clone(), &free, given).groups() > given
        };
        self.goal.groups.is_some_and(has_more)
    }

    pub(crate) fn scored(&self, partition: Partition) -> Result<Scored> {
        let Some(sources) = self.graph.form.sources.filter(|_| self.keeps_modes_apart) else {
            let table = Table::count(self.graph, &partition)?;
            return Ok(Scored::new(partition, table));
        };

        let partition = partition.apart(sources);
        let table = Table::count_apart(self.graph, &partition)?;
        Ok(Scored::new(partition, table))
    }

    /// Merges and moves in turn, until no merge is wanted. Unless the search is brief, nodes move at
    /// least once for each halving of the groups.
    pub(crate) fn settle(&mut self, mut now: Scored) -> Result<Scored> {
        let least = self.goal.least_groups();
        for _ in 0..MOST_SETTLING_ROUNDS {
            let groups = now.groups();
            let is_last;
            if self.goal.care == Care::Brief {
                now = merge(now, &self.goal, least);
                let merged = now.score;
                now = self.refine(now, 1)?;
                is_last = !self.goal.is_notable(&merged, &now.score);
            } else {
                now = merge(now, &self.goal, least.max(groups / 2));
                is_last = groups - now.groups() <= groups / FEW_GROUPS;
                now = self.refine(now, if is_last { LAST_SWEEPS } else { SWEEPS })?;
            }
            if is_last || !(self.watcher)(now.groups())? {
                break;
            }
        }
        Ok(merge(now, &self.goal, least))
    }

    /// Up to so many sweeps of moves, while they shorten the description.
    fn refine(&mut self, mut best: Scored, sweeps: usize) -> Result<Scored> {
        for _ in 0..sweeps {
            let model = Blockmodel::new(&best.table);
            let (partition, moved) =
                reassign(self.graph, &best.partition, &model, self.keys.draw())?;
            if moved == 0 || partition.groups() < self.goal.least_groups().min(best.groups()) {
                break;
            }

            let next = self.scored(partition)?;
            let lacks_more = self.goal.lacking(&next.table) > self.goal.lacking(&best.table);
            if lacks_more || next.score.saving() <= best.score.saving() {
                break;
            }
            best = next;
            if moved < self.graph.links.nodes() / FEW_NODES {
                break;
            }
        }
        Ok(best)
    }

    /// Splits all groups and settles them again, with each kind of split until none gains.
    pub(crate) fn improve(&mut self, mut best: Scored) -> Result<Scored> {
        let mut kinds = vec![Split::Clearer, Split::Roles, Split::Communities];
        if !self.graph.form.degree_corrected {
            kinds.insert(1, Split::Degrees);
        }
        // A group of one mode has no links within it.
        if best.table.source_groups.is_some() {
            kinds = vec![Split::Roles];
        }
        // Where there are groups already, this would only part their leaders from them.
        if self.goal.care == Care::Thorough && best.table.is_single() {
            kinds.push(Split::RolesAndHubs);
        }

        let mut failures_in_a_row = 0;
        let mut failures = 0;
        for _ in 0..MOST_SPLITS {
            if failures_in_a_row == kinds.len() || !(self.watcher)(best.groups())? {
                break;
            }
            let mut is_notable = false;
            if let Some(next) = self.split_and_settle(&best, kinds[failures % kinds.len()])? {
                let is_nearer = self.goal.lacking(&next.table) < self.goal.lacking(&best.table);
                is_notable = is_nearer || self.goal.is_notable(&best.score, &next.score);
                if is_nearer || self.goal.merit(&next.score) > self.goal.merit(&best.score) {
                    best = next;
                }
            }

            failures_in_a_row = if is_notable { 0 } else { failures_in_a_row + 1 };
            failures += usize::from(!is_notable);
        }

        if self.goal.groups.is_none() && best.score.saving() <= 0.0 {
            return self.scored(Partition::single(self.graph.links.nodes()));
        }
        Ok(best)
    }

    /// A large group may hide many that are faint, or that link round a ring, and two halves show
    /// nothing of those. So this splits several times before it judges. `None` unless that does far
    /// better.
    fn look_deeper(&mut self, now: &Scored) -> Result<Option<Scored>> {
        let largest = now.table.volumes.iter().copied().fold(0.0, f64::max);
        if largest < LARGE_PART * 2.0 * now.score.links || self.goal.lacking(&now.table) > 0 {
            return Ok(None);
        }

        for kind in [Split::Clearer, Split::Roles] {
            let is_void = kind == Split::Clearer && now.table.source_groups.is_some();
            if is_void || (self.goal.care == Care::Brief && !is_needed(kind, now)) {
                continue;
            }
            let mut parts = now.partition.clone();
            for _ in 0..DEPTH {
                if !(self.watcher)(now.groups())? {
                    return Ok(None);
                }
                parts = split(self.graph, &parts, kind, self.keys.draw())?;
            }

            let refined = self.refine(self.scored(parts)?, LAST_SWEEPS)?;
            let settled = self.settle(refined)?;
            let gain = settled.score.saving() - now.score.saving();
            let [before, after] = [now, &settled].map(|each| self.goal.merit(&each.score));
            if gain > CLEAR_SAVING && after > before + CLEAR_GAIN * before.abs() {
                return Ok(Some(settled));
            }
        }
        Ok(None)
    }

    /// `None` if the split is not worth trying, or if its halves do no better.
    fn split_and_settle(&mut self, now: &Scored, kind: Split) -> Result<Option<Scored>> {
        let is_short = self.goal.lacking(&now.table) > 0;
        let is_spared = match self.goal.care {
            Care::Brief => !is_needed(kind, now),
            // This kind costs more than all others together, so later searches leave it to the first.
            Care::Usual => !self.is_first && kind == Split::Roles && !is_needed(kind, now),
            Care::Thorough => false,
        };
        if is_spared && !is_short {
            return Ok(None);
        }

        let halves = split(self.graph, &now.partition, kind, self.keys.draw())?;
        let mut halves = self.scored(halves)?;
        if self.goal.care == Care::Thorough || now.table.is_single() {
            halves = self.refine(halves, SWEEPS + 1)?;
        } else {
            halves = merge(halves, &self.goal, self.goal.least_groups());
            if !is_short && self.goal.merit(&halves.score) <= self.goal.merit(&now.score) {
                return Ok(None);
            }
        }
        self.settle(halves).map(Some)
    }
}

/// A brief search trusts communities that hold most links, once no split within them gains.
fn is_needed(kind: Split, now: &Scored) -> bool {
    match kind {
        Split::Clearer | Split::Degrees => true,
        // While two modes shared their groups, these splits were tried where they were needed.
        Split::Roles if now.table.source_groups.is_some() => false,
        Split::Roles => now.table.is_single() || !now.table.is_mostly_inner(),
        Split::Communities | Split::RolesAndHubs => false,
    }
}
