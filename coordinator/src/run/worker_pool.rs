//! The workers, driven from the thread that runs the fit: events in, ledger, commands out.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_model::Error;
use mmsb_pass::Isa;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{Abandon, BeginJob, EndJob, Ending, Failed, ForgetAll, MemberNews};

use super::halt::Halt;
use super::roster::{LostWorker, Overflow, Roster};
use crate::jobs::{JobRegistry, Obstacle, RunningJob};
use crate::ledger::{FATAL_DEATHS, Ledger, WorkerId, Workload};
use crate::link::{Answer, Command, Event, FinishedLease, RoundData, WorkerHandle};
use crate::state::{JobId, JobNote};

/// How often deadlines are looked at.
const DEADLINE_CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// How long to wait between rounds. Any event ends the wait sooner.
const IDLE_WAIT: Duration = Duration::from_secs(1);

/// Adds an answer for these units, whole, or says what is wrong with it.
pub type Aggregate<'a> = dyn FnMut(&[usize], Answer) -> Result<(), String> + 'a;

pub struct WorkerPool {
    events: mpsc::Receiver<Event>,
    registry: Arc<JobRegistry>,
    ledger: Ledger,
    roster: Roster,
    job: Option<(JobId, Isa)>,
    /// Why the current job cannot go on.
    pub halt: Option<Halt>,
    /// From the members of teams, and not yet taken.
    news: VecDeque<(WorkerId, MemberNews, Bytes)>,
    /// The ledger's times count from here.
    epoch: Instant,
}

impl WorkerPool {
    pub fn new(events: mpsc::Receiver<Event>, registry: Arc<JobRegistry>) -> Self {
        Self {
            events,
            registry,
            ledger: Ledger::default(),
            roster: Roster::default(),
            job: None,
            halt: None,
            news: VecDeque::new(),
            epoch: Instant::now(),
        }
    }

    fn now(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64()
    }

    /// The workers that can take part in a job on this instruction set.
    pub fn able(&self, isa: Isa) -> impl Iterator<Item = (WorkerId, &WorkerHandle)> {
        self.roster.able(isa)
    }

    pub fn take_news(&mut self) -> Option<(WorkerId, MemberNews, Bytes)> {
        self.news.pop_front()
    }

    /// Whether the worker went during this job, without being told to.
    pub fn was_lost(&self, id: WorkerId) -> bool {
        self.roster.lost.contains_key(&id)
    }

    /// Sets the job aside, since this is the last of several workers lost at one step. Its process is held
    /// against the job unless it dials again.
    pub fn halt_after_losses(&mut self, last: WorkerId) {
        let (Some((job, _)), Some(lost)) = (self.job, self.roster.lost.get(&last)) else {
            return;
        };
        if self.roster.find(lost.instance).is_none() {
            self.registry.add_casualty(job, lost.instance);
        }
        let cause = format!(
            "{FATAL_DEATHS} were lost at one step, the last of them {}",
            lost.account
        );
        self.halt = Some(Halt::Waits(Obstacle::connections(cause)));
    }

    pub fn begin_job(&mut self, id: JobId, isa: Isa) {
        self.job = Some((id, isa));
        self.halt = None;

        let ids: Vec<WorkerId> = self.roster.workers.keys().copied().collect();
        for worker in ids {
            self.announce_job(worker);
        }
        self.publish_counts();
    }

    pub fn end_job(&mut self) {
        self.job = None;
        self.news.clear();
        // A panic in the fit may have left a round open.
        self.ledger.end();
        self.tell_all(&Order::EndJob(EndJob {}));
        self.roster.end_job();
        self.publish_counts();
    }

    /// Every worker hears of the job, so that one that lacks its instruction set can say so.
    fn announce_job(&mut self, worker: WorkerId) {
        let Some((id, isa)) = self.job else { return };

        let handle = &self.roster.workers[&worker].handle;
        handle.tell(Order::BeginJob(BeginJob {
            id: id.to_string(),
            isa: isa.to_string(),
        }));
        self.ledger.set_able(worker, handle.isas.contains(&isa));
        self.ledger.limit_leases(worker, None);
    }

    pub fn tell_all(&self, order: &Order) {
        for worker in self.roster.workers.values() {
            worker.handle.tell(order.clone());
        }
    }

    fn publish_counts(&self) {
        let running = self.job.map(|(_, isa)| isa);
        self.registry.set_workforce(self.roster.workforce(running));
    }

    /// Between rounds: handles what has happened, or failing that, waits a little for something to.
    pub fn idle(&mut self) {
        if let Ok(event) = self.events.recv_timeout(IDLE_WAIT) {
            self.handle_between_rounds(event);
        }
        self.catch_up();
    }

    fn catch_up(&mut self) {
        while let Ok(event) = self.events.try_recv() {
            self.handle_between_rounds(event);
        }
    }

    /// The ledger wants no answer now, so there is nothing to aggregate.
    fn handle_between_rounds(&mut self, event: Event) {
        self.handle(event, &mut |_, _| Ok(()));
    }

    /// Has each unit of the workload aggregated exactly once, however long that takes and whoever comes and goes.
    pub fn run_round(
        &mut self,
        job: &RunningJob,
        workload: &mut Workload,
        data: RoundData,
        aggregate: &mut Aggregate,
    ) -> Result<(), Error> {
        self.catch_up();
        self.ledger.begin(std::mem::take(workload), self.now());

        let data = Arc::new(data);
        let mut lessees = BTreeSet::new();
        let mut last_check = Instant::now();
        let result = loop {
            if let Some(result) = self.round_result(job) {
                break result;
            }
            self.grant_leases(&data, &mut lessees);
            if let Some(event) = self.next_event(&mut last_check) {
                self.handle(event, aggregate);
            }
        };
        *workload = self.ledger.end();

        // One that has been stuck since an earlier round was told then, and its queue of commands must not grow.
        for id in lessees {
            if self.ledger.is_busy(id) {
                self.roster.workers[&id]
                    .handle
                    .tell(Order::Abandon(Abandon {}));
            }
        }
        result
    }

    /// `None` while the round goes on.
    fn round_result(&self, job: &RunningJob) -> Option<Result<(), Error>> {
        if self.ledger.is_complete() {
            return Some(Ok(()));
        }
        if self.halt.is_some() {
            job.stop();
        }
        job.should_stop().then_some(Err(Error::Stopped))
    }

    /// Adds each worker that gets a lease to `lessees`.
    fn grant_leases(&mut self, data: &Arc<RoundData>, lessees: &mut BTreeSet<WorkerId>) {
        for grant in self.ledger.grant(self.now()) {
            self.registry.metrics.leases.inc();
            lessees.insert(grant.worker);

            let handle = &self.roster.workers[&grant.worker].handle;
            handle.command(Command::Lend(grant, Arc::downgrade(data)));
        }
    }

    /// Deadlines are judged only once the answers already here have been read.
    fn next_event(&mut self, last_check: &mut Instant) -> Option<Event> {
        if let Ok(event) = self.events.try_recv() {
            return Some(event);
        }
        if last_check.elapsed() < DEADLINE_CHECK_INTERVAL {
            return self.events.recv_timeout(DEADLINE_CHECK_INTERVAL).ok();
        }

        *last_check = Instant::now();
        self.enforce_deadlines();
        None
    }

    fn enforce_deadlines(&mut self) {
        let now = self.now();
        for (&id, worker) in &self.roster.workers {
            if worker.handle.has_transferred() {
                self.ledger.restart_deadlines(id, now);
            }
        }

        let mut late = self.ledger.expire(now);
        self.registry.metrics.leases_lost.inc_by(late.len() as u64);

        late.dedup();
        for worker in late {
            tracing::warn!(worker, "missed a deadline; offering its work to others");
        }
    }

    fn handle(&mut self, event: Event, aggregate: &mut Aggregate) {
        match event {
            Event::Joined(worker, handle) => self.add_worker(worker, handle),
            Event::Left(worker, cause) => self.remove_worker(worker, &cause),
            Event::Present(worker, lease) => self.ledger.confirm(worker, lease),
            Event::Finished(worker, finished) => {
                self.take_answer(worker, finished, aggregate);
                self.release_if_drained(worker);
            }
            Event::Failed(worker, failed) => {
                self.take_failure(worker, failed);
                self.release_if_drained(worker);
            }
            Event::Skipped(worker, lease) => {
                self.ledger.settle(worker, lease, None, self.now());
                self.release_if_drained(worker);
            }
            Event::Leaving(worker) => {
                self.retire(worker);
                self.release_if_drained(worker);
            }
            Event::News(worker, news, payload) if self.job.is_some() => {
                self.news.push_back((worker, news, payload))
            }
            Event::News(..) | Event::Wake => {}
        }
    }

    fn add_worker(&mut self, id: WorkerId, handle: WorkerHandle) {
        self.registry.clear_casualty(handle.instance);
        let earlier = self.roster.find(handle.instance);
        self.ledger.join(id, handle.threads);
        self.roster.add(id, handle);
        if let Some(earlier) = earlier {
            self.remove_worker(earlier, "its connection broke, and it has dialled again");
        }

        self.announce_job(id);
        self.publish_counts();
    }

    fn take_answer(
        &mut self,
        worker: WorkerId,
        finished: FinishedLease,
        aggregate: &mut Aggregate,
    ) {
        let now = self.now();
        let lease = finished.lease;
        if let Some(worker) = self.roster.workers.get_mut(&worker) {
            worker.record.has_answered = true;
        }
        let Some(units) = self.ledger.claim(worker, lease) else {
            self.ledger.settle(worker, lease, None, now);
            self.registry.metrics.answers_dropped.inc();
            return;
        };

        match aggregate(units, finished.answer) {
            Ok(()) => {
                let busy_seconds = Some(finished.busy_seconds);
                self.ledger.settle(worker, lease, busy_seconds, now);
            }
            Err(cause) => {
                self.ledger.settle(worker, lease, None, now);
                self.registry.metrics.answers_rejected.inc();
                self.exclude(worker, &cause, Ending::Failed);
            }
        }
    }

    fn take_failure(&mut self, id: WorkerId, failed: Failed) {
        let units = self.ledger.claim(id, failed.lease).map(<[usize]>::len);
        self.ledger.settle(id, failed.lease, None, self.now());

        if failed.ending() == Ending::ShortOfMemory
            && let Some(worker) = self.roster.workers.get_mut(&id)
        {
            let cause = failed.cause;
            worker
                .record
                .overflow
                .get_or_insert(Overflow { units, cause });
            self.ledger.set_able(id, false);
        } else if units.is_some() {
            self.exclude(id, &failed.cause, Ending::Failed);
        }
    }

    /// A worker whose memory is full begins again with none of the job's data. So a job goes on, if slowly,
    /// wherever one block fits.
    fn make_room(&mut self, id: WorkerId) {
        let (Some((job, isa)), Some(worker)) = (self.job, self.roster.workers.get_mut(&id)) else {
            return;
        };
        let Some(Overflow { units, cause }) = worker.record.overflow.take() else {
            return;
        };

        let has_answered = std::mem::take(&mut worker.record.has_answered);
        worker.handle.tell(Order::ForgetAll(ForgetAll {}));
        match units.filter(|_| !has_answered) {
            Some(1) => return self.exclude(id, &cause, Ending::ShortOfMemory),
            Some(units) => self.ledger.limit_leases(id, Some(units / 2)),
            None => {}
        }
        let is_able = self.able(isa).any(|(other, _)| other == id);
        self.ledger.set_able(id, is_able);

        let text = "a worker's memory cannot keep all of its blocks, so some are sent again in each pass; \
                    more workers or more memory would be faster";
        self.registry.add_note(
            job,
            JobNote {
                warning: false,
                text: text.into(),
            },
        );
    }

    /// The fault may be this worker's alone, so the job halts only when no other is left to try.
    pub fn exclude(&mut self, id: WorkerId, cause: &str, ending: Ending) {
        let (Some((_, isa)), Some(worker)) = (self.job, self.roster.workers.get_mut(&id)) else {
            return;
        };
        if worker.is_leaving || worker.record.exclusion.is_some() {
            return;
        }

        tracing::warn!(worker = id, "gets no more of this job: {cause}");
        let last = format!("the last to try was {}: {cause}", worker.handle.name);
        let halt = match ending {
            Ending::ShortOfMemory => Halt::Waits(Obstacle::memory(format!(
                "no worker can hold one block ({last})"
            ))),
            Ending::Unfit => Halt::Waits(Obstacle::other_worker(last)),
            _ => Halt::fails(format!("no worker could do it; {last}")),
        };
        worker.record.exclusion = Some(halt.clone());
        self.ledger.set_able(id, false);

        match self.able(isa).count() {
            0 => self.halt = Some(self.roster.passing_exclusion().cloned().unwrap_or(halt)),
            _ => self.publish_counts(),
        }
    }

    fn retire(&mut self, id: WorkerId) {
        self.ledger.retire(id);
        if let Some(worker) = self.roster.workers.get_mut(&id) {
            worker.is_leaving = true;
        }
        self.publish_counts();
    }

    /// Once it has answered all its leases, hangs up on a leaving worker, and empties a full one.
    fn release_if_drained(&mut self, id: WorkerId) {
        match self.roster.workers.get(&id) {
            _ if self.ledger.is_busy(id) => {}
            Some(worker) if worker.is_leaving => self.remove_worker(id, "it was told to stop"),
            _ => self.make_room(id),
        }
    }

    fn remove_worker(&mut self, id: WorkerId, cause: &str) {
        let Some(worker) = self.roster.workers.remove(&id) else {
            return;
        };
        let WorkerHandle { name, instance, .. } = worker.handle;

        let loss = self.ledger.leave(id);
        let leases_lost = loss.leases as u64;
        tracing::info!(worker = id, name, leases_lost, "a worker left: {cause}");
        self.registry.metrics.leases_lost.inc_by(leases_lost);

        if !worker.is_leaving && self.job.is_some() {
            let account = format!("{name}: {cause}");
            self.roster
                .lost
                .insert(id, LostWorker { instance, account });
        }
        if loss.fatal_unit.is_some() {
            self.halt_after_losses(id);
        }
        self.publish_counts();
    }
}
