//! Callers that were turned away. All are counted, but a stranger must not be able to fill the log.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mmsb_proto::{CallGuard, Token};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::registry::Registry;
use tonic::service::Interceptor;
use tonic::{Code, Request, Status};

/// Each kind gets so many lines in each period.
const LINES: u32 = 10;
const PERIOD: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
pub struct Refusals {
    tokens: RefusalLog,
    pub(crate) handshakes: RefusalLog,
}

impl Refusals {
    pub fn new(registry: &mut Registry) -> Self {
        let refusals = Self::default();
        let [tokens, handshakes] =
            [&refusals.tokens, &refusals.handshakes].map(|log| log.count.clone());
        registry.register(
            "refused_tokens",
            "Calls with a wrong token, or none",
            tokens,
        );
        registry.register(
            "failed_handshakes",
            "TLS handshakes that failed",
            handshakes,
        );
        refusals
    }

    /// Refuses calls without the token, or of another protocol version.
    pub fn guard(&self, token: Option<Token>) -> impl Interceptor + Clone + use<> {
        let mut guard = CallGuard(token);
        let log = self.tokens.clone();
        move |request: Request<()>| {
            let caller = request.remote_addr();
            guard.call(request).inspect_err(|refusal: &Status| {
                if refusal.code() == Code::Unauthenticated {
                    log.record(caller, &format!("refused a call: {}", refusal.message()));
                }
            })
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct RefusalLog {
    count: Counter,
    /// When this period began, and its lines so far.
    period: Arc<Mutex<Option<(Instant, u32)>>>,
}

impl RefusalLog {
    pub fn record(&self, caller: Option<SocketAddr>, what: &str) {
        let total = self.count.inc() + 1;
        let mut period = self.period.lock().unwrap_or_else(PoisonError::into_inner);
        period.take_if(|(began, _)| began.elapsed() >= PERIOD);

        let (_, lines) = period.get_or_insert_with(|| (Instant::now(), 0));
        if *lines < LINES {
            *lines += 1;
            let address = caller.map(|address| address.to_string());
            tracing::warn!(address, total, "{what}");
        }
    }
}
