//! Takes each job in turn: loads it, fits it on the workers, and stores how it ended.

use std::fs::{self, File};
use std::io::BufReader;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use mmsb_graph::{Network, Part};
use mmsb_model::{CHECKPOINT_VERSION, Error, Fit, Needs, Options, Problem, check_part};
use mmsb_proto::RELEASE;
use mmsb_proto::jobs::State;
use mmsb_proto::work::folder::{CHECKPOINTS, HANDED_BACK, INPUT, REQUEST, SCRATCH};
use mmsb_service::{panic_text, release_freed_memory};
use mmsb_store::StoreError;
use tonic::Status;

use super::backend::Cluster;
use super::checkpoint_writer::CheckpointWriter;
use super::monitor::JobMonitor;
use super::team_job::{Dealing, TeamJob, TeamResult};
use super::worker_pool::WorkerPool;
use crate::jobs::{JobRegistry, RunningJob};
use crate::link::Event;
use crate::settings::Limits;
use crate::state::{Checkpoints, JobNote, MANIFEST, MODEL, Stage, durable};
use crate::teams::Gate;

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

type FitResult = Result<Fitted, Error>;

/// Returns once the registry is closing.
pub fn run_jobs(
    registry: &Arc<JobRegistry>,
    gate: &Gate,
    events: mpsc::Receiver<Event>,
    limits: Limits,
) {
    let mut runner = Runner {
        registry,
        gate,
        pool: WorkerPool::new(events, registry.clone()),
        limits,
    };

    while !registry.is_closing() {
        match registry.start_next(|preferred| runner.pool.choose_isa(preferred)) {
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
}

impl Runner<'_> {
    fn run(&mut self, job: &RunningJob) {
        let span = tracing::error_span!("job", id = %job.id);
        let _entered = span.enter();
        tracing::info!(isa = %job.isa, "running");
        self.pool.begin_job(job.id, job.isa);

        // Running on one of rayon's own threads saves a wake-up for each step of each update.
        let fit = || rayon::scope(|_| span.in_scope(|| self.fit(job)));
        let result = match catch_unwind(AssertUnwindSafe(fit)) {
            Ok(result) => result,
            Err(panic) => Err(Error::Backend(panic_text(&*panic))),
        };

        self.pool.end_job();
        self.registry.metrics.pairs_per_second.set(0.0);
        self.conclude(job, result);
        self.tidy_store(job);

        self.registry.release(job.id);
        release_freed_memory();
    }

    fn fit(&mut self, job: &RunningJob) -> FitResult {
        let folder = self.registry.state.folder(job.id);
        let unreadable =
            |cause: StoreError| Error::Backend(format!("its stored input is unreadable: {cause}"));
        if !folder.join(INPUT).exists() && folder.join(REQUEST).exists() {
            match self.by_team(job, true).run(Dealing::ByThreads)? {
                TeamResult::Done(manifest) => return Ok(Fitted::InPieces(manifest)),
                TeamResult::HandedBack => fs::rename(folder.join(HANDED_BACK), folder.join(INPUT))
                    .map_err(|cause| unreadable(cause.into()))?,
            }
        }

        let (network, options) = read_input(&folder).map_err(unreadable)?;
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
            TeamResult::HandedBack => Err(Error::Backend("its workers handed it back".into())),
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

    /// Removes what a job that has ended no longer needs. What cannot be removed is only wasted room.
    fn tidy_store(&self, job: &RunningJob) {
        let clear = |folder: Option<&str>| _ = self.registry.clear_store(job.id, folder);
        match self.registry.describe(job.id).map(|status| status.state()) {
            Ok(State::Done) => [CHECKPOINTS, SCRATCH].map(Some).into_iter().for_each(clear),
            Ok(State::Queued | State::Running) => {}
            _ => clear(None),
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
        let version = format!("{CHECKPOINT_VERSION} {RELEASE} {isa}");
        let checkpoints = Checkpoints::new(folder, &version);
        let interval = self.limits.checkpoint_every;

        let fit = std::thread::scope(|scope| {
            let monitor = JobMonitor {
                registry,
                job,
                checkpoints: &checkpoints,
                writer: CheckpointWriter::spawn(scope, registry, job.id, &checkpoints, interval),
            };
            let metrics = &registry.metrics;
            let memory = self.limits.memory.bytes();
            let cluster = Cluster::new(&mut self.pool, job, metrics, problem.network(), memory);
            mmsb_model::fit(&problem, options, &cluster, &monitor)
        })?;
        Ok(Fitted::Whole(problem, Box::new(fit)))
    }

    /// Stores how the job ended. While the disk is full the result is kept in memory, and the write is tried again.
    fn conclude(&mut self, job: &RunningJob, result: FitResult) {
        // A fit that was stopped returns the best that it had, which is not the job's result.
        while !job.should_stop() {
            let Err(failure) = self.store(job, &result) else {
                return;
            };
            let what = format!("room on disk ({})", failure.message());
            self.registry.set_waiting_for(job.id, Some(what));

            // The checkpoints stay, in case the coordinator is restarted to give it a larger disk.
            let retry_at = Instant::now() + WRITE_RETRY_INTERVAL;
            while Instant::now() < retry_at && !job.should_stop() {
                self.pool.idle();
            }
        }
    }

    fn store(&self, job: &RunningJob, result: &FitResult) -> Result<(), Status> {
        let stage = match result {
            Ok(fitted) => {
                let folder = self.registry.state.folder(job.id);
                let written = match fitted {
                    Fitted::Whole(problem, fit) => durable::replace(&folder, MODEL, |file| {
                        mmsb_store::write_model(file, problem.network(), fit)
                    }),
                    Fitted::InPieces(manifest) => {
                        durable::replace(&folder, MANIFEST, |file| file.write_all(manifest))
                    }
                };
                written.map_err(|error| self.registry.write_failure("the result", &error))?;
                Stage::Done
            }
            Err(error) => Stage::Failed {
                error: error.to_string(),
                bad_input: error.is_usage(),
            },
        };
        self.registry.end(job.id, stage)
    }
}

fn read_input(folder: &Path) -> Result<(Network, Options), StoreError> {
    let file = File::open(folder.join(INPUT))?;
    mmsb_store::read_job(BufReader::new(file))
}
