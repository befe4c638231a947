//! A member's life: it links to the others, does its work on the pool, and says how that ended.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use mmsb_blobs::Store;
use mmsb_pass::Isa;
use mmsb_proto::Access;
use mmsb_proto::parcel::LARGEST_PAYLOAD;
use mmsb_proto::work::job_files_client::JobFilesClient;
use mmsb_proto::work::member_news::News;
use mmsb_proto::work::{BeginTeam, Connected, Ending};
use mmsb_service::{Memory, panic_text, release_freed_memory};
use mmsb_team::{Solo, Team};
use rayon::ThreadPool;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tracing::{Instrument, Span};

use super::job_files::JobFiles;
use super::links::{Linked, connect};
use super::member::{Conclusion, Failure, Member, Reporter, Work};
use super::port::{Arrival, PeerPort};
use super::troubles::Troubles;
use crate::metrics::Metrics;
use crate::outbox::Outbox;

/// All that a member begins with.
pub struct Enlistment {
    pub job: String,
    pub isa: Isa,
    pub order: BeginTeam,
    pub build: &'static str,
    pub access: Access,
    pub memory: Memory,
    pub work: Work,
    pub pool: Arc<ThreadPool>,
    pub seat: Arc<Mutex<()>>,
    pub outbox: Outbox,
    pub metrics: Metrics,
}

/// Dropping this cuts the member's links, and its work ends at its next step.
pub struct Membership {
    links: JoinHandle<()>,
    is_dismissed: Arc<AtomicBool>,
}

impl Drop for Membership {
    fn drop(&mut self) {
        self.is_dismissed.store(true, Ordering::Relaxed);
        self.links.abort();
    }
}

/// An ending, its cause, and the bytes of memory that are needed.
type Stop = (Ending, String, u64);

impl Enlistment {
    pub fn begin(self, port: &PeerPort) -> Membership {
        let order = &self.order;
        let span = tracing::error_span!("job", id = %self.job);
        tracing::info!(parent: &span, rank = order.rank, members = order.members.len(), "joining a team");
        self.metrics.teams.inc();

        let arrivals = port.expect(&order.secret, order.rank, order.members.len());
        let is_dismissed = Arc::new(AtomicBool::new(false));
        let life = self.live(arrivals, Arc::clone(&is_dismissed));
        Membership {
            links: tokio::spawn(life.instrument(span)),
            is_dismissed,
        }
    }

    fn reporter(&self) -> Reporter {
        Reporter {
            outbox: self.outbox.clone(),
            secret: self.order.secret.clone(),
        }
    }

    async fn live(self, arrivals: mpsc::Receiver<Arrival>, is_dismissed: Arc<AtomicBool>) {
        let reporter = self.reporter();
        let sent_bytes = self.metrics.peer_bytes.clone();
        let (team, links) = match connect(&self.access, &self.order, arrivals, sent_bytes).await {
            Ok(connected) => connected,
            Err(cause) => return reporter.end(Ending::Unreachable, cause, 0, Bytes::new()),
        };

        // A parcel that this worker could not hold can only be a fault.
        let limit = self.memory.bytes().unwrap_or(0).max(LARGEST_PAYLOAD as u64);
        let (span, runtime) = (Span::current(), Handle::current());
        tokio::task::spawn_blocking(move || {
            let _entered = span.enter();
            let _seat = self.seat.lock().unwrap_or_else(PoisonError::into_inner);
            let result = self.serve(team, runtime, is_dismissed);
            release_freed_memory();
            match result {
                Ok(Conclusion::Done(manifest)) => {
                    reporter.end(Ending::Done, String::new(), 0, manifest.into())
                }
                Ok(Conclusion::HandedBack) => {
                    reporter.end(Ending::HandedBack, String::new(), 0, Bytes::new())
                }
                Err((ending, cause, needed)) => {
                    tracing::info!(?ending, "leaving the team: {cause}");
                    reporter.end(ending, cause, needed, Bytes::new());
                }
            }
        });
        links.run(limit).await;
    }

    fn store(&self) -> Result<Option<Store>, Stop> {
        let BeginTeam {
            store, store_mark, ..
        } = &self.order;
        let opened = (!store.is_empty()).then(|| Store::open_marked(store, store_mark));
        opened.transpose().map_err(|error| {
            let is_lasting = matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::InvalidInput
            );
            let ending = if is_lasting {
                Ending::Unfit
            } else {
                Ending::Trouble
            };
            (
                ending,
                format!("it cannot use the store {store}: {error}"),
                0,
            )
        })
    }

    fn serve(
        &self,
        linked: Linked,
        runtime: Handle,
        is_dismissed: Arc<AtomicBool>,
    ) -> Result<Conclusion, Stop> {
        let connection = self.access.connection();
        let connection = connection.map_err(|error| (Ending::Trouble, error.to_string(), 0))?;
        let linked = Arc::new(linked);
        let team: Arc<dyn Team> = if linked.size() == 1 {
            Arc::new(Solo)
        } else {
            linked.clone()
        };
        let secret = &self.order.secret;

        let member = Member {
            job: self.job.clone(),
            attempt: format!("{:08x}", crc32fast::hash(secret.as_bytes())),
            team,
            isa: self.isa,
            memory: self.memory.given(),
            store: self.store()?,
            order: self.order.clone(),
            build: self.build,
            on_coordinator: Arc::new(JobFiles {
                client: JobFilesClient::new(connection),
                secret: secret.clone(),
                runtime,
            }),
            troubles: Troubles::default(),
            reporter: self.reporter(),
            is_dismissed,
        };

        let span = Span::current();
        let work = || {
            member.team.any(false)?;
            member.tell(News::Connected(Connected {}));
            span.in_scope(|| (self.work)(&member))
        };
        let result = catch_unwind(AssertUnwindSafe(|| self.pool.install(work)));
        let result = result.unwrap_or_else(|panic| Err(Failure::Failed(panic_text(&*panic))));

        result.map_err(|failure| match (failure, member.troubles.first()) {
            (_, Some(trouble)) => (Ending::Trouble, trouble.clone(), 0),
            _ if linked.is_broken() || member.is_dismissed() => {
                (Ending::Lost, "a member is lost".into(), 0)
            }
            (Failure::Refused(cause), _) => (Ending::Refused, cause, 0),
            (Failure::Trouble(cause), _) => (Ending::Trouble, cause, 0),
            (Failure::Failed(cause), _) => (Ending::Failed, cause, 0),
            (Failure::ShortOfMemory(needed), _) => (
                Ending::ShortOfMemory,
                "it is short of memory".into(),
                needed,
            ),
        })
    }
}
