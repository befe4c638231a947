//! The workers, driven from the thread that runs the fit: events in, ledger, commands out.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use mmsb_model::Error;
use mmsb_pass::Isa;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{Abandon, BeginJob, EndJob};

use crate::jobs::Board;
use crate::ledger::{FATAL_DEATHS, Ledger, Work, WorkerId};
use crate::link::{Answer, Assignment, Command, Event, Member};
use crate::state::JobId;

/// How often deadlines are looked at.
const TICK: Duration = Duration::from_millis(100);

/// Adds an answer for these units, whole, or says what is wrong with it.
pub type Absorb<'a> = dyn FnMut(&[usize], Answer) -> Result<(), String> + 'a;

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Good,
    /// It failed at the current job.
    Barred,
    Leaving,
}

pub struct Crew {
    events: mpsc::Receiver<Event>,
    board: Arc<Board>,
    ledger: Ledger,
    members: BTreeMap<WorkerId, (Member, Standing)>,
    job: Option<(JobId, Isa)>,
    /// Why the current job cannot go on.
    doom: Option<String>,
    clock: Instant,
}

impl Crew {
    pub fn new(events: mpsc::Receiver<Event>, board: Arc<Board>) -> Self {
        let (ledger, members, job, doom) = Default::default();
        Self {
            events,
            board,
            ledger,
            members,
            job,
            doom,
            clock: Instant::now(),
        }
    }

    fn now(&self) -> f64 {
        self.clock.elapsed().as_secs_f64()
    }

    fn serving(&self) -> impl Iterator<Item = &Member> {
        self.members
            .values()
            .filter(|(_, standing)| *standing == Standing::Good)
            .map(|(member, _)| member)
    }

    /// `preferred` if any worker has it, and otherwise the fastest of the sets that most threads have.
    pub fn choose_isa(&self, preferred: Option<Isa>) -> Option<Isa> {
        let threads = |isa: &Isa| -> usize {
            self.serving()
                .filter(|member| member.isas.contains(isa))
                .map(|member| member.threads)
                .sum()
        };
        let commonest = Isa::ALL.into_iter().rev().max_by_key(threads);
        preferred
            .into_iter()
            .chain(commonest)
            .find(|isa| threads(isa) > 0)
    }

    pub fn begin_job(&mut self, id: JobId, isa: Isa) {
        (self.job, self.doom) = (Some((id, isa)), None);
        Vec::from_iter(self.members.keys().copied())
            .into_iter()
            .for_each(|worker| self.enlist(worker));
    }

    pub fn end_job(&mut self) {
        self.job = None;
        // A panic in the fit may have left a round open.
        self.ledger.end();
        self.tell_all(&Order::EndJob(EndJob {}));
        let barred = self
            .members
            .values_mut()
            .filter(|(_, standing)| *standing == Standing::Barred);
        barred.for_each(|(_, standing)| *standing = Standing::Good);
        self.publish();
    }

    /// Every worker hears of the job, so that one that lacks its instruction set can say so.
    fn enlist(&mut self, worker: WorkerId) {
        let (Some((id, isa)), Some((member, _))) = (self.job, self.members.get(&worker)) else {
            return;
        };
        member.command(Command::Tell(Order::BeginJob(BeginJob {
            id: id.to_string(),
            isa: isa.to_string(),
        })));
        self.ledger.set_able(worker, member.isas.contains(&isa));
    }

    pub fn tell_all(&self, order: &Order) {
        self.members
            .values()
            .for_each(|(member, _)| member.command(Command::Tell(order.clone())));
    }

    fn publish(&self) {
        let mut by_isa = HashMap::new();
        self.serving()
            .flat_map(|member| &member.isas)
            .for_each(|&isa| *by_isa.entry(isa).or_default() += 1);
        self.board.set_workers(self.serving().count(), by_isa);
    }

    /// Between rounds: handles what has happened, or failing that, waits a little for something to.
    pub fn idle(&mut self) {
        let first = self.events.recv_timeout(10 * TICK).ok();
        first
            .into_iter()
            .for_each(|event| self.handle(event, &mut |_, _| Ok(())));
        self.catch_up();
    }

    fn catch_up(&mut self) {
        while let Ok(event) = self.events.try_recv() {
            self.handle(event, &mut |_, _| Ok(()));
        }
    }

    /// Has each unit of `work` absorbed exactly once, however long that takes and whoever comes and goes.
    pub fn run(
        &mut self,
        work: &mut Work,
        data: Assignment,
        stop: &AtomicBool,
        absorb: &mut Absorb,
    ) -> Result<(), Error> {
        self.catch_up();
        let data = Arc::new(data);
        self.ledger.begin(std::mem::take(work), self.now());
        let (mut last_look, mut engaged) = (Instant::now(), BTreeSet::new());
        let result = loop {
            if self.ledger.is_complete() {
                break Ok(());
            } else if stop.load(Ordering::SeqCst) {
                break Err(Error::Stopped);
            } else if let Some(cause) = &self.doom {
                break Err(Error::Backend(cause.clone()));
            }
            for grant in self.ledger.grant(self.now()) {
                self.board.metrics.leases.inc();
                engaged.insert(grant.worker);
                self.members[&grant.worker]
                    .0
                    .command(Command::Lend(grant, Arc::downgrade(&data)));
            }
            // Deadlines are judged only once the answers already here have been read.
            let event = self.events.try_recv().ok().or_else(|| {
                let is_due = last_look.elapsed() >= TICK;
                if is_due {
                    last_look = Instant::now();
                    self.enforce_deadlines();
                }
                if is_due {
                    None
                } else {
                    self.events.recv_timeout(TICK).ok()
                }
            });
            event
                .into_iter()
                .for_each(|event| self.handle(event, absorb));
        };
        *work = self.ledger.end();
        // One that has been stuck since an earlier round was told then, and its queue of commands must not grow.
        for worker in self.ledger.busy().filter(|worker| engaged.contains(worker)) {
            self.members[&worker]
                .0
                .command(Command::Tell(Order::Abandon(Abandon {})));
        }
        result
    }

    fn enforce_deadlines(&mut self) {
        let now = self.now();
        let moving = self
            .members
            .iter()
            .filter(|(_, (member, _))| member.has_moved());
        moving.for_each(|(&worker, _)| self.ledger.moved(worker, now));
        let mut late = self.ledger.expire(now);
        self.board.metrics.leases_lost.inc_by(late.len() as u64);
        late.dedup();
        late.into_iter().for_each(|worker| {
            tracing::warn!(worker, "missed a deadline; offering its work to others")
        });
    }

    fn handle(&mut self, event: Event, absorb: &mut Absorb) {
        let now = self.now();
        let worker = match event {
            Event::Joined(worker, member) => {
                self.ledger.join(worker, member.threads);
                self.members.insert(worker, (member, Standing::Good));
                self.enlist(worker);
                return self.publish();
            }
            Event::Left(worker, cause) => return self.see_off(worker, &cause),
            Event::Present(worker, lease) => return self.ledger.confirm(worker, lease),
            Event::Wake => return,
            Event::Finished {
                worker,
                lease,
                busy,
                answer,
                room: _room,
            } => {
                let verdict = self
                    .ledger
                    .claim(worker, lease)
                    .map(|units| absorb(units, answer));
                self.ledger.settle(
                    worker,
                    lease,
                    (verdict == Some(Ok(()))).then_some(busy),
                    now,
                );
                match verdict {
                    Some(Ok(())) => {}
                    Some(Err(fault)) => {
                        self.board.metrics.answers_rejected.inc();
                        self.bar(worker, &fault);
                    }
                    None => _ = self.board.metrics.answers_dropped.inc(),
                }
                worker
            }
            Event::Failed(worker, lease, cause) => {
                let is_current = self.ledger.claim(worker, lease).is_some();
                self.ledger.settle(worker, lease, None, now);
                if is_current {
                    self.bar(worker, &cause);
                }
                worker
            }
            Event::Skipped(worker, lease) => {
                self.ledger.settle(worker, lease, None, now);
                worker
            }
            Event::Leaving(worker) => {
                self.ledger.retire(worker);
                self.members
                    .entry(worker)
                    .and_modify(|(_, standing)| *standing = Standing::Leaving);
                self.publish();
                worker
            }
        };
        let is_leaving = self
            .members
            .get(&worker)
            .is_some_and(|(_, standing)| *standing == Standing::Leaving);
        if is_leaving && !self.ledger.busy().any(|busy| busy == worker) {
            self.see_off(worker, "it was told to stop");
        }
    }

    /// The fault may be this worker's alone, so the job fails only when no other is left to try.
    fn bar(&mut self, worker: WorkerId, cause: &str) {
        let Some((member, standing @ Standing::Good)) = self.members.get_mut(&worker) else {
            return;
        };
        tracing::warn!(worker, "gets no more of this job: {cause}");
        *standing = Standing::Barred;
        self.ledger.set_able(worker, false);
        if self.ledger.able() == 0 {
            self.doom = Some(format!(
                "no worker could do it; the last to try was {}: {cause}",
                member.name
            ));
        }
        self.publish();
    }

    fn see_off(&mut self, worker: WorkerId, cause: &str) {
        let Some((member, _)) = self.members.remove(&worker) else {
            return;
        };
        let loss = self.ledger.leave(worker);
        tracing::info!(
            worker,
            name = member.name,
            leases_lost = loss.leases,
            "a worker left: {cause}"
        );
        self.board.metrics.leases_lost.inc_by(loss.leases as u64);
        if let Some(unit) = loss.fatal {
            self.doom = Some(format!(
                "{FATAL_DEATHS} workers died on the same block (number {unit}), the last of them {} ({cause}); their \
                 logs may say why, and too little memory is the usual cause",
                member.name
            ));
        }
        self.publish();
    }
}
