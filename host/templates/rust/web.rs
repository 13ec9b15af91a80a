//! Requests and responses whose bodies fit in memory.

use crate::wasi::http::types::{
    Fields, IncomingRequest, OutgoingBody, OutgoingResponse, ResponseOutparam,
};
use crate::wasi::io::streams::StreamError;

/// The most that one blocking write takes.
const CHUNK: usize = 4096;

/// The request's path, decoded and without its first slash.
pub fn name(request: &IncomingRequest) -> String {
    let target = request.path_with_query().unwrap_or_default();
    let path = target.split('?').next().unwrap_or_default().trim_start_matches('/');
    percent_encoding::percent_decode_str(path).decode_utf8_lossy().into()
}

/// The request's body. None if it breaks off.
pub fn body(request: &IncomingRequest) -> Option<Vec<u8>> {
    let body = request.consume().ok()?;
    let (stream, mut content) = (body.stream().ok()?, Vec::new());
    loop {
        match stream.blocking_read(1 << 20) {
            Ok(chunk) => content.extend(chunk),
            Err(StreamError::Closed) => return Some(content),
            Err(_) => return None,
        }
    }
}

pub fn respond(out: ResponseOutparam, status: u16, content: &[u8]) {
    let response = OutgoingResponse::new(Fields::new());
    response.set_status_code(status).expect("the status is valid");
    let body = response.body().expect("the body is taken once");
    ResponseOutparam::set(out, Ok(response));
    let stream = body.write().expect("the stream is taken once");
    let sent = content.chunks(CHUNK).try_for_each(|chunk| stream.blocking_write_and_flush(chunk));
    drop(stream);
    // A client that has gone needs no end.
    let _ = sent.map(|()| OutgoingBody::finish(body, None));
}
