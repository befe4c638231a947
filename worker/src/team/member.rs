//! What the work of a team's member has at hand, and how it ends.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use mmsb_blobs::{Blobs, Store, may_pass};
use mmsb_pass::Isa;
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::member_news::News;
use mmsb_proto::work::{BeginTeam, Ended, Ending, MemberNews, MemberNote, MemberProgress};
use mmsb_team::Team;

use super::troubles::Troubles;
use crate::outbox::Outbox;

/// Runs on the worker's pool, in each member of the team.
pub type Work = fn(&Member) -> Result<Conclusion, Failure>;

pub enum Conclusion {
    /// With the manifest of the result.
    Done(Vec<u8>),
    /// The network is a job file in the job's folder.
    HandedBack,
}

pub enum Failure {
    /// The input or the options are at fault.
    Refused(String),
    /// With the bytes that the whole team needs.
    ShortOfMemory(u64),
    /// A file could not be read or written, which may pass.
    Trouble(String),
    Failed(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error().is_some() && may_pass(&error) {
            true => Self::Trouble(error.to_string()),
            false => Self::Failed(error.to_string()),
        }
    }
}

impl From<mmsb_team::TeamError> for Failure {
    fn from(error: mmsb_team::TeamError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<mmsb_model::Error> for Failure {
    fn from(error: mmsb_model::Error) -> Self {
        match error {
            mmsb_model::Error::Memory { needed, .. } => Self::ShortOfMemory(needed),
            error if error.is_usage() => Self::Refused(error.to_string()),
            error => Self::Failed(error.to_string()),
        }
    }
}

pub struct Member {
    pub job: String,
    /// Differs between the teams of one job.
    pub attempt: String,
    pub team: Arc<dyn Team>,
    pub isa: Isa,
    /// The most that the whole process may hold, if its operator said.
    pub memory: Option<u64>,
    pub store: Option<Store>,
    pub(super) order: BeginTeam,
    pub(super) build: &'static str,
    pub(super) on_coordinator: Arc<dyn Blobs>,
    pub(super) troubles: Troubles,
    pub(super) reporter: Reporter,
    pub(super) is_dismissed: Arc<AtomicBool>,
}

impl Member {
    /// Whether the job is a request, and not a network.
    pub fn is_from_files(&self) -> bool {
        self.order.from_files
    }

    /// A request with fewer nodes may be handed back.
    pub fn shard_from(&self) -> usize {
        self.order.shard_from as usize
    }

    /// The job's folder on the coordinator.
    pub fn on_coordinator(&self) -> Arc<dyn Blobs> {
        self.watch(Arc::clone(&self.on_coordinator))
    }

    /// The job's folder in the store, or failing that, on the coordinator.
    pub fn folder(&self) -> Arc<dyn Blobs> {
        self.watch(self.unwatched_folder())
    }

    pub(super) fn unwatched_folder(&self) -> Arc<dyn Blobs> {
        let in_store = self.store.as_ref().map(|store| store.job(&self.job));
        in_store.unwrap_or_else(|| Arc::clone(&self.on_coordinator))
    }

    /// If these fail in a way that may pass, the job waits and does not fail.
    pub fn watch(&self, blobs: Arc<dyn Blobs>) -> Arc<dyn Blobs> {
        self.troubles.watch(blobs)
    }

    /// The same for one result.
    ///
    /// # Errors
    /// The result's own.
    pub fn watched<T>(&self, result: io::Result<T>) -> io::Result<T> {
        self.troubles.note(result)
    }

    pub fn is_dismissed(&self) -> bool {
        self.is_dismissed.load(Ordering::Relaxed)
    }

    pub fn phase(&self, phase: &str) {
        tracing::info!(phase, "a phase begins");
        self.tell(News::Progress(MemberProgress {
            phase: phase.to_owned(),
            ..MemberProgress::default()
        }));
    }

    pub fn note(&self, warning: bool, text: &str) {
        let text = text.to_owned();
        self.tell(News::Note(MemberNote { warning, text }));
    }

    /// Only the first member's news is sent.
    pub(super) fn tell(&self, news: News) {
        if self.order.rank == 0 {
            self.reporter.send(news, Bytes::new());
        }
    }
}

#[derive(Clone)]
pub struct Reporter {
    pub outbox: Outbox,
    pub secret: String,
}

impl Reporter {
    pub fn send(&self, news: News, payload: Bytes) {
        let news = MemberNews {
            secret: self.secret.clone(),
            news: Some(news),
        };
        self.outbox.send_with(Report::MemberNews(news), payload);
    }

    pub fn end(&self, ending: Ending, cause: String, needed: u64, payload: Bytes) {
        let ending = ending.into();
        self.send(
            News::Ended(Ended {
                ending,
                cause,
                needed,
            }),
            payload,
        );
    }
}
