//! A proxy's own answers are web pages, which gRPC would try to decode.

use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{Response, StatusCode};

/// Gives such an answer the status that it stands for.
pub(crate) fn translate(mut response: Response<Body>) -> Response<Body> {
    let code = response.status();
    if code != StatusCode::OK && Status::from_header_map(response.headers()).is_none() {
        // Our own texts always make a header.
        _ = status_of(code).add_header(response.headers_mut());
    }
    response
}

fn status_of(code: StatusCode) -> Status {
    let answer = format!("a proxy answers {code}");
    match code.as_u16() {
        413 => Status::resource_exhausted(format!(
            "{answer}; lift its limit on a request's body (in nginx, client_max_body_size 0)"
        )),
        401 | 403 | 407 => Status::permission_denied(answer),
        408 | 429 | 500.. => Status::unavailable(answer),
        _ => Status::unimplemented(format!("{answer}; it must pass gRPC on to the coordinator")),
    }
}
