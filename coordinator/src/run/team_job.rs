//! Runs a job by one team after another, until one ends it. Each goes on from the last checkpoint.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_blobs::{Blobs, Directory};
use mmsb_model::{Error, size_text};
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{BeginTeam, EndTeam, Ended, Ending, Member, folder};
use ring::rand::{SystemRandom, generate};

use super::team::{Outcome, Team};
use super::worker_pool::WorkerPool;
use crate::jobs::{JobRegistry, RunningJob};
use crate::ledger::WorkerId;
use crate::link::WorkerHandle;
use crate::settings::Limits;
use crate::teams::Gate;

/// If so many workers die with no checkpoint between, the job is taken to be the cause.
const FATAL_DEATHS: usize = 10;
/// After so many teams whose links broke while all workers lived, parcels go through the coordinator.
const BROKEN_TEAMS: usize = 3;
/// The pause after a failed store doubles from the first of these to the second.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Free memory may grow with no worker joining.
const MEMORY_PAUSE: Duration = Duration::from_secs(300);

/// How the nodes are dealt. A job that is short of memory goes on to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dealing {
    /// All to the worker with most threads.
    OneWorker,
    ByThreads,
    /// Among so many of the workers with most memory. Each member holds a little for every node, so
    /// a small one can stand in the way.
    ByMemory(usize),
}

pub enum TeamResult {
    /// With the manifest.
    Done(Bytes),
    HandedBack,
}

pub struct TeamJob<'a> {
    pub registry: &'a JobRegistry,
    pub gate: &'a Gate,
    pub pool: &'a mut WorkerPool,
    pub job: &'a RunningJob,
    pub limits: Limits,
    pub from_files: bool,
}

/// What earlier teams have shown.
struct Course {
    dealing: Dealing,
    /// Why parcels go through the coordinator, if they do.
    relay: Option<String>,
    broken_teams: usize,
    /// The pool's count at the last checkpoint.
    deaths_before: usize,
    pause: Duration,
}

impl TeamJob<'_> {
    pub fn run(&mut self, dealing: Dealing) -> Result<TeamResult, Error> {
        let mut course = Course {
            dealing,
            relay: None,
            broken_teams: 0,
            deaths_before: self.pool.deaths,
            pause: SHORTEST_PAUSE,
        };
        loop {
            if self.job.should_stop() {
                return Err(Error::Stopped);
            }
            if let Some(cause) = self.pool.fatal_error() {
                return Err(Error::Backend(cause.clone()));
            }
            if self.workers().is_empty() {
                self.registry.set_waiting_for(self.job.id, None);
                self.pool.idle();
                continue;
            }

            match self.attempt(&mut course)? {
                Outcome::Ended(worker, ended, payload) => match ended.ending() {
                    Ending::Done => return Ok(TeamResult::Done(payload)),
                    Ending::HandedBack => return Ok(TeamResult::HandedBack),
                    _ => self.recover(&mut course, worker, ended)?,
                },
                Outcome::MemberLeft => self.note_loss(&mut course)?,
                Outcome::Outgrown => tracing::info!("taking in the workers that have joined"),
                Outcome::Stopped => {}
            }
        }
    }

    fn workers(&self) -> Vec<WorkerId> {
        self.pool.able(self.job.isa).map(|(id, _)| id).collect()
    }

    fn attempt(&mut self, course: &mut Course) -> Result<Outcome, Error> {
        let Self { registry, job, .. } = *self;
        let folder = Directory::open(&registry.state.folder(job.id));
        let folder =
            folder.map_err(|error| Error::Backend(format!("its folder is unreadable: {error}")))?;
        let (members, order) = self.order(course)?;

        // What an earlier team left of a result, if it stays, is only wasted room.
        _ = folder.remove(folder::RESULT);
        _ = registry.clear_store(job.id, Some(folder::RESULT));

        tracing::info!(members = members.len(), dealing = ?course.dealing, relay = order.relay, "a team begins");
        registry.metrics.teams.inc();
        self.gate.open(&order.secret, members.len(), folder);
        let note = course.relay.as_ref().map(|cause| {
            format!(
                "the workers cannot reach each other ({cause}), so their rows go through the coordinator, \
                 which is slower; open each worker's --listen port to the others"
            )
        });
        let mut team = Team::begin(registry, job, self.pool, members, &order, note);
        let outcome = team.watch(self.pool, course.dealing == Dealing::ByThreads);

        self.gate.close();
        self.pool.tell_all(&Order::EndTeam(EndTeam {}));
        if team.has_saved {
            course.deaths_before = self.pool.deaths;
            course.pause = SHORTEST_PAUSE;
        }
        Ok(outcome)
    }

    fn order(&self, course: &Course) -> Result<(Vec<WorkerId>, BeginTeam), Error> {
        let mut workers: Vec<(WorkerId, &WorkerHandle)> = self.pool.able(self.job.isa).collect();
        match course.dealing {
            Dealing::OneWorker => {
                workers.sort_by_key(|(_, worker)| Reverse(worker.threads));
                workers.truncate(1);
            }
            Dealing::ByThreads => {}
            Dealing::ByMemory(count) => {
                workers.sort_by_key(|(_, worker)| Reverse(worker.memory));
                workers.truncate(count);
            }
        }
        let member = |(_, worker): &(WorkerId, &WorkerHandle)| Member {
            address: worker.address.clone(),
            certificate: worker.certificate.clone(),
            weight: match course.dealing {
                Dealing::ByMemory(_) => worker.memory,
                _ => worker.threads as u64,
            },
        };

        let secret = generate::<[u8; 16]>(&SystemRandom::new());
        let secret =
            secret.map_err(|_| Error::Backend("the system gives no random numbers".into()))?;
        let store = self.registry.store.as_ref();
        let (store, store_mark) = store
            .map(|(store, mark)| (store.location(), mark.clone()))
            .unwrap_or_default();
        let order = BeginTeam {
            secret: format!("{:032x}", u128::from_le_bytes(secret.expose())),
            rank: 0,
            members: workers.iter().map(member).collect(),
            relay: course.relay.is_some(),
            store,
            store_mark,
            from_files: self.from_files,
            shard_from: self.limits.shard_from,
            checkpoint_every: self.limits.checkpoint_every,
        };
        Ok((workers.into_iter().map(|(id, _)| id).collect(), order))
    }

    /// The worker that left may be the one that could not be reached.
    fn note_loss(&self, course: &mut Course) -> Result<(), Error> {
        tracing::warn!("a member has left; dealing the nodes again");
        course.relay = None;
        course.broken_teams = 0;
        if course.dealing != Dealing::OneWorker {
            course.dealing = Dealing::ByThreads;
        }
        if self.pool.deaths - course.deaths_before < FATAL_DEATHS {
            return Ok(());
        }
        Err(Error::Backend(format!(
            "{FATAL_DEATHS} workers died with no checkpoint between; their logs may say why, \
             and too little memory is the usual cause"
        )))
    }

    /// Fails if no other team could do better.
    fn recover(
        &mut self,
        course: &mut Course,
        worker: WorkerId,
        ended: Ended,
    ) -> Result<(), Error> {
        let ending = ended.ending();
        let cause = ended.cause;
        tracing::warn!(worker, ?ending, "the team has ended: {cause}");
        match ending {
            Ending::Refused => return Err(Error::Usage(cause)),
            Ending::Failed => return Err(Error::Backend(cause)),
            Ending::Unfit => self.pool.exclude(worker, &cause),
            Ending::ShortOfMemory => self.find_memory(course, ended.needed),
            Ending::Unreachable if course.relay.is_none() => course.relay = Some(cause),
            Ending::Trouble | Ending::Unreachable => {
                self.wait(
                    format!("its files or its relay to work again ({cause})"),
                    course.pause,
                );
                course.pause = LONGEST_PAUSE.min(2 * course.pause);
            }
            Ending::Lost | Ending::Done | Ending::HandedBack => {
                course.broken_teams += 1;
                if course.broken_teams >= BROKEN_TEAMS {
                    course
                        .relay
                        .get_or_insert_with(|| "their links keep breaking".into());
                }
            }
        }
        Ok(())
    }

    fn find_memory(&mut self, course: &mut Course, needed: u64) {
        let able = self.pool.able(self.job.isa);
        let mut sizes: Vec<u64> = able.map(|(_, worker)| worker.memory).collect();
        sizes.sort_by_key(|&size| Reverse(size));
        let count = sizes.len();
        let memory_of = |largest: usize| sizes.iter().take(largest).sum::<u64>();
        let memory = memory_of(count);

        // Among equal workers, a smaller team could only be shorter of memory.
        let smallest = |largest: usize| sizes.get(largest - 1).copied().unwrap_or(0);
        let above = |largest: usize| sizes.partition_point(|&size| size / 2 > smallest(largest));
        course.dealing = match course.dealing {
            Dealing::OneWorker if count > 1 => Dealing::ByThreads,
            Dealing::ByThreads if count > 1 && memory >= needed => Dealing::ByMemory(count),
            Dealing::ByMemory(last) if memory_of(above(last)) >= needed.max(1) => {
                Dealing::ByMemory(above(last))
            }
            _ => {
                let [needed, memory] = [needed, memory].map(size_text);
                let what = format!(
                    "more memory: it needs about {needed} in all, and the workers ({count}) have {memory}; \
                     add workers, or give them more"
                );
                self.wait(what, MEMORY_PAUSE);
                self.registry.set_waiting_for(self.job.id, None);
                Dealing::ByThreads
            }
        };
    }

    /// Until the pause is over, or the workers change.
    fn wait(&mut self, what: String, pause: Duration) {
        self.registry.set_waiting_for(self.job.id, Some(what));
        let workers = self.workers();
        let began = Instant::now();
        while began.elapsed() < pause && !self.job.should_stop() && self.workers() == workers {
            self.pool.idle();
        }
    }
}
