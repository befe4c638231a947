//! The reports that wait to be sent to the coordinator.

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use mmsb_proto::heartbeat::beating;
use mmsb_proto::parcel;
use mmsb_proto::work::FromWorker;
use mmsb_proto::work::from_worker::Report;
use tokio::sync::mpsc;

/// Needs no bound: a worker holds only a few leases, and answers each once.
#[derive(Clone)]
pub struct Outbox(mpsc::UnboundedSender<(Report, Bytes)>);

impl Outbox {
    /// An outbox, and the messages that leave it.
    pub fn open() -> (Self, impl Stream<Item = FromWorker>) {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let reports = stream::poll_fn(move |context| receiver.poll_recv(context));
        let messages =
            reports.flat_map(|(report, payload)| stream::iter(parcel::cut(report, payload)));
        (Self(sender), beating(messages, FromWorker::default))
    }

    pub fn send(&self, report: Report) {
        self.send_with(report, Bytes::new());
    }

    /// If the connection is gone, so is the lease that this would answer.
    pub fn send_with(&self, report: Report, payload: Bytes) {
        _ = self.0.send((report, payload));
    }
}
