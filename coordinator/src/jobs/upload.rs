//! Receives a job: streamed to disk within the limits, then read back and checked before it is queued.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::time::Duration;

use bytes::Bytes;
use mmsb_proto::is_transient;
use mmsb_proto::jobs::{SubmitHeader, SubmitRequest};
use mmsb_proto::work::folder::REQUEST;
use mmsb_store::StoreError;
use tokio::sync::{Mutex, Semaphore};
use tokio::task::block_in_place;
use tonic::{Status, Streaming};

use super::partial::{Partial, Transfers};
use super::registry::JobRegistry;
use super::request::check_request;
use crate::settings::Limits;
use crate::state::{JobId, Record, durable, seconds_since_1970};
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
    pub transfers: Transfers,
}

impl Uploads {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            slots: Semaphore::new(MOST_UPLOADS),
            checking: Mutex::new(()),
            transfers: Transfers::default(),
        }
    }

    /// With `resume`, the upload goes on from any earlier call's bytes, and that is told how many there are.
    pub async fn receive(
        &self,
        registry: &JobRegistry,
        mut messages: Streaming<SubmitRequest>,
        resume: Option<&(dyn Fn(u64) + Sync)>,
    ) -> Result<JobId, Status> {
        let Ok(_slot) = self.slots.try_acquire() else {
            let message = format!("the coordinator is receiving {MOST_UPLOADS} other jobs");
            return Err(Status::unavailable(message));
        };

        let (mut header, first_piece) = receive_header(&mut messages).await?;
        if resume.is_none() {
            header.upload.clear();
        }
        let is_request = !header.request.is_empty();
        self.check_size(header.size, is_request)?;
        if is_request {
            block_in_place(|| check_request(registry, &header))?;
        }
        let record = new_record(&header)?;
        registry.check_submission(&record.key)?;

        let transfer = self.transfers.named(&header.upload);
        transfer.calls.send_replace(());
        let mut calls = transfer.calls.subscribe();
        let mut held = transfer.partial.lock().await;
        let mut partial = match held.take().filter(|partial| partial.header == header) {
            Some(partial) => partial,
            None => {
                let staged = registry.state.stage();
                Partial::new(
                    header,
                    staged.map_err(|error| registry.write_failure("the job", &error))?,
                )
            }
        };
        resume.inspect(|tell| tell(partial.received));

        let received = tokio::select! {
            received = receive_pieces(registry, &mut messages, first_piece, &mut partial) => received,
            _ = calls.changed() => Err(Status::unavailable("a later call has taken over the upload")),
        };
        if let Err(failure) = received {
            *held = is_transient(&failure).then_some(partial);
            return Err(failure);
        }

        let _checking = self.checking.lock().await;
        block_in_place(|| admit(registry, partial, record))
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
    let texts = [&header.key, &header.name, &header.isa, &header.upload];
    if texts.iter().any(|text| text.len() > LONGEST_TEXT) {
        let message = format!("a job's key and name have at most {LONGEST_TEXT} bytes");
        return Err(Status::invalid_argument(message));
    }

    let isa = match header.isa.as_str() {
        "" => None,
        name => Some(name.parse().map_err(Status::invalid_argument)?),
    };

    Ok(Record {
        key: header.key.clone(),
        name: printable(&header.name, LONGEST_TEXT),
        submitted: seconds_since_1970(),
        priority: header.priority,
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

/// Stores the pieces that the header announces, and closes their file.
async fn receive_pieces(
    registry: &JobRegistry,
    messages: &mut Streaming<SubmitRequest>,
    first_piece: Bytes,
    partial: &mut Partial,
) -> Result<(), Status> {
    let unwritable = |error| registry.write_failure("the job", &error);
    let mut file = partial.open().map_err(unwritable)?;
    let size = partial.header.size;

    let mut next_piece = Some(first_piece);
    while let Some(piece) = next_piece {
        if partial.received + piece.len() as u64 > size {
            let message = "the job is longer than its header says";
            return Err(Status::invalid_argument(message));
        }
        block_in_place(|| partial.append(&mut file, &piece)).map_err(unwritable)?;
        next_piece = next_message(messages).await?.map(|message| message.piece);
    }

    // A call that was cut can look like one that ended.
    let short = "the job is shorter than its header says";
    match partial.received < size {
        true if partial.header.upload.is_empty() => Err(Status::invalid_argument(short)),
        true => Err(Status::unavailable(short)),
        false => block_in_place(|| file.sync_all()).map_err(unwritable),
    }
}

fn admit(registry: &JobRegistry, partial: Partial, mut record: Record) -> Result<JobId, Status> {
    let request = &partial.header.request;
    if request.is_empty() {
        (record.nodes, record.edges) = check_input(&partial.path())?;
    } else {
        durable::replace(partial.staged.path(), REQUEST, |file| {
            file.write_all(request)
        })
        .map_err(|error| registry.write_failure("the job", &error))?;
    }
    record.digest = partial.digest();
    registry.admit(partial.staged, record)
}

async fn next_message(
    messages: &mut Streaming<SubmitRequest>,
) -> Result<Option<SubmitRequest>, Status> {
    match tokio::time::timeout(STALL_TIMEOUT, messages.message()).await {
        Ok(message) => message,
        Err(_) => Err(Status::unavailable("the upload stalled")),
    }
}

/// The job's nodes and links, if it can be run.
fn check_input(input: &Path) -> Result<(u64, u64), Status> {
    let file = File::open(input).map_err(StoreError::Io);
    let job = file.and_then(|file| mmsb_store::read_job(BufReader::new(file)));
    let (network, options) = job.map_err(|error| {
        let message = format!("the coordinator cannot read the job: {error}");
        match error {
            StoreError::Io(_) => Status::unavailable(message),
            _ => Status::invalid_argument(message),
        }
    })?;

    mmsb_model::check(&network, &options)
        .map_err(|error| Status::invalid_argument(error.to_string()))?;
    Ok((network.nodes() as u64, network.edges() as u64))
}
