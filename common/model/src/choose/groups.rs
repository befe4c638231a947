//! Chooses the number of groups.

use std::collections::BTreeMap;

use super::scoring::{FOLDS, Measure};
use crate::error::Result;
use crate::fitting::check_memory;
use crate::math::{argmax, mean_and_deviation};
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{Made, Task, Work};
use crate::{Criterion, Groups, Model, Note, Score, Selection};

/// Below this many links, a fifth of them is too few to compare fits on.
const BIC_LINKS: usize = 1000;
const MOST_AUTO_GROUPS: usize = 128;

/// Each K tried, with its score on each fold.
struct Trials<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    criterion: Criterion,
    scores: BTreeMap<usize, Vec<f64>>,
}

pub(crate) fn choose_groups(
    session: &Session<'_>,
    spec: &Spec,
    groups: Groups,
    criterion: Option<Criterion>,
    notes: &mut Vec<Note>,
) -> Result<(usize, Selection)> {
    let (nodes, links) = (session.problem.nodes(), session.problem.network().edges());
    let small = links < BIC_LINKS && matches!(spec.model, Model::Mmsb | Model::DegreeCorrected);
    let criterion = criterion.unwrap_or(if small {
        Criterion::Bic
    } else {
        Criterion::CrossValidation
    });
    let mut trials = Trials {
        session,
        spec,
        criterion,
        scores: BTreeMap::new(),
    };
    let (low, high) = if let Groups::Between(low, high) = groups {
        (low..=high)
            .collect::<Vec<_>>()
            .chunks(8)
            .try_for_each(|some| trials.add(some.to_vec()))?;
        (low, high)
    } else {
        // The block matrix should have no more cells than there are links to estimate them from.
        let high = links
            .isqrt()
            .min(nodes / 3)
            .clamp(2, MOST_AUTO_GROUPS)
            .min(nodes);
        trials.coarse_to_fine(2.min(high), high)?;
        (2.min(high), high)
    };
    let chosen = trials.best();
    let by = if criterion == Criterion::Bic {
        "BIC"
    } else {
        "five-fold held-out likelihood"
    };
    let tried: Vec<String> = trials.scores.keys().map(usize::to_string).collect();
    session.note(
        notes,
        false,
        format!("K = {chosen}: the best by {by} among {}", tried.join(", ")),
    );
    if low < high && chosen == high && high < nodes {
        let further = (2 * high).min(nodes);
        session.note(
            notes,
            true,
            format!("the best K lies at the edge of the range tried; more groups may fit better, so try -k {further}"),
        );
    } else if low < high && chosen == low && low > 1 {
        session.note(
            notes,
            low > 2,
            format!("the best K lies at the lower edge of the range tried; -k 1..{low} tries fewer groups"),
        );
    }
    let score = |(&groups, scores): (&usize, &Vec<f64>)| {
        let (score, spread) = mean_and_deviation(scores);
        Score {
            groups,
            score,
            spread: (scores.len() > 1).then_some(spread),
        }
    };
    Ok((
        chosen,
        Selection {
            criterion,
            scores: trials.scores.iter().map(score).collect(),
        },
    ))
}

impl Trials<'_> {
    fn add(&mut self, mut groups: Vec<usize>) -> Result<()> {
        groups.retain(|groups| !self.scores.contains_key(groups));
        if groups.is_empty() || (self.session.stopped() && !self.scores.is_empty()) {
            return Ok(());
        }
        groups.iter().try_for_each(|&groups| {
            check_memory(
                self.session,
                &Spec {
                    groups,
                    ..self.spec.clone()
                },
            )
        })?;
        self.session.enter(format!(
            "trying K = {}",
            groups
                .iter()
                .map(usize::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        ));
        let measures = if self.criterion == Criterion::Bic {
            vec![Measure::Bic]
        } else {
            (0..FOLDS).map(Measure::Fold).collect()
        };
        let tasks = groups.iter().flat_map(|&groups| {
            let spec = Spec {
                groups,
                restarts: self.spec.restarts.filter(|&restarts| restarts == 1),
                ..self.spec.clone()
            };
            measures
                .iter()
                .map(move |&measure| Task::new(&spec, Work::Score(measure)))
        });
        let scores = self
            .session
            .batch(tasks.collect())?
            .into_iter()
            .map(Made::into_score)
            .collect::<Result<Vec<f64>>>()?;
        // Fits that were cut short cannot be compared with whole ones.
        if !self.session.stopped() || self.scores.is_empty() {
            self.scores.extend(
                groups
                    .into_iter()
                    .zip(scores.chunks(measures.len()).map(<[f64]>::to_vec)),
            );
        }
        Ok(())
    }

    /// Doubles K until two doublings in a row score worse, then closes in on the best from both sides.
    fn coarse_to_fine(&mut self, low: usize, high: usize) -> Result<()> {
        let mut groups = low;
        self.add(vec![low])?;
        while groups < high && groups < 4 * self.best() {
            groups = (2 * groups).min(high);
            self.add(vec![groups])?;
        }
        loop {
            let best = self.best();
            let beside = [
                self.scores.range(..best).next_back(),
                self.scores.range(best + 1..).next(),
            ];
            let gaps = beside
                .into_iter()
                .flatten()
                .map(|(&other, _)| other)
                .filter(|other| other.abs_diff(best) > (best / 16).max(1));
            let between: Vec<usize> = gaps.map(|other| other.midpoint(best)).collect();
            if between.is_empty()
                || self.session.stopped()
                || (best == high && high == MOST_AUTO_GROUPS)
            {
                return Ok(());
            }
            self.add(between)?;
        }
    }

    /// The smallest K that trails the highest score by no more than one standard error of their difference over folds.
    fn best(&self) -> usize {
        let all: Vec<(&usize, &Vec<f64>)> = self.scores.iter().collect();
        let highest = all[argmax(all.iter().map(|(_, scores)| scores.iter().sum::<f64>()))];
        let is_close = |scores: &[f64]| {
            let (lead, deviation) = mean_and_deviation(
                &highest
                    .1
                    .iter()
                    .zip(scores)
                    .map(|(best, score)| best - score)
                    .collect::<Vec<_>>(),
            );
            lead <= deviation / (scores.len() as f64).sqrt()
        };
        *all.iter()
            .find(|(_, scores)| is_close(scores))
            .unwrap_or(&highest)
            .0
    }
}
