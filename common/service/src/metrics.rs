//! Prometheus metrics over HTTP.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use prometheus_client::encoding::text::encode;
use prometheus_client::registry::Registry;

use crate::ports::{ListenError, Port};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Serves `/metrics` until the runtime ends.
///
/// # Errors
/// If the address cannot be bound.
pub async fn serve_metrics(
    address: Option<SocketAddr>,
    registry: Registry,
) -> Result<(), ListenError> {
    let Some(address) = address else {
        return Ok(());
    };

    let registry = Arc::new(registry);
    let page = move || async move {
        let mut text = String::new();
        match encode(&mut text, &registry) {
            Ok(()) => Ok(([(CONTENT_TYPE, OPEN_METRICS)], text)),
            Err(error) => Err(error.to_string()),
        }
    };
    let router = Router::new().route("/metrics", get(page));

    let port = Port::open(address, "metrics", None).await?;
    tokio::spawn(axum::serve(port, router).into_future());
    Ok(())
}
