//! A member's links to the others: a stream of parcels each way, straight or through the coordinator.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use futures_util::future::{join_all, try_join_all};
use futures_util::{Stream, StreamExt, stream};
use mmsb_proto::heartbeat::beating;
use mmsb_proto::work::peer_frame::Header;
use mmsb_proto::work::peers_client::PeersClient;
use mmsb_proto::work::relay_client::RelayClient;
use mmsb_proto::work::{BeginTeam, Nothing, PeerFrame, Route};
use mmsb_proto::{Access, explain, parcel};
use mmsb_team::{Parcel, Team, TeamError};
use prometheus_client::metrics::counter::Counter;
use tokio::sync::mpsc;
use tonic::{Status, Streaming};

use super::port::Arrival;

/// No member gets further ahead of another than this many parcels.
const PARCELS_AHEAD: usize = 2;
/// For all of a team's links to be made.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// The team, as the thread that computes sees it.
#[derive(Debug)]
pub struct Linked {
    rank: usize,
    weights: Vec<u64>,
    /// By rank. The member's own are not used.
    to: Vec<mpsc::UnboundedSender<Parcel>>,
    from: Mutex<Vec<mpsc::Receiver<Parcel>>>,
    sent_bytes: Counter,
    is_broken: AtomicBool,
}

impl Linked {
    /// Whether a member has been lost. Whatever error followed is then no fault of the job's.
    pub fn is_broken(&self) -> bool {
        self.is_broken.load(Ordering::Relaxed)
    }

    fn lose(&self, rank: usize) -> TeamError {
        self.is_broken.store(true, Ordering::Relaxed);
        TeamError::Lost(rank)
    }
}

impl Team for Linked {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.weights.len()
    }

    fn weight(&self, rank: usize) -> u64 {
        self.weights[rank]
    }

    fn send(&self, rank: usize, parcel: Parcel) -> Result<(), TeamError> {
        self.sent_bytes.inc_by(parcel.len() as u64);
        self.to[rank].send(parcel).map_err(|_| self.lose(rank))
    }

    fn receive(&self, rank: usize) -> Result<Parcel, TeamError> {
        let mut from = self.from.lock().unwrap_or_else(PoisonError::into_inner);
        from[rank].blocking_recv().ok_or_else(|| self.lose(rank))
    }
}

/// Open streams, which move nothing until they are [run](Links::run).
pub struct Links {
    /// The answer to each call that sends. It ends only if the link does.
    calls: Vec<Streaming<Nothing>>,
    inboxes: Vec<(mpsc::Sender<Parcel>, Arrival)>,
}

fn route(order: &BeginTeam, from: usize, to: usize) -> Route {
    Route {
        secret: order.secret.clone(),
        from: from as u32,
        to: to as u32,
    }
}

fn frames(
    route: Route,
    mut parcels: mpsc::UnboundedReceiver<Parcel>,
) -> impl Stream<Item = PeerFrame> {
    let first = parcel::cut(Header::Route(route), Parcel::new());
    let parcels = stream::poll_fn(move |context| parcels.poll_recv(context));
    let rest =
        parcels.flat_map(|parcel| stream::iter(parcel::cut(Header::Parcel(Nothing {}), parcel)));
    beating(stream::iter(first).chain(rest), PeerFrame::default)
}

/// Fails with the cause, if a member cannot be reached.
pub async fn connect(
    access: &Access,
    order: &BeginTeam,
    arrivals: mpsc::Receiver<Arrival>,
    sent_bytes: Counter,
) -> Result<(Linked, Links), String> {
    let rank = order.rank as usize;
    let ranks = 0..order.members.len();
    let (to, outgoing): (Vec<_>, Vec<_>) = ranks.clone().map(|_| mpsc::unbounded_channel()).unzip();
    let (incoming, from): (Vec<_>, Vec<_>) = ranks.map(|_| mpsc::channel(PARCELS_AHEAD)).unzip();

    let outgoing = outgoing
        .into_iter()
        .enumerate()
        .filter(|&(other, _)| other != rank);
    let opened = async {
        match order.relay {
            true => through_coordinator(access, order, outgoing).await,
            false => straight(access, order, outgoing, arrivals).await,
        }
    };
    let opened = tokio::time::timeout(CONNECT_TIMEOUT, opened).await;
    let (calls, arrivals) = opened.map_err(|_| "a member does not answer".to_owned())??;

    let with_inbox = |arrival: Arrival| Some((incoming.get(arrival.from)?.clone(), arrival));
    let links = Links {
        calls,
        inboxes: arrivals.into_iter().filter_map(with_inbox).collect(),
    };
    let team = Linked {
        rank,
        weights: order
            .members
            .iter()
            .map(|member| member.weight.max(1))
            .collect(),
        to,
        from: Mutex::new(from),
        sent_bytes,
        is_broken: false.into(),
    };
    Ok((team, links))
}

type Outgoing = (usize, mpsc::UnboundedReceiver<Parcel>);
type Opened = Result<(Vec<Streaming<Nothing>>, Vec<Arrival>), String>;

async fn straight(
    access: &Access,
    order: &BeginTeam,
    outgoing: impl Iterator<Item = Outgoing>,
    mut arrivals: mpsc::Receiver<Arrival>,
) -> Opened {
    let call = |(other, parcels): Outgoing| async move {
        let member = &order.members[other];
        let fault = |cause: String| format!("the worker at {:?}: {cause}", member.address);
        let connection = access.peer_connection(&member.address, &member.certificate);
        let mut peer =
            PeersClient::new(connection.map_err(|_| fault("it has no usable port".into()))?);
        let answer = peer
            .send(frames(route(order, order.rank as usize, other), parcels))
            .await;
        answer
            .map(tonic::Response::into_inner)
            .map_err(|status| fault(explain(&status)))
    };
    let calls = try_join_all(outgoing.map(call)).await?;

    let mut arrived = Vec::new();
    while arrived.len() < calls.len() {
        arrived.push(arrivals.recv().await.ok_or("the team has ended")?);
    }
    Ok((calls, arrived))
}

async fn through_coordinator(
    access: &Access,
    order: &BeginTeam,
    outgoing: impl Iterator<Item = Outgoing>,
) -> Opened {
    let rank = order.rank as usize;
    let relay = RelayClient::new(access.connection().map_err(|error| error.to_string())?);
    let open = |(other, parcels): Outgoing| {
        let mut relay = relay.clone();
        async move {
            let call = relay
                .send(frames(route(order, rank, other), parcels))
                .await?;
            let arrival = Arrival {
                from: other,
                frames: relay.receive(route(order, other, rank)).await?.into_inner(),
                call: tokio::sync::oneshot::channel().0,
            };
            Ok::<_, Status>((call.into_inner(), arrival))
        }
    };
    let opened = try_join_all(outgoing.map(open)).await;
    Ok(opened
        .map_err(|status| explain(&status))?
        .into_iter()
        .unzip())
}

impl Links {
    /// Moves parcels until one cannot be sent. When this is dropped, the member hears that it has lost
    /// the others. No parcel may have more bytes than `limit`.
    pub async fn run(self, limit: u64) {
        let receiving = self.inboxes.into_iter().map(|(inbox, arrival)| async move {
            if let Err(status) = receive(arrival.frames, inbox, limit).await {
                tracing::debug!(member = arrival.from, "a link broke: {}", explain(&status));
            }
            drop(arrival.call);
        });
        let sending = self.calls.into_iter().map(|mut call| async move {
            while call.message().await?.is_some() {}
            Ok::<_, Status>(())
        });

        let all_received = async {
            join_all(receiving).await;
            Ok(())
        };
        if let Err(status) = tokio::try_join!(try_join_all(sending), all_received) {
            tracing::debug!("a link broke: {}", explain(&status));
        }
    }
}

async fn receive(
    mut frames: Streaming<PeerFrame>,
    inbox: mpsc::Sender<Parcel>,
    limit: u64,
) -> Result<(), Status> {
    while let Some((_, payload)) = parcel::next_within(&mut frames, limit).await? {
        // A member that has ended takes no more, but the sender may have others to tell.
        _ = inbox.send(payload.read(&mut frames, || ()).await?).await;
    }
    Ok(())
}
