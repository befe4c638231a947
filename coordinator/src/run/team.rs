//! One team's attempt at a job: it is told to begin, and watched until it ends or should be changed.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_proto::work::member_news::News;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{BeginTeam, Ended, Ending};

use super::worker_pool::WorkerPool;
use crate::jobs::{JobRegistry, RunningJob};
use crate::ledger::WorkerId;
use crate::state::{JobNote, JobProgress};
use crate::text::printable;

/// Once one member has failed, the others have this long to say what they saw.
const ENDING_TIMEOUT: Duration = Duration::from_secs(10);
/// Workers often come several at once, so the first waits this long for the rest.
const JOINING_PAUSE: Duration = Duration::from_secs(2);
/// A whole job takes about so many times as long as reading its network.
const READINGS_A_JOB: f64 = 10.0;
/// The characters of a member's text that are kept.
const LONGEST_TEXT: usize = 2000;

pub enum Outcome {
    /// That of the member whose ending decides, and the first member's payload.
    Ended(WorkerId, Ended, Bytes),
    MemberLeft(WorkerId),
    /// Workers have joined that are worth a new team.
    Outgrown,
    Stopped,
}

pub struct Team<'a> {
    registry: &'a JobRegistry,
    job: &'a RunningJob,
    /// By rank.
    members: Vec<WorkerId>,
    secret: String,
    /// Told to the job's user once the members have reached each other.
    note: Option<String>,
    began: Instant,
    reading: Option<Duration>,
    /// Whether it has written a checkpoint, and since when its work would be lost.
    pub has_saved: bool,
    at_risk_since: Instant,
    endings: BTreeMap<WorkerId, Ended>,
    payload: Bytes,
}

impl<'a> Team<'a> {
    /// `order` has all but the rank.
    pub fn begin(
        registry: &'a JobRegistry,
        job: &'a RunningJob,
        pool: &WorkerPool,
        members: Vec<WorkerId>,
        order: &BeginTeam,
        note: Option<String>,
    ) -> Self {
        for (id, worker) in pool.able(job.isa) {
            if let Some(rank) = members.iter().position(|&member| member == id) {
                let rank = rank as u32;
                worker.tell(Order::BeginTeam(BeginTeam {
                    rank,
                    ..order.clone()
                }));
            }
        }
        Self {
            registry,
            job,
            members,
            secret: order.secret.clone(),
            note,
            began: Instant::now(),
            reading: None,
            has_saved: false,
            at_risk_since: Instant::now(),
            endings: BTreeMap::new(),
            payload: Bytes::new(),
        }
    }

    pub fn watch(&mut self, pool: &mut WorkerPool, may_grow: bool) -> Outcome {
        let mut first_ending = None;
        let mut last_joining = (self.members.len(), Instant::now());
        loop {
            pool.idle();
            while let Some((worker, news, payload)) = pool.take_news() {
                if news.secret == self.secret && self.members.contains(&worker) {
                    self.hear(worker, news.news, payload);
                }
            }
            if self.job.should_stop() {
                return Outcome::Stopped;
            }

            let able: Vec<WorkerId> = pool.able(self.job.isa).map(|(id, _)| id).collect();
            let is_needed = |id: &&WorkerId| !self.endings.contains_key(id);
            let mut needed = self.members.iter().filter(is_needed);
            if let Some(&member) = needed.find(|id| !able.contains(id)) {
                return Outcome::MemberLeft(member);
            }

            if let Some((&worker, ended)) =
                self.endings.iter().max_by_key(|(_, ended)| ended.ending)
            {
                let is_fault = ended.ending() > Ending::HandedBack;
                let is_overdue = is_fault
                    && first_ending.get_or_insert_with(Instant::now).elapsed() > ENDING_TIMEOUT;
                if self.endings.len() == self.members.len()
                    || is_overdue
                    || ended.ending() >= Ending::Unfit
                {
                    return Outcome::Ended(worker, ended.clone(), self.payload.clone());
                }
            }

            if able.len() != last_joining.0 {
                last_joining = (able.len(), Instant::now());
            }
            let is_settled = self.endings.is_empty() && last_joining.1.elapsed() > JOINING_PAUSE;
            if may_grow && is_settled && self.would_gain(pool) {
                return Outcome::Outgrown;
            }
        }
    }

    /// Whether all able workers would make up for reading the network again and for the work since the
    /// last checkpoint. What is left of the job is taken to be as much as has been done, unless its
    /// reading shows that it is more, or its iterations that it is less.
    fn would_gain(&self, pool: &WorkerPool) -> bool {
        let mut threads = [0.0, 0.0];
        for (id, worker) in pool.able(self.job.isa) {
            threads[usize::from(!self.members.contains(&id))] += worker.threads as f64;
        }
        let [own, others] = threads;
        let Ok(status) = self.registry.describe(self.job.id) else {
            return false;
        };

        let reading = self
            .reading
            .unwrap_or_else(|| self.began.elapsed())
            .as_secs_f64();
        let at_risk = self
            .reading
            .map_or(0.0, |_| self.at_risk_since.elapsed().as_secs_f64());
        let left = status.seconds.max(READINGS_A_JOB * reading);
        let left = status.seconds_left.map_or(left, |most| left.min(most));
        left * others > (reading + at_risk) * own
    }

    fn hear(&mut self, worker: WorkerId, news: Option<News>, payload: Bytes) {
        let Self { registry, job, .. } = *self;
        let note = |warning: bool, text: &str| {
            let text = printable(text, LONGEST_TEXT);
            registry.add_note(job.id, JobNote { warning, text });
        };
        match news {
            Some(News::Connected(_)) => self.note.take().iter().for_each(|text| note(true, text)),
            Some(News::Note(told)) => note(told.warning, &told.text),
            Some(News::NetworkRead(size)) => {
                let seconds = self.began.elapsed().as_secs_f64();
                registry.set_size(job.id, [size.nodes, size.edges], seconds);
                self.reading = Some(self.began.elapsed());
                self.at_risk_since = Instant::now();
            }
            Some(News::Progress(progress)) => {
                tracing::debug!(progress.phase, progress.iteration, progress.objective);
                let progress = JobProgress {
                    phase: printable(&progress.phase, LONGEST_TEXT),
                    iteration: progress.iteration,
                    max_iterations: progress.max_iterations,
                    objective: progress.objective.filter(|objective| objective.is_finite()),
                    ..JobProgress::default()
                };
                registry.set_progress(job.id, progress);
            }
            Some(News::Saved(saved)) => {
                registry.note_checkpoint(job.id);
                registry.metrics.checkpoint_seconds.inc_by(saved.seconds);
                self.has_saved = true;
                self.at_risk_since = Instant::now();
            }
            Some(News::Ended(mut ended)) => {
                ended.cause = printable(&ended.cause, LONGEST_TEXT);
                self.endings.insert(worker, ended);
                if worker == self.members[0] {
                    self.payload = payload;
                }
            }
            None => {}
        }
    }
}
