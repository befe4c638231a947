//! The thread that runs jobs, one at a time.

mod backend;
mod crew;
mod keeper;
mod layout;
mod monitor;

use std::fs::File;
use std::io::{self, BufReader};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use mmsb_model::{CHECKPOINT_VERSION, Error, Fit, Problem};
use mmsb_proto::RELEASE;
use mmsb_service::{panic_text, release_freed_memory};
use tonic::Status;

use crate::Limits;
use crate::jobs::{Board, Start};
use crate::link::Event;
use crate::state::{Checkpoints, INPUT, MODEL, Remark, Stage, durable};
use backend::Cluster;
use crew::Crew;
use keeper::Keeper;
use monitor::JobMonitor;

const RETRY_WRITE_AFTER: Duration = Duration::from_secs(2);

/// Returns once the board is closing.
pub fn run_jobs(board: &Arc<Board>, events: mpsc::Receiver<Event>, limits: Limits) {
    let mut crew = Crew::new(events, board.clone());
    while !board.is_closing() {
        let Some(start) = board.start_next(|preferred| crew.choose_isa(preferred)) else {
            crew.idle();
            continue;
        };
        let span = tracing::error_span!("job", id = %start.id);
        let _entered = span.enter();
        tracing::info!(isa = %start.isa, "running");
        crew.begin_job(start.id, start.isa);
        // Running on the pool itself saves a wake-up for each step of each update.
        let on_pool = || rayon::scope(|_| span.in_scope(|| fit(board, &mut crew, &start, limits)));
        let result = catch_unwind(AssertUnwindSafe(on_pool));
        crew.end_job();
        board.metrics.pairs_per_second.set(0.0);
        conclude(
            board,
            &mut crew,
            &start,
            result.unwrap_or_else(|panic| Err(Error::Backend(panic_text(&*panic)))),
        );
        board.release(start.id);
        release_freed_memory();
    }
}

fn fit(
    board: &Board,
    crew: &mut Crew,
    start: &Start,
    limits: Limits,
) -> Result<(Arc<Problem>, Fit), Error> {
    let folder = board.state.folder(start.id);
    let unreadable = |cause: &dyn std::fmt::Display| {
        Error::Backend(format!("its stored input is unreadable: {cause}"))
    };
    let input = File::open(folder.join(INPUT)).map_err(|error| unreadable(&error))?;
    let (network, options) =
        mmsb_store::read_job(BufReader::new(input)).map_err(|error| unreadable(&error))?;
    let problem = Arc::new(Problem::new(Arc::new(network)));
    if !start.isa.is_available() {
        let text = format!(
            "the coordinator lacks {}, so the last digits may differ from a local fit's",
            start.isa
        );
        board.remark(
            start.id,
            Remark {
                warning: false,
                text,
            },
        );
    }
    // A fit resumed from other arithmetic would match neither's result.
    let checkpoints = Checkpoints::new(
        folder,
        &format!("{CHECKPOINT_VERSION} {RELEASE} {}", start.isa),
    );
    let fit = std::thread::scope(|scope| {
        let keeper = Keeper::spawn(
            scope,
            board,
            start.id,
            &checkpoints,
            limits.checkpoint_every,
        );
        let monitor = JobMonitor {
            board,
            start,
            memory: limits.memory.bytes(),
            keeper,
        };
        mmsb_model::fit(
            &problem,
            &options,
            &Cluster::new(crew, start, &board.metrics, problem.network()),
            &monitor,
        )
    })?;
    Ok((problem, fit))
}

/// Stores how the job ended. While the disk is full the result is kept in memory, and the write is tried again.
fn conclude(
    board: &Board,
    crew: &mut Crew,
    start: &Start,
    result: Result<(Arc<Problem>, Fit), Error>,
) {
    let store = || -> Result<(), Status> {
        let stage = match &result {
            Ok((problem, fit)) => {
                let write = |file: &mut dyn io::Write| {
                    mmsb_store::write_model(file, problem.network(), fit)
                };
                let stored = durable::replace(&board.state.folder(start.id), MODEL, write);
                stored.map_err(|error| board.write_failure("the result", &error))?;
                Stage::Done
            }
            Err(error) => Stage::Failed {
                error: error.to_string(),
                bad_input: error.is_usage(),
            },
        };
        board.end(start.id, stage)
    };
    // A fit that was stopped returns the best that it had, which is not the job's result.
    while !start.stop.load(Ordering::SeqCst) {
        let Err(failure) = store() else { return };
        board.set_obstacle(start.id, format!("room on disk ({})", failure.message()));
        // The checkpoints stay, in case the coordinator is restarted to give it a larger disk.
        let retry_at = Instant::now() + RETRY_WRITE_AFTER;
        while Instant::now() < retry_at && !start.stop.load(Ordering::SeqCst) {
            crew.idle();
        }
    }
}
