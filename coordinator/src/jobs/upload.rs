//! Receives a job: streamed to disk within the limits, then read back and checked before it is queued.

use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use mmsb_proto::jobs::{SubmitHeader, SubmitRequest};
use mmsb_proto::work::folder::{ATTACHED, INPUT, REQUEST};
use ring::digest::{Context, SHA256};
use tokio::sync::{Mutex, Semaphore};
use tokio::task::block_in_place;
use tonic::{Status, Streaming};

use super::registry::JobRegistry;
use super::request::check_request;
use crate::settings::Limits;
use crate::state::{JobId, Record, durable};
use crate::text::printable;

/// Each upload holds a file open and buffers a window of bytes.
const MOST_UPLOADS: usize = 16;
/// After this, a silent upload gives its slot to another.
const STALL_TIMEOUT: Duration = Duration::from_secs(60);
/// The bytes of a key or a name, as `jobs.proto` states.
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
            slots: Semaphore::new(MOST_UPLOADS),
            checking: Mutex::new(()),
        }
    }

    pub async fn receive(
        &self,
        registry: &JobRegistry,
        mut messages: Streaming<SubmitRequest>,
    ) -> Result<JobId, Status> {
        let Ok(_slot) = self.slots.try_acquire() else {
            let message = format!("the coordinator is receiving {MOST_UPLOADS} other jobs");
            return Err(Status::unavailable(message));
        };

        let (header, first_piece) = receive_header(&mut messages).await?;
        let is_request = !header.request.is_empty();
        self.check_size(header.size, is_request)?;
        if is_request {
            block_in_place(|| check_request(registry, &header))?;
        }
        let mut record = new_record(&header)?;
        registry.check_submission(&record.key)?;

        let unwritable = |error| registry.write_failure("the job", &error);
        let staged = registry.state.stage().map_err(unwritable)?;
        let input = staged
            .path()
            .join(if is_request { ATTACHED } else { INPUT });
        let mut file = File::create(&input).map_err(unwritable)?;

        let store = |piece: &[u8]| block_in_place(|| file.write_all(piece)).map_err(unwritable);
        record.digest = receive_pieces(&mut messages, first_piece, &header, store).await?;

        let _checking = self.checking.lock().await;
        block_in_place(|| {
            file.sync_all().map_err(unwritable)?;
            if is_request {
                durable::replace(staged.path(), REQUEST, |file| {
                    file.write_all(&header.request)
                })
                .map_err(unwritable)?;
            } else {
                (record.nodes, record.edges) = check_input(&input)?;
            }
            registry.admit(staged, record)
        })
    }

    fn check_size(&self, size: u64, is_request: bool) -> Result<(), Status> {
        let limit = self.limits.upload_bytes;
        if size > limit {
            return Err(Status::resource_exhausted(format!(
                "the job is {size} bytes, and the coordinator takes at most {limit} (--max-upload)"
            )));
        }

        // Reading a network takes up to twice its size. A request's files are only stored.
        if let Some(memory) = self.limits.memory.bytes()
            && !is_request
            && size > memory / 2
        {
            return Err(Status::resource_exhausted(format!(
                "the job is {size} bytes, too large for the coordinator's {memory} of memory"
            )));
        }
        Ok(())
    }
}

/// The record of a job of which only the header is known.
fn new_record(header: &SubmitHeader) -> Result<Record, Status> {
    let texts = [&header.key, &header.name, &header.isa];
    if texts.iter().any(|text| text.len() > LONGEST_TEXT) {
        let message = format!("a job's key and name have at most {LONGEST_TEXT} bytes");
        return Err(Status::invalid_argument(message));
    }

    let isa = match header.isa.as_str() {
        "" => None,
        name => Some(name.parse().map_err(Status::invalid_argument)?),
    };
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();

    Ok(Record {
        key: header.key.clone(),
        name: printable(&header.name, LONGEST_TEXT),
        submitted: since_1970.as_secs(),
        isa,
        pinned: header.isa_required && isa.is_some(),
        ..Record::default()
    })
}

async fn receive_header(
    messages: &mut Streaming<SubmitRequest>,
) -> Result<(SubmitHeader, Bytes), Status> {
    let first = next_message(messages).await?.unwrap_or_default();
    let Some(header) = first.header else {
        let message = "a submission must start with its header";
        return Err(Status::invalid_argument(message));
    };
    Ok((header, first.piece))
}

/// Stores the pieces that the header announces, and returns their digest with that of any request.
async fn receive_pieces(
    messages: &mut Streaming<SubmitRequest>,
    first_piece: Bytes,
    header: &SubmitHeader,
    mut store: impl FnMut(&[u8]) -> Result<(), Status>,
) -> Result<String, Status> {
    // Not a CRC: a job file ends with its own, which makes that of every whole file the same.
    let mut digest = Context::new(&SHA256);
    digest.update(&header.request);
    let size = header.size;
    let mut received = 0;

    let mut next_piece = Some(first_piece);
    while let Some(piece) = next_piece {
        received += piece.len() as u64;
        if received > size {
            let message = "the job is longer than its header says";
            return Err(Status::invalid_argument(message));
        }

        digest.update(&piece);
        store(&piece)?;
        next_piece = next_message(messages).await?.map(|message| message.piece);
    }

    if received < size {
        let message = "the job is shorter than its header says";
        return Err(Status::invalid_argument(message));
    }
    Ok(hexadecimal(digest.finish().as_ref()))
}

async fn next_message(
    messages: &mut Streaming<SubmitRequest>,
) -> Result<Option<SubmitRequest>, Status> {
    match tokio::time::timeout(STALL_TIMEOUT, messages.message()).await {
        Ok(message) => message,
        Err(_) => Err(Status::unavailable("the upload stalled")),
    }
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The job's nodes and links, if it can be run.
fn check_input(input: &Path) -> Result<(u64, u64), Status> {
    let file = File::open(input)
        .map_err(|error| Status::internal(format!("cannot read the job back: {error}")))?;
    let (network, options) = mmsb_store::read_job(BufReader::new(file)).map_err(|error| {
        Status::invalid_argument(format!("the coordinator cannot read the job: {error}"))
    })?;

    mmsb_model::check(&network, &options)
        .map_err(|error| Status::invalid_argument(error.to_string()))?;
    Ok((network.nodes() as u64, network.edges() as u64))
}
