//! Independent searches for a partition, until they agree.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mmsb_graph::Values;
use mmsb_partition::{Care, Found, Goal, Graph, Partition, Search, Survey};
use mmsb_pass::trim_heap;
use mmsb_team::TeamError;
use rand::RngExt;

use super::graph::{SEARCHES_AT_ONCE, goal, graph};
use crate::contingency::Contingency;
use crate::em::Labels;
use crate::error::Result;
use crate::options::Criterion;
use crate::problem::Problem;
use crate::proposal::Proposal;
use crate::random::stream;
use crate::results::{Score, Selection};
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{TaskOutput, foreign_step};

/// A search that takes longer says how far it has come.
const REPORT_INTERVAL: Duration = Duration::from_secs(1);

/// What the searches are for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// The number of groups, and starts at that.
    Groups,
    /// Starts at the spec's K: for the result, or for one of many fits that are only compared.
    Starts,
    Comparison,
}

impl Wanted {
    /// The most searches.
    pub fn searches(self, problem: &Problem, spec: &Spec) -> usize {
        let tuning = &problem.tuning.starts;
        let allowance = match self {
            Self::Groups => tuning.searches_for_groups,
            Self::Starts => tuning.searches_for_starts,
            Self::Comparison => tuning.searches_for_comparison,
        };
        // The second search begins with one layer alone.
        let has_layers =
            problem.shape.relations.len() > 1 || !problem.shape.has_only(&[Values::Binary]);
        let affordable = allowance.of(tuning.budget_links / problem.shape.links.max(1));
        spec.restarts
            .unwrap_or(affordable.max(1 + usize::from(has_layers)))
    }
}

pub(crate) fn propose(session: &Session<'_>, spec: &Spec, wanted: Wanted) -> Result<Arc<Proposal>> {
    if wanted != Wanted::Groups && spec.groups == 1 {
        return Ok(Arc::new(Proposal::of_one_group(session.shard().len())));
    }
    let mut outputs = session.remember(|_| {
        let searcher = Searcher {
            session,
            spec,
            graph: graph(session.problem, spec.degree_corrected)?,
            goal: match wanted {
                Wanted::Groups => goal(session.problem, None),
                _ => Goal {
                    by_mode: spec.groups_by_mode(),
                    ..goal(session.problem, Some(spec.groups))
                },
            },
        };
        Ok(vec![TaskOutput::Proposal(Arc::new(
            searcher.propose(wanted)?,
        ))])
    })?;
    if goal(session.problem, None).care != Care::Thorough {
        trim_heap();
    }
    outputs.pop().ok_or_else(foreign_step)?.into_proposal()
}

struct Searcher<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    graph: Graph<'a>,
    goal: Goal,
}

fn nmi(a: &Partition, b: &Partition) -> f64 {
    Contingency::new(a.labels(), b.labels()).nmi()
}

impl Searcher<'_> {
    fn propose(&self, wanted: Wanted) -> Result<Proposal> {
        let mut found =
            self.search_until_agreed(wanted.searches(self.session.problem, self.spec))?;
        let searches = found.len();

        // A search that missed the structure altogether says nothing of how certain the best one is.
        let best = self.goal.merit(&found[0].score);
        let least = best - (1.0 - self.session.tuning().starts.competitive) * best.abs();
        found.retain(|other| best <= 0.0 || self.goal.merit(&other.score) >= least);
        let others = found[1..]
            .iter()
            .map(|other| nmi(&found[0].partition, &other.partition));
        let agreement = (found.len() > 1).then(|| others.sum::<f64>() / (found.len() - 1) as f64);

        let mut proposal = Proposal {
            searches,
            agreement,
            saving: found[0].score.saving(),
            merit: best,
            ..Proposal::default()
        };
        if wanted == Wanted::Groups {
            let survey = self.with_search(searches, |search| search.survey(&found[0]))?;
            proposal.selection = Some(self.selection(&survey));
            proposal.plausible_by_mode = survey.plausible_by_mode;
            let guides = std::mem::take(&mut found[0].communities).into_iter();
            proposal.guides = guides
                .chain([survey.finer])
                .map(|guide| self.own_labels(guide))
                .collect();
            found[0].partition = survey.best;
        }

        let counts = |partition: &Partition| {
            let sources = self.graph.form.sources;
            (
                partition.groups(),
                sources.map(|sources| partition.groups_before(sources)),
            )
        };
        let best_counts = counts(&found[0].partition);
        (proposal.groups, proposal.source_groups) = best_counts;

        let mut partitions: Vec<Partition> = Vec::new();
        for Found { partition, .. } in found {
            if counts(&partition) == best_counts && !partitions.contains(&partition) {
                partitions.push(partition);
            }
        }
        proposal.partitions = partitions
            .into_iter()
            .map(|partition| self.own_labels(partition))
            .collect();
        Ok(proposal)
    }

    /// Best first. Unless their number is the user's, they end once the best has been found twice
    /// and half of them are made.
    fn search_until_agreed(&self, most: usize) -> Result<Vec<Found>> {
        let agreed = self.session.tuning().starts.agreed;
        let mut found: Vec<Found> = Vec::new();
        while found.len() < most {
            let first = found.len();
            found.extend(
                self.session
                    .side_by_side(SEARCHES_AT_ONCE.min(most - first), |place| {
                        self.with_search(first + place, |search| search.run(first + place))
                    })?,
            );
            found.sort_by(|a, b| {
                self.goal
                    .merit(&b.score)
                    .total_cmp(&self.goal.merit(&a.score))
            });

            let may_end =
                self.spec.restarts.is_none() && 2 * found.len() >= most && found.len() < most;
            let is_alike = |other: &Found| nmi(&found[0].partition, &other.partition) >= agreed;
            if (may_end && found[1..].iter().any(is_alike)) || self.session.stopped()? {
                break;
            }
        }
        Ok(found)
    }

    fn with_search<T>(
        &self,
        number: usize,
        run: impl FnOnce(&mut Search<'_>) -> std::result::Result<T, TeamError>,
    ) -> Result<T> {
        let last_report = Cell::new(Instant::now());
        let watcher = |groups: usize| {
            if last_report.get().elapsed() >= REPORT_INTERVAL {
                last_report.set(Instant::now());
                self.session.enter(format!(
                    "finding groups: {groups} so far in search {}",
                    number + 1
                ));
            }
            Ok(!self.session.stopped()?)
        };
        let seed = stream(self.spec.seed, "partition", number as u64).random();
        Ok(run(&mut Search::new(
            &self.graph,
            self.goal,
            seed,
            &watcher,
        ))?)
    }

    fn own_labels(&self, partition: Partition) -> Labels {
        Arc::new(self.session.shard().own_part(partition.into_labels()))
    }

    fn selection(&self, survey: &Survey) -> Selection {
        let score = |score: &mmsb_partition::Score| Score {
            groups: score.groups,
            score: self.goal.merit(score),
            spread: None,
        };
        Selection {
            criterion: Criterion::Description,
            scores: survey.scores.iter().map(score).collect(),
            plausible: Some([*survey.plausible.start(), *survey.plausible.end()]),
        }
    }
}
