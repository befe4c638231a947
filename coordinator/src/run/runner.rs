//! Takes each job in turn: loads it, fits it on the workers, and stores how it ended.

use std::fs::{self, File};
use std::io::BufReader;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_graph::{Network, Part};
use mmsb_model::{Fit, Needs, Options, Problem, check_part};
use mmsb_proto::work::folder::{HANDED_BACK, INPUT, REQUEST};
use mmsb_service::{panic_text, release_freed_memory};
use tonic::Status;

use super::backend::Cluster;
use super::checkpoint_writer::CheckpointWriter;
use super::halt::Halt;
use super::monitor::JobMonitor;
use super::team_job::{Dealing, TeamJob, TeamResult};
use super::worker_pool::WorkerPool;
use crate::jobs::{JobRegistry, Obstacle, RunningJob};
use crate::ledger::FATAL_DEATHS;
use crate::link::Event;
use crate::settings::Limits;
use crate::state::{Checkpoints, JobNote, MANIFEST, MODEL, Stage, durable};
use crate::teams::Gate;

/// A job that is set aside so many times by workers that then stay away is taken to kill them.
const FATAL_CASUALTIES: usize = 3;

/// How often a result is written again while the disk is full.
const WRITE_RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// A job with this many links is shared among all workers, however few its nodes.
const SHARDED_LINKS: usize = 10_000_000;

enum Fitted {
    /// By the coordinator, with its workers' help.
    Whole(Arc<Problem>, Box<Fit>),
    /// By a team, which wrote the pieces that this manifest lists.
    InPieces(Bytes),
}

type FitResult = Result<Fitted, Halt>;

/// Returns once the registry is closing.
pub fn run_jobs(
    registry: &Arc<JobRegistry>,
    gate: &Gate,
    events: mpsc::Receiver<Event>,
    limits: Limits,
    build: &'static str,
) {
    let mut runner = Runner {
        registry,
        gate,
        pool: WorkerPool::new(events, registry.clone()),
        limits,
        build,
    };

    while !registry.is_closing() {
        match registry.start_next() {
            Some(job) => runner.run(&job),
            None => runner.pool.idle(),
        }
    }
}

struct Runner<'a> {
    registry: &'a JobRegistry,
    gate: &'a Gate,
    pool: WorkerPool,
    limits: Limits,
    build: &'static str,
}

impl Runner<'_> {
    fn run(&mut self, job: &RunningJob) {
        let span = tracing::error_span!("job", id = %job.id);
        let _entered = span.enter();
        tracing::info!(isa = %job.isa, "running");
        self.pool.begin_job(job.id, job.isa);

        // Running on one of rayon's own threads saves a wake-up for each step of each update.
        let fit = || rayon::scope(|_| span.in_scope(|| self.fit(job)));
        let result = catch_unwind(AssertUnwindSafe(fit));
        let result = result.unwrap_or_else(|panic| Err(Halt::fails(panic_text(&*panic))));

        self.pool.end_job();
        self.registry.metrics.pairs_per_second.set(0.0);
        let obstacle = self.conclude(job, result);

        self.registry.release(job.id, obstacle);
        release_freed_memory();
    }

    fn fit(&mut self, job: &RunningJob) -> FitResult {
        if job.casualties >= FATAL_CASUALTIES {
            return Err(Halt::fails(format!(
                "{} workers died on it with no checkpoint between; their logs may say why, \
                 and too little memory is the usual cause",
                FATAL_CASUALTIES * usize::from(FATAL_DEATHS)
            )));
        }

        let folder = self.registry.state.folder(job.id);
        if !fs::exists(folder.join(INPUT))? && fs::exists(folder.join(REQUEST))? {
            match self.by_team(job, true).run(Dealing::ByThreads)? {
                TeamResult::Done(manifest) => return Ok(Fitted::InPieces(manifest)),
                TeamResult::HandedBack => fs::rename(folder.join(HANDED_BACK), folder.join(INPUT))?,
            }
        }

        let input = File::open(folder.join(INPUT))?;
        let (network, options) = mmsb_store::read_job(BufReader::new(input))?;
        let is_large =
            network.nodes() as u64 >= self.limits.shard_from || network.edges() >= SHARDED_LINKS;
        let dealing = match check_part(Part::whole(&network), &options)? {
            Needs::Team | Needs::Either if is_large => Dealing::ByThreads,
            Needs::Team => Dealing::OneWorker,
            // A comparison of several K has runs enough for all workers.
            Needs::Either if options.select.is_none() => Dealing::OneWorker,
            Needs::Either | Needs::OnePlace => return self.fit_here(job, network, &options),
        };
        drop((network, options));
        release_freed_memory();
        match self.by_team(job, false).run(dealing)? {
            TeamResult::Done(manifest) => Ok(Fitted::InPieces(manifest)),
            TeamResult::HandedBack => Err(Halt::fails("its workers handed it back")),
        }
    }

    fn by_team<'b>(&'b mut self, job: &'b RunningJob, from_files: bool) -> TeamJob<'b> {
        TeamJob {
            registry: self.registry,
            gate: self.gate,
            pool: &mut self.pool,
            job,
            limits: self.limits,
            from_files,
        }
    }

    /// Lends out tiles and whole runs.
    fn fit_here(&mut self, job: &RunningJob, network: Network, options: &Options) -> FitResult {
        let registry = self.registry;
        let isa = job.isa;
        let folder = registry.state.folder(job.id);
        let problem = Arc::new(Problem::new(Arc::new(network)));

        if !isa.is_available() {
            let note = JobNote {
                warning: false,
                text: format!(
                    "the coordinator lacks {isa}, so the last digits may differ from a local fit's"
                ),
            };
            registry.add_note(job.id, note);
        }

        // A fit resumed from other arithmetic would match neither's result.
        let version = format!("{} {isa}", self.build);
        let checkpoints = Checkpoints::new(folder, &version);
        let interval = self.limits.checkpoint_every;

        let (fit, trouble) = std::thread::scope(|scope| {
            let monitor = JobMonitor {
                registry,
                job,
                checkpoints: &checkpoints,
                writer: CheckpointWriter::spawn(scope, registry, job.id, &checkpoints, interval),
                trouble: OnceLock::new(),
            };
            let metrics = &registry.metrics;
            let memory = self.limits.memory.bytes();
            let cluster = Cluster::new(&mut self.pool, job, metrics, problem.network(), memory);
            let fit = mmsb_model::fit(&problem, options, &cluster, &monitor);
            (fit, monitor.trouble.into_inner())
        });

        // A fit that was stopped returns the best that it had, which is not the job's result.
        if job.should_stop() {
            let halt = trouble.map(Halt::from).or(self.pool.halt.take());
            return Err(halt.unwrap_or(Halt::Stopped));
        }
        Ok(Fitted::Whole(problem, Box::new(fit?)))
    }

    /// Stores how the job ended, or returns what it waits for. While the disk is full the result is kept in
    /// memory, and the write is tried again.
    fn conclude(&mut self, job: &RunningJob, result: FitResult) -> Option<Obstacle> {
        let ending = match result {
            Ok(fitted) => Ok(fitted),
            Err(Halt::Fails { error, bad_input }) => Err(Stage::Failed { error, bad_input }),
            Err(Halt::Stopped) => return None,
            Err(Halt::Waits(obstacle)) => {
                tracing::warn!("set aside, to wait for {}", obstacle.what);
                self.registry.metrics.setbacks.inc();
                return Some(obstacle);
            }
        };

        // The checkpoints stay, in case the coordinator is restarted to give it a larger disk.
        while let Err(failure) = self.store(job, &ending) {
            self.registry
                .hold_result(job.id, Obstacle::files(failure.message()));
            let retry_at = Instant::now() + WRITE_RETRY_INTERVAL;
            while Instant::now() < retry_at {
                if job.should_stop() {
                    return None;
                }
                self.pool.idle();
            }
        }
        None
    }

    fn store(&self, job: &RunningJob, ending: &Result<Fitted, Stage>) -> Result<(), Status> {
        let folder = self.registry.state.folder(job.id);
        let written = match ending {
            Ok(Fitted::Whole(problem, fit)) => durable::replace(&folder, MODEL, |file| {
                mmsb_store::write_model(file, problem.network(), fit)
            }),
            Ok(Fitted::InPieces(manifest)) => {
                durable::replace(&folder, MANIFEST, |file| file.write_all(manifest))
            }
            Err(failed) => return self.registry.end(job.id, failed.clone()),
        };
        written.map_err(|error| self.registry.write_failure("the result", &error))?;
        self.registry.end(job.id, Stage::Done)
    }
}
