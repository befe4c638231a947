//! The workers, driven from the thread that runs the fit: events in, ledger, commands out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_model::Error;
use mmsb_pass::Isa;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{Abandon, BeginJob, EndJob, MemberNews};

use crate::jobs::{JobRegistry, RunningJob, WorkerCounts};
use crate::ledger::{FATAL_DEATHS, LeaseId, Ledger, WorkerId, Workload};
use crate::link::{Answer, Command, Event, FinishedLease, RoundData, WorkerHandle};
use crate::state::JobId;

/// How often deadlines are looked at.
const DEADLINE_CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// How long to wait between rounds. Any event ends the wait sooner.
const IDLE_WAIT: Duration = Duration::from_secs(1);

/// Adds an answer for these units, whole, or says what is wrong with it.
pub type Aggregate<'a> = dyn FnMut(&[usize], Answer) -> Result<(), String> + 'a;

struct Worker {
    handle: WorkerHandle,
    state: WorkerState,
}

#[derive(Clone, Copy, PartialEq)]
enum WorkerState {
    Serving,
    /// It failed at the current job.
    Excluded,
    Leaving,
}

pub struct WorkerPool {
    events: mpsc::Receiver<Event>,
    registry: Arc<JobRegistry>,
    ledger: Ledger,
    workers: BTreeMap<WorkerId, Worker>,
    job: Option<(JobId, Isa)>,
    /// Why the current job cannot go on.
    fatal_error: Option<String>,
    /// From the members of teams, and not yet taken.
    news: VecDeque<(WorkerId, MemberNews, Bytes)>,
    /// The workers that have gone without being told to.
    pub deaths: usize,
    /// The ledger's times count from here.
    epoch: Instant,
}

impl WorkerPool {
    pub fn new(events: mpsc::Receiver<Event>, registry: Arc<JobRegistry>) -> Self {
        Self {
            events,
            registry,
            ledger: Ledger::default(),
            workers: BTreeMap::new(),
            job: None,
            fatal_error: None,
            news: VecDeque::new(),
            deaths: 0,
            epoch: Instant::now(),
        }
    }

    fn now(&self) -> f64 {
        self.epoch.elapsed().as_secs_f64()
    }

    fn serving(&self) -> impl Iterator<Item = &WorkerHandle> {
        self.workers
            .values()
            .filter(|worker| worker.state == WorkerState::Serving)
            .map(|worker| &worker.handle)
    }

    /// The workers that can take part in a job on this instruction set.
    pub fn able(&self, isa: Isa) -> impl Iterator<Item = (WorkerId, &WorkerHandle)> {
        let is_able = move |worker: &Worker| {
            worker.state == WorkerState::Serving && worker.handle.isas.contains(&isa)
        };
        let able = self
            .workers
            .iter()
            .filter(move |(_, worker)| is_able(worker));
        able.map(|(&id, worker)| (id, &worker.handle))
    }

    pub fn take_news(&mut self) -> Option<(WorkerId, MemberNews, Bytes)> {
        self.news.pop_front()
    }

    /// Why no worker can do the current job.
    pub fn fatal_error(&self) -> Option<&String> {
        self.fatal_error.as_ref()
    }

    fn threads_with(&self, isa: Isa) -> usize {
        self.able(isa).map(|(_, worker)| worker.threads).sum()
    }

    /// `preferred` if any worker has it, and otherwise the fastest of the sets that most threads have.
    pub fn choose_isa(&self, preferred: Option<Isa>) -> Option<Isa> {
        if preferred.is_some_and(|isa| self.threads_with(isa) > 0) {
            return preferred;
        }

        let slowest_first = Isa::ALL.into_iter().rev();
        let commonest = slowest_first.max_by_key(|&isa| self.threads_with(isa));
        commonest.filter(|&isa| self.threads_with(isa) > 0)
    }

    pub fn begin_job(&mut self, id: JobId, isa: Isa) {
        self.job = Some((id, isa));
        self.fatal_error = None;

        let ids: Vec<WorkerId> = self.workers.keys().copied().collect();
        for worker in ids {
            self.announce_job(worker);
        }
    }

    pub fn end_job(&mut self) {
        self.job = None;
        self.news.clear();
        // A panic in the fit may have left a round open.
        self.ledger.end();
        self.tell_all(&Order::EndJob(EndJob {}));

        for worker in self.workers.values_mut() {
            if worker.state == WorkerState::Excluded {
                worker.state = WorkerState::Serving;
            }
        }
        self.publish_counts();
    }

    /// Every worker hears of the job, so that one that lacks its instruction set can say so.
    fn announce_job(&mut self, worker: WorkerId) {
        let Some((id, isa)) = self.job else { return };

        let handle = &self.workers[&worker].handle;
        handle.tell(Order::BeginJob(BeginJob {
            id: id.to_string(),
            isa: isa.to_string(),
        }));
        self.ledger.set_able(worker, handle.isas.contains(&isa));
    }

    pub fn tell_all(&self, order: &Order) {
        for worker in self.workers.values() {
            worker.handle.tell(order.clone());
        }
    }

    fn publish_counts(&self) {
        let mut counts = WorkerCounts::default();
        for worker in self.serving() {
            counts.all += 1;
            for &isa in &worker.isas {
                *counts.by_isa.entry(isa).or_default() += 1;
            }
        }
        self.registry.set_workers(counts);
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
                self.workers[&id].handle.tell(Order::Abandon(Abandon {}));
            }
        }
        result
    }

    /// `None` while the round goes on.
    fn round_result(&self, job: &RunningJob) -> Option<Result<(), Error>> {
        if self.ledger.is_complete() {
            return Some(Ok(()));
        }
        if job.should_stop() {
            return Some(Err(Error::Stopped));
        }
        let cause = self.fatal_error.clone()?;
        Some(Err(Error::Backend(cause)))
    }

    /// Adds each worker that gets a lease to `lessees`.
    fn grant_leases(&mut self, data: &Arc<RoundData>, lessees: &mut BTreeSet<WorkerId>) {
        for grant in self.ledger.grant(self.now()) {
            self.registry.metrics.leases.inc();
            lessees.insert(grant.worker);

            let handle = &self.workers[&grant.worker].handle;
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
        for (&id, worker) in &self.workers {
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
                self.dismiss_if_drained(worker);
            }
            Event::Failed(worker, lease, cause) => {
                self.take_failure(worker, lease, &cause);
                self.dismiss_if_drained(worker);
            }
            Event::Skipped(worker, lease) => {
                self.ledger.settle(worker, lease, None, self.now());
                self.dismiss_if_drained(worker);
            }
            Event::Leaving(worker) => {
                self.retire(worker);
                self.dismiss_if_drained(worker);
            }
            Event::News(worker, news, payload) if self.job.is_some() => {
                self.news.push_back((worker, news, payload))
            }
            Event::News(..) | Event::Wake => {}
        }
    }

    fn add_worker(&mut self, id: WorkerId, handle: WorkerHandle) {
        self.ledger.join(id, handle.threads);
        let state = WorkerState::Serving;
        self.workers.insert(id, Worker { handle, state });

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
                self.exclude(worker, &cause);
            }
        }
    }

    fn take_failure(&mut self, worker: WorkerId, lease: LeaseId, cause: &str) {
        let is_current = self.ledger.claim(worker, lease).is_some();
        self.ledger.settle(worker, lease, None, self.now());
        if is_current {
            self.exclude(worker, cause);
        }
    }

    /// The fault may be this worker's alone, so the job fails only when no other is left to try.
    pub fn exclude(&mut self, id: WorkerId, cause: &str) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        if worker.state != WorkerState::Serving {
            return;
        }

        tracing::warn!(worker = id, "gets no more of this job: {cause}");
        worker.state = WorkerState::Excluded;
        self.ledger.set_able(id, false);

        if !self.ledger.has_able_worker() {
            let name = &worker.handle.name;
            self.fatal_error = Some(format!(
                "no worker could do it; the last to try was {name}: {cause}"
            ));
        }
        self.publish_counts();
    }

    fn retire(&mut self, id: WorkerId) {
        self.ledger.retire(id);
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.state = WorkerState::Leaving;
        }
        self.publish_counts();
    }

    /// Hangs up on a leaving worker once it has answered all its leases.
    fn dismiss_if_drained(&mut self, id: WorkerId) {
        let state = self.workers.get(&id).map(|worker| worker.state);
        if state == Some(WorkerState::Leaving) && !self.ledger.is_busy(id) {
            self.remove_worker(id, "it was told to stop");
        }
    }

    fn remove_worker(&mut self, id: WorkerId, cause: &str) {
        let Some(worker) = self.workers.remove(&id) else {
            return;
        };
        let name = &worker.handle.name;

        self.deaths += usize::from(worker.state != WorkerState::Leaving);
        let loss = self.ledger.leave(id);
        let leases_lost = loss.leases as u64;
        tracing::info!(worker = id, name, leases_lost, "a worker left: {cause}");
        self.registry.metrics.leases_lost.inc_by(leases_lost);

        if let Some(unit) = loss.fatal_unit {
            self.fatal_error = Some(format!(
                "{FATAL_DEATHS} workers died on the same block (number {unit}), \
                 the last of them {name} ({cause}); their logs may say why, \
                 and too little memory is the usual cause"
            ));
        }
        self.publish_counts();
    }
}
