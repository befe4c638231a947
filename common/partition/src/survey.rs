//! The numbers of groups around the best one, and which of them are plausible.

use std::ops::RangeInclusive;

use crate::descent::{Scored, Step, merge, whole_descent};
use crate::goal::{Care, LATITUDE};
use crate::graph::Result;
use crate::partition::Partition;
use crate::score::Score;
use crate::search::{Found, Search};

#[derive(Clone, Debug)]
pub struct Survey {
    /// The best partition that was met, which is nearly always the one that was given.
    pub best: Partition,
    /// The one that is best under the larger allowance.
    pub finer: Partition,
    /// By rising number of groups. That of `best` has the highest merit.
    pub scores: Vec<Score>,
    /// From the best number of groups under a smaller allowance, to that under the larger.
    pub plausible: RangeInclusive<usize>,
    /// The same for each of two modes that are kept apart.
    pub plausible_by_mode: Option<[[usize; 2]; 2]>,
}

impl Search<'_> {
    /// # Errors
    /// If a member is lost.
    pub fn survey(&mut self, found: &Found) -> Result<Survey> {
        let goal = self.goal;
        let mut best = Scored {
            partition: found.partition.clone(),
            score: found.score,
            table: found.table.clone(),
        };
        let finer = self.finer(&best, found)?;
        if goal.merit(&finer.score) > goal.merit(&best.score) {
            best = finer.clone();
        }

        let mut steps = whole_descent(&best.table, &goal);
        let given = best.groups();
        steps.retain(|step| step.is_distinct || step.score.groups == given);
        let place = best_step(&steps, goal.allowance);
        let least = best_step(&steps, goal.allowance / LATITUDE).max(place);

        let mut scores: Vec<Score> = steps.iter().rev().map(|step| step.score).collect();
        scores.extend((finer.groups() > given).then_some(finer.score));
        let ends = [
            steps[least].score,
            steps[place].score,
            best.score,
            finer.score,
        ];
        Ok(Survey {
            plausible_by_mode: ranges_by_mode(&ends),
            best: best.partition.joined(&steps[place].into),
            plausible: steps[least].score.groups..=given.max(finer.groups()),
            finer: finer.partition,
            scores,
        })
    }

    /// A brief search looks no further than the communities that it began with.
    fn finer(&mut self, best: &Scored, found: &Found) -> Result<Scored> {
        let usual = self.goal;
        let generous = usual.generous();
        let mut finer = best.clone();
        if let Some(communities) = found
            .communities
            .last()
            .filter(|last| last.groups() > best.groups())
        {
            let merged = merge(self.scored(communities.clone())?, &generous, 1);
            if generous.merit(&merged.score) > generous.merit(&finer.score) {
                finer = merged;
            }
        }
        if usual.care == Care::Brief || best.table.is_single() {
            return Ok(finer);
        }

        self.goal = generous;
        let improved = self.improve(finer);
        self.goal = usual;
        improved
    }
}

/// The place of the first that is most efficient.
fn best_step(steps: &[Step], allowance: f64) -> usize {
    let efficiency = |place: &usize| steps[*place].score.efficiency(allowance);
    let places = (0..steps.len()).rev();
    places
        .max_by(|a, b| efficiency(a).total_cmp(&efficiency(b)))
        .unwrap_or(0)
}

/// The least and the most groups that each mode has in these scores.
fn ranges_by_mode(scores: &[Score]) -> Option<[[usize; 2]; 2]> {
    let mut ranges = [[usize::MAX, 0]; 2];
    for score in scores {
        let sources = score.source_groups?;
        for ([least, most], groups) in ranges.iter_mut().zip([sources, score.groups - sources]) {
            *least = groups.min(*least);
            *most = groups.max(*most);
        }
    }
    Some(ranges)
}
