//! Messages with payloads past gRPC's limit on one message, cut into pieces and joined again.

use bytes::Bytes;
use tonic::{Status, Streaming};

use crate::heartbeat;
use crate::work::{FromWorker, PeerFrame, ToWorker, from_worker, peer_frame, to_worker};

/// Well under gRPC's 4 MiB, and small enough to stay in the processor's cache between copies.
pub const PIECE: usize = 256 << 10;
/// Bounds what the other end can make this one allocate.
pub const LARGEST_PAYLOAD: usize = (2 << 30) - 1;

/// A message that carries a header, a piece of a payload, or both.
pub trait Frame: Sized {
    type Header;

    fn new(header: Option<Self::Header>, size: u64, piece: Bytes) -> Self;
    fn open(self) -> (Option<Self::Header>, u64, Bytes);
}

impl Frame for ToWorker {
    type Header = to_worker::Order;

    fn new(order: Option<Self::Header>, size: u64, piece: Bytes) -> Self {
        Self { size, piece, order }
    }

    fn open(self) -> (Option<Self::Header>, u64, Bytes) {
        (self.order, self.size, self.piece)
    }
}

impl Frame for FromWorker {
    type Header = from_worker::Report;

    fn new(report: Option<Self::Header>, size: u64, piece: Bytes) -> Self {
        Self {
            size,
            piece,
            report,
        }
    }

    fn open(self) -> (Option<Self::Header>, u64, Bytes) {
        (self.report, self.size, self.piece)
    }
}

impl Frame for PeerFrame {
    type Header = peer_frame::Header;

    fn new(header: Option<Self::Header>, size: u64, piece: Bytes) -> Self {
        Self {
            size,
            piece,
            header,
        }
    }

    fn open(self) -> (Option<Self::Header>, u64, Bytes) {
        (self.header, self.size, self.piece)
    }
}

/// The messages to send for one header and its payload. Nothing is copied.
pub fn cut<F: Frame>(header: F::Header, mut payload: Bytes) -> impl Iterator<Item = F> {
    let mut header = Some(header);
    std::iter::from_fn(move || {
        if header.is_none() && payload.is_empty() {
            return None;
        }

        // Only the first message announces the size.
        let size = if header.is_some() { payload.len() } else { 0 };
        let piece = payload.split_to(payload.len().min(PIECE));
        Some(F::new(header.take(), size as u64, piece))
    })
}

/// A payload of which only the first piece has been read.
pub struct Payload {
    size: usize,
    first: Bytes,
}

/// The next header, or `None` at the stream's end. Its payload must be read before the header after it.
///
/// # Errors
/// If the stream breaks, or announces too large a payload.
pub async fn next<F: Frame>(
    stream: &mut Streaming<F>,
) -> Result<Option<(F::Header, Payload)>, Status> {
    next_within(stream, LARGEST_PAYLOAD as u64).await
}

/// [`next`] with another limit on the payload.
///
/// # Errors
/// As for [`next`].
pub async fn next_within<F: Frame>(
    stream: &mut Streaming<F>,
    limit: u64,
) -> Result<Option<(F::Header, Payload)>, Status> {
    let Some(frame) = next_frame(stream).await? else {
        return Ok(None);
    };
    let (Some(header), size, first) = frame else {
        return Err(malformed());
    };
    if size > limit {
        let message = format!("a payload of {size} bytes is past the limit of {limit}");
        return Err(Status::resource_exhausted(message));
    }

    let size = size as usize;
    Ok(Some((header, Payload { size, first })))
}

/// Passes over heartbeats.
async fn next_frame<F: Frame>(
    stream: &mut Streaming<F>,
) -> Result<Option<(Option<F::Header>, u64, Bytes)>, Status> {
    loop {
        match heartbeat::listen(stream).await?.map(F::open) {
            Some((None, 0, piece)) if piece.is_empty() => {}
            frame => return Ok(frame),
        }
    }
}

impl Payload {
    pub fn size(&self) -> usize {
        self.size
    }

    /// Calls `arrived` after each further piece.
    ///
    /// # Errors
    /// If the stream breaks, or the pieces do not add up to the announced size.
    pub async fn read<F: Frame>(
        self,
        stream: &mut Streaming<F>,
        arrived: impl Fn(),
    ) -> Result<Bytes, Status> {
        if self.first.len() == self.size {
            return Ok(self.first);
        }

        let mut whole = Vec::with_capacity(self.size);
        whole.extend_from_slice(&self.first);
        while whole.len() < self.size {
            let Some(frame) = next_frame(stream).await? else {
                return Err(Status::unavailable("the stream ended in a payload"));
            };
            let (None, _, piece) = frame else {
                return Err(malformed());
            };
            whole.extend_from_slice(&piece);
            arrived();
        }

        if whole.len() != self.size {
            return Err(malformed());
        }
        Ok(whole.into())
    }
}

fn malformed() -> Status {
    Status::invalid_argument("a payload's pieces do not match its header")
}

/// The nodes that a [`HoldRows`](crate::work::HoldRows) mask stands for, in order.
pub fn masked_nodes(first: usize, mask: &[u64]) -> impl Iterator<Item = usize> {
    mask.iter()
        .enumerate()
        .flat_map(move |(index, &word)| set_bits(word).map(move |bit| first + 64 * index + bit))
}

/// The places of a word's set bits, lowest first.
fn set_bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        if word == 0 {
            return None;
        }
        let lowest = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(lowest)
    })
}
