//! The bytes of an upload so far, which wait for the next call when one breaks.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use mmsb_proto::jobs::SubmitHeader;
use mmsb_proto::work::folder::{ATTACHED, INPUT};
use ring::digest::{Context, SHA256};
use tempfile::TempDir;
use tokio::sync::watch;

/// As long as a client tries again.
const KEPT_FOR: Duration = Duration::from_secs(600);
/// Any further upload cannot be resumed.
const MOST_KEPT: usize = 64;

pub struct Partial {
    pub header: SubmitHeader,
    pub staged: TempDir,
    pub received: u64,
    /// Not a CRC: a job file ends with its own, which makes that of every whole file the same.
    digest: Context,
    last_piece: Instant,
}

impl Partial {
    pub fn new(header: SubmitHeader, staged: TempDir) -> Self {
        let mut digest = Context::new(&SHA256);
        digest.update(&header.request);
        Self {
            header,
            staged,
            received: 0,
            digest,
            last_piece: Instant::now(),
        }
    }

    pub fn path(&self) -> PathBuf {
        let is_network = self.header.request.is_empty();
        self.staged
            .path()
            .join(if is_network { INPUT } else { ATTACHED })
    }

    /// At the place of the next piece, over whatever a failed write left.
    pub fn open(&self) -> io::Result<File> {
        let mut file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(self.path())?;
        file.seek(SeekFrom::Start(self.received))?;
        Ok(file)
    }

    pub fn append(&mut self, file: &mut File, piece: &[u8]) -> io::Result<()> {
        file.write_all(piece)?;
        self.digest.update(piece);
        self.received += piece.len() as u64;
        self.last_piece = Instant::now();
        Ok(())
    }

    /// Of any request, and the pieces.
    pub fn digest(&self) -> String {
        let digest = self.digest.clone().finish();
        digest
            .as_ref()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect()
    }
}

/// One upload, over all of its calls.
#[derive(Default)]
pub struct Transfer {
    pub partial: tokio::sync::Mutex<Option<Partial>>,
    /// Changes with each call. The one before may not yet know that its connection is gone.
    pub calls: watch::Sender<()>,
}

#[derive(Default)]
pub struct Transfers(Mutex<HashMap<String, Arc<Transfer>>>);

impl Transfers {
    fn by_name(&self) -> MutexGuard<'_, HashMap<String, Arc<Transfer>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One with no name ends with its call.
    pub fn named(&self, name: &str) -> Arc<Transfer> {
        self.forget_stale();
        let mut by_name = self.by_name();
        let is_kept = by_name.contains_key(name) || by_name.len() < MOST_KEPT;
        match is_kept && !name.is_empty() {
            true => by_name.entry(name.to_owned()).or_default().clone(),
            false => Arc::default(),
        }
    }

    pub fn forget_stale(&self) {
        let is_fresh = |partial: &Partial| partial.last_piece.elapsed() < KEPT_FOR;
        self.by_name().retain(|_, transfer| {
            let partial = transfer.partial.try_lock();
            Arc::strong_count(transfer) > 1
                || partial.is_ok_and(|held| held.as_ref().is_some_and(is_fresh))
        });
    }
}
