//! Receives a job: streamed to disk within the limits, then read back and checked before it is queued.

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use mmsb_proto::jobs::{SubmitHeader, SubmitRequest};
use ring::digest::{Context, SHA256};
use tokio::sync::{Mutex, Semaphore};
use tokio::task::block_in_place;
use tonic::{Status, Streaming};

use super::Board;
use crate::Limits;
use crate::link::printable;
use crate::state::{INPUT, JobId, Record};

const AT_ONCE: usize = 16;
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const LONGEST_TEXT: usize = 200;

pub struct Uploads {
    limits: Limits,
    slots: Semaphore,
    /// Checking a job loads its network, so one is checked at a time.
    checking: Mutex<()>,
}

impl Uploads {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            slots: Semaphore::new(AT_ONCE),
            checking: Mutex::new(()),
        }
    }

    pub async fn receive(
        &self,
        board: &Board,
        mut stream: Streaming<SubmitRequest>,
    ) -> Result<JobId, Status> {
        let busy =
            |_| Status::unavailable(format!("the coordinator is receiving {AT_ONCE} other jobs"));
        let _slot = self.slots.try_acquire().map_err(busy)?;
        let Some(SubmitRequest {
            header: Some(header),
            mut piece,
        }) = next(&mut stream).await?
        else {
            return Err(Status::invalid_argument(
                "a submission must start with its header",
            ));
        };
        let mut record = self.read_header(&header)?;
        board.check_in(&record.key)?;
        let unwritable = |error| board.write_failure("the job", &error);
        let staged = board.state.stage().map_err(unwritable)?;
        let input = staged.path().join(INPUT);
        let mut file = File::create(&input).map_err(unwritable)?;
        // Not a CRC: a job file ends with its own, which makes that of every whole file the same.
        let mut digest = Context::new(&SHA256);
        let mut due = header.size;
        loop {
            let too_long = || Status::invalid_argument("the job is longer than its header says");
            due = due.checked_sub(piece.len() as u64).ok_or_else(too_long)?;
            digest.update(&piece);
            block_in_place(|| file.write_all(&piece)).map_err(unwritable)?;
            let Some(message) = next(&mut stream).await? else {
                break;
            };
            piece = message.piece;
        }
        if due > 0 {
            return Err(Status::invalid_argument(
                "the job is shorter than its header says",
            ));
        }
        record.digest = digest
            .finish()
            .as_ref()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let _checking = self.checking.lock().await;
        block_in_place(|| {
            file.sync_all().map_err(unwritable)?;
            (record.nodes, record.edges) = check(&input)?;
            board.admit(staged, record)
        })
    }

    fn read_header(&self, header: &SubmitHeader) -> Result<Record, Status> {
        if header.size > self.limits.upload_bytes {
            let (size, limit) = (header.size, self.limits.upload_bytes);
            let message = format!(
                "the job is {size} bytes, and the coordinator takes at most {limit} (--max-upload)"
            );
            return Err(Status::resource_exhausted(message));
        }
        // Reading a job takes up to twice its size.
        if let Some(memory) = self
            .limits
            .memory
            .bytes()
            .filter(|&memory| header.size > memory / 2)
        {
            let message = format!(
                "the job is {} bytes, too large for the coordinator's {memory} of memory",
                header.size
            );
            return Err(Status::resource_exhausted(message));
        }
        if header
            .key
            .len()
            .max(header.name.len())
            .max(header.isa.len())
            > LONGEST_TEXT
        {
            return Err(Status::invalid_argument(format!(
                "a job's key and name have at most {LONGEST_TEXT} bytes"
            )));
        }
        let isa = (!header.isa.is_empty())
            .then(|| header.isa.parse())
            .transpose()
            .map_err(Status::invalid_argument)?;
        Ok(Record {
            key: header.key.clone(),
            name: printable(&header.name, LONGEST_TEXT),
            submitted: SystemTime::UNIX_EPOCH
                .elapsed()
                .map_or(0, |since| since.as_secs()),
            isa,
            pinned: header.isa_required && isa.is_some(),
            ..Record::default()
        })
    }
}

async fn next(stream: &mut Streaming<SubmitRequest>) -> Result<Option<SubmitRequest>, Status> {
    let silent = |_| Status::unavailable("the upload stalled");
    tokio::time::timeout(LONGEST_SILENCE, stream.message())
        .await
        .map_err(silent)?
}

/// The job's nodes and links, if it can be run.
fn check(input: &Path) -> Result<(u64, u64), Status> {
    let file = File::open(input)
        .map_err(|error| Status::internal(format!("cannot read the job back: {error}")))?;
    let (network, options) = mmsb_store::read_job(BufReader::new(file)).map_err(|error| {
        Status::invalid_argument(format!("the coordinator cannot read the job: {error}"))
    })?;
    mmsb_model::check(&network, &options)
        .map_err(|error| Status::invalid_argument(error.to_string()))?;
    Ok((network.nodes() as u64, network.edges() as u64))
}
