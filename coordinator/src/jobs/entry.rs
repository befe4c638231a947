//! One job in memory: its record, and what is known only while it runs.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use mmsb_proto::jobs::{Job, Note, State};

use crate::state::{Course, JobId, Record, Remark, Stage};

const MOST_NOTES: usize = 200;

pub struct Entry {
    pub record: Record,
    pub run: Option<Run>,
}

pub struct Run {
    pub stop: Arc<AtomicBool>,
    /// What holds the job up, other than a lack of workers.
    pub obstacle: Option<String>,
    started: Instant,
    /// The first iteration seen of this phase and when, then when the latest was.
    pace: Option<(u64, Instant, Instant)>,
}

impl Run {
    pub fn new() -> Self {
        Self {
            stop: Arc::default(),
            obstacle: None,
            started: Instant::now(),
            pace: None,
        }
    }
}

impl Entry {
    pub fn advance(&mut self, step: Course) {
        let (course, now) = (&mut self.record.course, Instant::now());
        let Some(run) = self
            .run
            .as_mut()
            .filter(|_| self.record.stage == Stage::Open)
        else {
            return;
        };
        let goes_on = step.phase == course.phase && step.iteration >= course.iteration;
        // The pace is taken from the first pass that was really run, not from iteration 0 of a resumed phase.
        run.pace = match run.pace {
            Some((first, since, _)) if goes_on && first > 0 => Some((first, since, now)),
            _ => Some((step.iteration, now, now)),
        };
        *course = Course {
            notes: std::mem::take(&mut course.notes),
            ..step
        };
    }

    pub fn remark(&mut self, remark: Remark) {
        let notes = &mut self.record.course.notes;
        if notes.len() < MOST_NOTES && !notes.contains(&remark) {
            notes.push(remark);
        }
    }

    pub fn seconds(&self) -> f64 {
        let running = self
            .run
            .as_ref()
            .filter(|_| self.record.stage == Stage::Open);
        running.map_or(self.record.course.seconds, |run| {
            run.started.elapsed().as_secs_f64()
        })
    }

    fn seconds_left(&self) -> Option<f64> {
        let (course, (first, since, latest)) = (&self.record.course, self.run.as_ref()?.pace?);
        let each = (latest - since).as_secs_f64()
            / course
                .iteration
                .checked_sub(first)
                .filter(|&done| done > 0)? as f64;
        Some(each * course.max_iterations.saturating_sub(course.iteration) as f64)
    }

    /// `workers` can take part in this job, and `ahead` jobs come before it.
    pub fn describe(&self, id: JobId, workers: usize, ahead: usize) -> Job {
        let Record { course, stage, .. } = &self.record;
        let isa = self
            .record
            .isa
            .filter(|_| self.record.pinned)
            .map(|isa| isa.to_string())
            .unwrap_or_default();
        let mut job = Job {
            id: id.to_string(),
            name: self.record.name.clone(),
            nodes: self.record.nodes,
            edges: self.record.edges,
            submitted: self.record.submitted,
            phase: course.phase.clone(),
            iteration: course.iteration,
            max_iterations: course.max_iterations,
            objective: course.objective,
            seconds: self.seconds(),
            notes: course
                .notes
                .iter()
                .map(|note| Note {
                    warning: note.warning,
                    text: note.text.clone(),
                })
                .collect(),
            isa,
            ..Job::default()
        };
        let state = match stage {
            Stage::Open if self.run.is_some() => State::Running,
            Stage::Open => State::Queued,
            Stage::Done => State::Done,
            Stage::Cancelled => State::Cancelled,
            Stage::Failed { error, bad_input } => {
                (job.error, job.bad_input) = (error.clone(), *bad_input);
                State::Failed
            }
        };
        job.set_state(state);
        if *stage == Stage::Open {
            job.workers = workers as u32;
            job.seconds_left = self.seconds_left().filter(|_| workers > 0);
            job.waiting_for = match (self.run.as_ref().map(|run| &run.obstacle), workers, ahead) {
                (Some(Some(obstacle)), ..) => obstacle.clone(),
                (_, 0, _) if job.isa.is_empty() => "a worker".to_owned(),
                (_, 0, _) => format!("a worker with {}", job.isa),
                (Some(None), ..) | (None, _, 0) => String::new(),
                (None, _, 1) => "1 earlier job".to_owned(),
                (None, _, _) => format!("{ahead} earlier jobs"),
            };
        }
        job
    }
}
