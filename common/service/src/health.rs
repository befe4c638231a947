//! The standard gRPC health service. It has a port of its own because Kubernetes' probes carry no TLS and no token.

use std::net::SocketAddr;
use std::time::Duration;

use tonic::transport::Endpoint;
use tonic_health::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response};
use tonic_health::server::{HealthReporter, health_reporter};

use crate::ports::{ListenError, Port};

/// The unnamed service is serving while the process lives, and this one while it can do its work.
const READY: &str = "ready";
/// A live process answers at once, however busy its fit.
const PROBE_TIMEOUT: Duration = Duration::from_secs(5);

type ProbeError = Box<dyn std::error::Error + Send + Sync>;

pub struct Health(HealthReporter);

impl Health {
    /// Starts as alive and not ready.
    ///
    /// # Errors
    /// If the address cannot be bound.
    pub async fn serve(address: Option<SocketAddr>) -> Result<Self, ListenError> {
        let (reporter, service) = health_reporter();
        let health = Self(reporter);
        health.set_ready(false).await;

        if let Some(address) = address {
            let incoming = Port::open(address, "health", None).await?.incoming();
            let router = mmsb_proto::server().add_service(service);
            tokio::spawn(router.serve_with_incoming(incoming));
        }
        Ok(health)
    }

    pub async fn set_ready(&self, ready: bool) {
        let status = if ready {
            ServingStatus::Serving
        } else {
            ServingStatus::NotServing
        };
        self.0.set_service_status(READY, status).await;
    }
}

/// Asks a health port whether its process is alive, or with `ready`, whether it can do its work.
///
/// # Errors
/// If there is no answer.
pub fn probe(address: SocketAddr, ready: bool) -> Result<bool, ProbeError> {
    let service = if ready { READY } else { "" };
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(is_serving(address, service.to_owned()))
}

async fn is_serving(address: SocketAddr, service: String) -> Result<bool, ProbeError> {
    let endpoint = Endpoint::from_shared(format!("http://{address}"))?
        .connect_timeout(PROBE_TIMEOUT)
        .timeout(PROBE_TIMEOUT);
    let mut client = HealthClient::new(endpoint.connect().await?);

    let answer = client.check(HealthCheckRequest { service }).await?;
    Ok(answer.into_inner().status() == health_check_response::ServingStatus::Serving)
}
