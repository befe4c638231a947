//! Runs a job by one team after another, until one ends it. Each goes on from the last checkpoint.

use std::cmp::Reverse;

use bytes::Bytes;
use mmsb_blobs::{Blobs, Directory};
use mmsb_model::size_text;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{BeginTeam, EndTeam, Ended, Ending, Member, folder};
use ring::rand::{SystemRandom, generate};

use super::halt::Halt;
use super::team::{Outcome, Team};
use super::worker_pool::WorkerPool;
use crate::jobs::{JobRegistry, Obstacle, RunningJob};
use crate::ledger::{FATAL_DEATHS, WorkerId};
use crate::link::WorkerHandle;
use crate::settings::Limits;
use crate::teams::Gate;

/// After so many teams whose links broke while all workers lived, parcels go through the coordinator.
const BROKEN_TEAMS: usize = 3;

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
    /// The teams that lost a member since the last checkpoint.
    losses: u8,
}

impl Course {
    /// If parcels go through the coordinator already, there is nothing more to try.
    fn begin_relay(&mut self, cause: String) -> Result<(), Halt> {
        if self.relay.is_some() {
            return Err(Halt::Waits(Obstacle::connections(format!(
                "even through the coordinator, {cause}"
            ))));
        }
        self.relay = Some(cause);
        Ok(())
    }
}

impl TeamJob<'_> {
    pub fn run(&mut self, dealing: Dealing) -> Result<TeamResult, Halt> {
        let mut course = Course {
            dealing,
            relay: None,
            broken_teams: 0,
            losses: 0,
        };
        loop {
            if self.job.should_stop() {
                return Err(Halt::Stopped);
            }
            if let Some(halt) = self.pool.halt.take() {
                return Err(halt);
            }
            if self.pool.able(self.job.isa).next().is_none() {
                self.pool.idle();
                continue;
            }

            match self.attempt(&mut course)? {
                Outcome::Ended(worker, ended, payload) => match ended.ending() {
                    Ending::Done => return Ok(TeamResult::Done(payload)),
                    Ending::HandedBack => return Ok(TeamResult::HandedBack),
                    _ => self.recover(&mut course, worker, ended)?,
                },
                Outcome::MemberLeft(worker) => self.note_loss(&mut course, worker),
                Outcome::Outgrown => tracing::info!("taking in the workers that have joined"),
                Outcome::Stopped => {}
            }
        }
    }

    fn attempt(&mut self, course: &mut Course) -> Result<Outcome, Halt> {
        let Self { registry, job, .. } = *self;
        let folder = Directory::open(&registry.state.folder(job.id))?;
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
            course.losses = 0;
        }
        Ok(outcome)
    }

    fn order(&self, course: &Course) -> Result<(Vec<WorkerId>, BeginTeam), Halt> {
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
        let secret = secret.map_err(|_| Halt::fails("the system gives no random numbers"))?;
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
            waits_for_checkpoints: self.job.waits_for_checkpoints,
        };
        Ok((workers.into_iter().map(|(id, _)| id).collect(), order))
    }

    /// The worker that left may be the one that could not be reached.
    fn note_loss(&mut self, course: &mut Course, worker: WorkerId) {
        tracing::warn!("a member has left; dealing the nodes again");
        course.relay = None;
        course.broken_teams = 0;
        if course.dealing != Dealing::OneWorker {
            course.dealing = Dealing::ByThreads;
        }

        course.losses += u8::from(self.pool.was_lost(worker));
        if course.losses >= FATAL_DEATHS {
            self.pool.halt_after_losses(worker);
        }
    }

    /// Halts if no other team could do better now.
    fn recover(&mut self, course: &mut Course, worker: WorkerId, ended: Ended) -> Result<(), Halt> {
        let ending = ended.ending();
        let cause = ended.cause;
        tracing::warn!(worker, ?ending, "the team has ended: {cause}");
        match ending {
            Ending::Refused => {
                return Err(Halt::Fails {
                    error: cause,
                    bad_input: true,
                });
            }
            Ending::Failed => return Err(Halt::fails(cause)),
            Ending::Trouble => return Err(Halt::Waits(Obstacle::files(cause))),
            Ending::Unfit => self.pool.exclude(worker, &cause, ending),
            Ending::ShortOfMemory => {
                course.dealing = self.find_memory(course.dealing, ended.needed)?
            }
            Ending::Unreachable => course.begin_relay(cause)?,
            Ending::Lost | Ending::Done | Ending::HandedBack => {
                course.broken_teams += 1;
                if course.broken_teams.is_multiple_of(BROKEN_TEAMS) {
                    course.begin_relay("their links keep breaking".into())?;
                }
            }
        }
        Ok(())
    }

    /// The dealing to try after this one.
    fn find_memory(&self, dealing: Dealing, needed: u64) -> Result<Dealing, Halt> {
        let able = self.pool.able(self.job.isa);
        let mut sizes: Vec<u64> = able.map(|(_, worker)| worker.memory).collect();
        sizes.sort_by_key(|&size| Reverse(size));
        let count = sizes.len();
        let memory_of = |largest: usize| sizes.iter().take(largest).sum::<u64>();
        let memory = memory_of(count);

        // Among equal workers, a smaller team could only be shorter of memory.
        let smallest = |largest: usize| sizes.get(largest - 1).copied().unwrap_or(0);
        let above = |largest: usize| sizes.partition_point(|&size| size / 2 > smallest(largest));
        Ok(match dealing {
            Dealing::OneWorker if count > 1 => Dealing::ByThreads,
            Dealing::ByThreads if count > 1 && memory >= needed => Dealing::ByMemory(count),
            Dealing::ByMemory(last) if memory_of(above(last)) >= needed.max(1) => {
                Dealing::ByMemory(above(last))
            }
            _ => {
                let [needed, memory] = [needed, memory].map(size_text);
                return Err(Halt::Waits(Obstacle::memory(format!(
                    "it needs about {needed} in all, and the workers ({count}) have {memory}"
                ))));
            }
        })
    }
}
