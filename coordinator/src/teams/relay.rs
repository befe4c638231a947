//! Passes parcels on between workers that cannot reach each other, a few pieces at a time.

use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_proto::heartbeat::beating_answers;
use mmsb_proto::parcel;
use mmsb_proto::work::peer_frame::Header;
use mmsb_proto::work::relay_server::Relay;
use mmsb_proto::work::{Nothing, PeerFrame, Route};
use tokio::sync::mpsc;
use tonic::{Request, Response, Status, Streaming};

use super::gate::{Gate, Mailbox};
use crate::metrics::Metrics;

/// For each of the many pairs of members.
const QUEUED_PIECES: usize = 1;

pub struct RelayService {
    gate: Gate,
    metrics: Arc<Metrics>,
}

impl RelayService {
    pub fn new(gate: Gate, metrics: Arc<Metrics>) -> Self {
        Self { gate, metrics }
    }

    fn take_end<T>(
        &self,
        route: &Route,
        take: impl FnOnce(&mut Mailbox) -> Option<T>,
    ) -> Result<T, Status> {
        self.gate.admit(&route.secret, |team| {
            if route.from.max(route.to) >= team.members {
                return None;
            }
            take(
                team.mailboxes
                    .entry([route.from, route.to])
                    .or_insert_with(|| {
                        let (sender, receiver) = mpsc::channel(QUEUED_PIECES);
                        (Some(sender), Some(receiver))
                    }),
            )
        })
    }
}

#[tonic::async_trait]
impl Relay for RelayService {
    type SendStream = BoxStream<'static, Result<Nothing, Status>>;
    type ReceiveStream = BoxStream<'static, Result<PeerFrame, Status>>;

    async fn send(
        &self,
        request: Request<Streaming<PeerFrame>>,
    ) -> Result<Response<Self::SendStream>, Status> {
        let mut frames = request.into_inner();
        let Some((Header::Route(route), _)) = parcel::next_within(&mut frames, 0).await? else {
            return Err(Status::invalid_argument(
                "a stream of parcels must begin with its route",
            ));
        };
        let mailbox = self.take_end(&route, |mailbox| mailbox.0.take())?;

        let relayed = self.metrics.relayed_bytes.clone();
        let forward = async move {
            while let Some(frame) = frames.message().await? {
                relayed.inc_by(frame.piece.len() as u64);
                mailbox
                    .send(frame)
                    .await
                    .map_err(|_| Status::unavailable("that member has left"))?;
            }
            Ok(Nothing {})
        };
        Ok(Response::new(beating_answers(stream::once(forward))))
    }

    async fn receive(
        &self,
        request: Request<Route>,
    ) -> Result<Response<Self::ReceiveStream>, Status> {
        let mut mailbox = self.take_end(request.get_ref(), |mailbox| mailbox.1.take())?;
        let frames = stream::poll_fn(move |context| mailbox.poll_recv(context));
        Ok(Response::new(beating_answers(frames.map(Ok))))
    }
}
