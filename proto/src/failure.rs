//! Why a call failed, and whether it is worth repeating.

use std::error::Error;
use std::io;

use tokio_rustls::rustls;
use tonic::{Code, Status};

use crate::error::root_cause;
use crate::tls;

/// Whether the call failed on the way, rather than being refused, so that it may succeed later.
pub fn is_transient(status: &Status) -> bool {
    let transient_codes = [Code::Unavailable, Code::Cancelled, Code::Unknown];
    let is_on_the_way = status.source().is_some() || transient_codes.contains(&status.code());
    is_on_the_way && cause_of::<rustls::Error>(status).is_none()
}

/// The coordinator's own words, or what went wrong at the lowest level, with any remedy.
pub fn explain(status: &Status) -> String {
    if let Some(error) = cause_of(status) {
        return tls::explain(error);
    }
    if cause_of(status).is_some_and(is_cut_by_proxy) {
        return "the call was cut; if a proxy is in the way, raise its timeouts and lift its limit \
                on a request's body (in nginx, client_max_body_size 0)"
            .to_owned();
    }
    match status.source() {
        Some(error) => root_cause(error),
        None => status.message().to_owned(),
    }
}

/// Once the answer has begun, a proxy can only reset the stream.
fn is_cut_by_proxy(error: &h2::Error) -> bool {
    error.is_remote() && error.is_reset() && error.reason() == Some(h2::Reason::INTERNAL_ERROR)
}

fn cause_of<E: Error + 'static>(status: &Status) -> Option<&E> {
    let mut next = status.source();
    while let Some(error) = next {
        if let Some(found) = error.downcast_ref() {
            return Some(found);
        }
        // These two leave what they wrap out of the chain.
        next = match (
            error.downcast_ref::<io::Error>(),
            error.downcast_ref::<h2::Error>(),
        ) {
            (Some(outer), _) => outer.get_ref().map(|inner| inner as _),
            (_, Some(outer)) => outer.get_io().map(|inner| inner as _),
            _ => error.source(),
        };
    }
    None
}
