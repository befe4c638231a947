//! The ports that a process listens on.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::{Stream, stream};
use mmsb_proto::{Socket, Transport, tls};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tonic::transport::server::Connected;

use crate::refusals::Refusals;

/// After a connection could not be taken, as at the limit of open files.
const ACCEPT_PAUSE: Duration = Duration::from_millis(200);
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);

/// The ports for operators. Each is off unless given.
#[derive(Clone, Copy, Debug, Default)]
pub struct SidePorts {
    pub health: Option<SocketAddr>,
    pub metrics: Option<SocketAddr>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {cause}")]
pub struct ListenError {
    address: SocketAddr,
    cause: io::Error,
}

/// Takes callers until the runtime ends.
pub struct Port {
    pub address: SocketAddr,
    callers: mpsc::UnboundedReceiver<Socket>,
}

impl Port {
    /// Logs the address, which the system chooses if the port is 0. Failed handshakes go to the `Refusals`.
    ///
    /// # Errors
    /// If the address is taken or is not this machine's.
    pub async fn open(
        address: SocketAddr,
        purpose: &str,
        tls: Option<(TlsAcceptor, Refusals)>,
    ) -> Result<Self, ListenError> {
        let listener = TcpListener::bind(address)
            .await
            .map_err(|cause| ListenError { address, cause })?;
        let address = listener.local_addr().unwrap_or(address);
        tracing::info!(%address, "serving {purpose}");

        let (admitted, callers) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            loop {
                let admission = admit(accept(&listener).await, tls.clone());
                let admitted = admitted.clone();
                tokio::spawn(async move { admitted.send(admission.await?).ok() });
            }
        });
        Ok(Self { address, callers })
    }

    pub fn incoming(mut self) -> impl Stream<Item = io::Result<Socket>> {
        stream::poll_fn(move |context| self.callers.poll_recv(context).map(|caller| caller.map(Ok)))
    }
}

impl axum::serve::Listener for Port {
    type Io = Socket;
    type Addr = ();

    async fn accept(&mut self) -> (Socket, ()) {
        match self.callers.recv().await {
            Some(caller) => (caller, ()),
            None => std::future::pending().await,
        }
    }

    fn local_addr(&self) -> io::Result<()> {
        Ok(())
    }
}

/// Callers wait in the system's queue until they can be taken.
async fn accept(listener: &TcpListener) -> TcpStream {
    let mut is_logged = false;
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            Err(error) if !is_logged => tracing::warn!("cannot take a connection: {error}"),
            Err(_) => {}
        }
        is_logged = true;
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }
}

async fn admit(stream: TcpStream, tls: Option<(TlsAcceptor, Refusals)>) -> Option<Socket> {
    stream.set_nodelay(true).ok()?;
    let addresses = stream.connect_info();
    let Some((acceptor, refusals)) = tls else {
        return Some(Socket::accepted(Box::new(stream), addresses));
    };

    // A caller that says nothing, or only hangs up, is a load balancer's check and not a refusal.
    let handshake = tokio::time::timeout(HANDSHAKE_TIMEOUT, acceptor.accept(stream));
    let transport: Box<dyn Transport> = match handshake.await.ok()? {
        Ok(stream) => Box::new(stream),
        Err(error) => {
            let cause = tls::explain(error.get_ref()?.downcast_ref()?);
            let what = format!("a TLS handshake failed: {cause}");
            refusals.handshakes.record(addresses.remote_addr, &what);
            return None;
        }
    };
    Some(Socket::accepted(transport, addresses))
}
