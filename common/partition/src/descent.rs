//! The partitions on the way from a given one to a single group. They need the table alone.

use crate::blends::blends;
use crate::blockmodel::Blockmodel;
use crate::goal::Goal;

use crate::merges::merge_round;
use crate::partition::Partition;
use crate::score::Score;
use crate::table::Table;

/// Among many groups, one in so many may be a blend, and a round that merges fewer is of no account.
const FEW_GROUPS: usize = 100;
/// The way down is given up after so many rounds of no account: among many groups, and among few.
const PATIENCE: [usize; 2] = [2, 5];

/// A partition with its counts.
#[derive(Clone)]
pub(crate) struct Scored {
    pub partition: Partition,
    pub score: Score,
    pub table: Table,
}

impl Scored {
    pub fn new(partition: Partition, table: Table) -> Self {
        Self {
            score: Score::of(&Blockmodel::new(&table)),
            partition,
            table,
        }
    }

    pub fn groups(&self) -> usize {
        self.score.groups
    }

    pub fn after(&self, step: &Step) -> Self {
        Self {
            partition: self.partition.joined(&step.into),
            score: step.score,
            table: self.table.joined(&step.into),
        }
    }
}

/// The groups after some rounds of merges.
#[derive(Clone)]
pub(crate) struct Step {
    /// For each of the first groups.
    pub into: Partition,
    pub score: Score,
    /// Whether next to none of them is a blend.
    pub is_distinct: bool,
}

/// Shows each step down to `least` groups, from the table as it is, while `go_on` says so.
pub(crate) fn descend(
    table: &Table,
    goal: &Goal,
    least: usize,
    mut go_on: impl FnMut(&Step) -> bool,
) {
    let least = goal.floor(table, least);
    let mut into = Partition::singletons(table.groups());
    let mut joined = None;
    loop {
        let table = joined.as_ref().unwrap_or(table);
        let model = Blockmodel::new(table);
        let blends = blends(&model);
        let step = Step {
            into,
            score: Score::of(&model),
            is_distinct: blends.iter().filter(|&&is_blend| is_blend).count()
                <= table.groups() / FEW_GROUPS,
        };
        if !go_on(&step) || table.groups() <= least {
            return;
        }

        let round = merge_round(
            &model,
            &blends,
            goal.merit(&step.score).max(0.0),
            least,
            goal.spare(table),
        );
        into = step.into.joined(&round);
        joined = Some(table.joined(&round));
    }
}

/// Every step down to a single group.
pub(crate) fn whole_descent(table: &Table, goal: &Goal) -> Vec<Step> {
    let mut steps = Vec::new();
    descend(table, goal, 1, |step| {
        steps.push(step.clone());
        true
    });
    steps
}

/// The partition with `least` groups if the goal gives their number. Else the best one of distinct
/// groups that has at least so many.
pub(crate) fn merge(from: Scored, goal: &Goal, least: usize) -> Scored {
    let least = goal.floor(&from.table, least);
    let mut best: Option<Step> = None;
    let mut idle_rounds = 0;
    descend(&from.table, goal, least, |step| {
        let groups = step.score.groups;
        let is_allowed = step.is_distinct && goal.groups.is_none();
        match &best {
            None if is_allowed || groups <= least => best = Some(step.clone()),
            None => {}
            Some(last) if is_allowed && goal.merit(&step.score) > goal.merit(&last.score) => {
                let is_idle = last.score.groups - groups <= groups / (2 * FEW_GROUPS);
                idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
                best = Some(step.clone());
            }
            Some(_) => idle_rounds += 1,
        }
        idle_rounds < PATIENCE[usize::from(groups <= 2 * FEW_GROUPS)]
    });

    match best {
        Some(step) if step.score.groups < from.groups() => from.after(&step),
        _ => from,
    }
}
