//! The port on which other workers send their parcels.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_proto::heartbeat::beating_answers;
use mmsb_proto::work::peer_frame::Header;
use mmsb_proto::work::peers_server::{Peers, PeersServer};
use mmsb_proto::work::{Nothing, PeerFrame};
use mmsb_proto::{Access, PEER_NAME, SetupError, parcel, same_secret, tls};
use mmsb_service::{Port, Refusals};
use tokio::net::{UdpSocket, lookup_host};
use tokio::sync::{OnceCell, mpsc, oneshot, watch};
use tonic::{Request, Response, Status, Streaming};

use crate::error::Error;

/// A member may hear of its team a little later than its peers do.
const ADMISSION_TIMEOUT: Duration = Duration::from_secs(5);

/// Another member's parcels. The call lasts until this is dropped.
pub struct Arrival {
    pub from: usize,
    pub frames: Streaming<PeerFrame>,
    pub call: oneshot::Sender<()>,
}

/// The team whose calls are admitted.
#[derive(Clone)]
struct Expected {
    secret: String,
    rank: u32,
    arrivals: mpsc::Sender<Arrival>,
}

pub struct PeerPort {
    /// With TLS, a certificate and a key that are made anew at each start, and never stored.
    identity: Option<(String, String)>,
    expected: watch::Sender<Option<Expected>>,
    bound: OnceCell<SocketAddr>,
    refusals: Refusals,
}

impl PeerPort {
    /// A `given` address is bound at once, so that a wrong one stops the worker.
    pub async fn new(
        given: Option<SocketAddr>,
        access: &Access,
        refusals: Refusals,
    ) -> Result<Self, Error> {
        let identity = access
            .is_secure()
            .then(|| rcgen::generate_simple_self_signed([PEER_NAME.to_owned()]));
        let identity = identity
            .transpose()
            .map_err(|error| SetupError::Tls(error.to_string()))?;
        let port = Self {
            identity: identity.map(|made| (made.cert.pem(), made.signing_key.serialize_pem())),
            expected: watch::Sender::new(None),
            bound: OnceCell::new(),
            refusals,
        };
        if let Some(given) = given {
            port.bound
                .get_or_try_init(|| port.serve(given, access))
                .await?;
        }
        Ok(port)
    }

    /// Empty without TLS.
    pub fn certificate(&self) -> &str {
        self.identity
            .as_ref()
            .map_or("", |(certificate, _)| certificate)
    }

    /// Where others reach the port. By default it is a free one on the address from which the coordinator
    /// is dialled.
    pub async fn address(&self, access: &Access) -> Option<SocketAddr> {
        let own = own_address(access).await;
        let bind = || async {
            self.serve((own.ok_or(None)?, 0).into(), access)
                .await
                .map_err(Some)
        };
        let mut bound = match self.bound.get_or_try_init(bind).await {
            Ok(bound) => *bound,
            Err(error) => {
                error.inspect(|error| {
                    tracing::warn!("other workers cannot reach this one: {error}")
                });
                return None;
            }
        };
        if bound.ip().is_unspecified() {
            bound.set_ip(own?);
        }
        Some(bound)
    }

    async fn serve(&self, address: SocketAddr, access: &Access) -> Result<SocketAddr, Error> {
        let mut tls = None;
        if let Some((certificate, key)) = &self.identity {
            let acceptor = tls::acceptor(certificate.as_bytes(), key.as_bytes(), None)?;
            tls = Some((acceptor, self.refusals.clone()));
        }
        let port = Port::open(address, "other workers", tls).await?;
        let bound = port.address;

        let service = PeerService(self.expected.subscribe());
        let guard = self.refusals.guard(access.token.clone());
        let router =
            mmsb_proto::server().add_service(PeersServer::with_interceptor(service, guard));
        tokio::spawn(router.serve_with_incoming(port.incoming()));
        Ok(bound)
    }

    /// Admits the calls of this team, and of no earlier one.
    pub fn expect(&self, secret: &str, rank: u32, members: usize) -> mpsc::Receiver<Arrival> {
        let (arrivals, received) = mpsc::channel(members.max(1));
        let secret = secret.to_owned();
        self.expected.send_replace(Some(Expected {
            secret,
            rank,
            arrivals,
        }));
        received
    }
}

/// Connecting a UDP socket picks the route, and sends nothing.
async fn own_address(access: &Access) -> Option<IpAddr> {
    for coordinator in lookup_host(access.host_and_port().ok()?).await.ok()? {
        let any: IpAddr = match coordinator {
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        if let Ok(socket) = UdpSocket::bind((any, 0)).await
            && socket.connect(coordinator).await.is_ok()
        {
            return Some(socket.local_addr().ok()?.ip());
        }
    }
    None
}

struct PeerService(watch::Receiver<Option<Expected>>);

impl PeerService {
    async fn admit(&self, frames: &mut Streaming<PeerFrame>) -> Option<(usize, Expected)> {
        let (Header::Route(route), _) = parcel::next_within(frames, 0).await.ok()?? else {
            return None;
        };
        let is_its_team = |team: &Expected| {
            same_secret(team.secret.as_bytes(), route.secret.as_bytes()) && team.rank == route.to
        };
        let mut expected = self.0.clone();
        let team = expected
            .wait_for(|team| team.as_ref().is_some_and(is_its_team))
            .await;
        Some((route.from as usize, team.ok()?.clone()?))
    }
}

#[tonic::async_trait]
impl Peers for PeerService {
    type SendStream = BoxStream<'static, Result<Nothing, Status>>;

    async fn send(
        &self,
        request: Request<Streaming<PeerFrame>>,
    ) -> Result<Response<Self::SendStream>, Status> {
        let stranger = || Status::permission_denied("this worker is not that member of that team");
        let mut frames = request.into_inner();
        let admitted = tokio::time::timeout(ADMISSION_TIMEOUT, self.admit(&mut frames)).await;
        let (from, team) = admitted.ok().flatten().ok_or_else(stranger)?;

        let (call, ended) = oneshot::channel();
        team.arrivals
            .try_send(Arrival { from, frames, call })
            .map_err(|_| stranger())?;
        let answers = stream::once(ended).map(|_| Ok(Nothing {}));
        Ok(Response::new(beating_answers(answers)))
    }
}
