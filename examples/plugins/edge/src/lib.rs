//! Serves the blob that a JSON record names.
//!
//! - `GET /blob?record=RECORD` streams it, and honours `Range` and `If-Range`.
//! - `GET /redirect?record=RECORD` redirects to a presigned URL.
//!
//! The record comes from anyone, and the handler does not vet it: the host's grants do.
//!
//! ```text
//! blob-path serve edge.wasm --allow read,presign=s3://acme/public/
//! ```

mod range;

use std::io::{self, Write};

use wasip2::http::types::{
    Fields, IncomingRequest, Method, OutgoingBody, OutgoingResponse, ResponseOutparam,
};

use crate::blob_path::core::storage::{ReadOptions, Reader};
use crate::blob_path::core::types::{self, Error, ErrorKind, Path};
use crate::blob_path::core::{blobs, paths};

wit_bindgen::generate!({ path: "../../../wit", world: "plugin" });

const URL_SECONDS: u32 = 300;
const CHUNK: u32 = 128 << 10;

struct Edge;

wasip2::http::proxy::export!(Edge);

impl wasip2::exports::http::incoming_handler::Guest for Edge {
    fn handle(request: IncomingRequest, out: ResponseOutparam) {
        let reply = route(&request).unwrap_or_else(Reply::from);
        // The status has gone by now. A body that is left unfinished tells the client.
        let _ = reply.send(out, matches!(request.method(), Method::Head));
    }
}

fn route(request: &IncomingRequest) -> Result<Reply, Error> {
    if !matches!(request.method(), Method::Get | Method::Head) {
        return Ok(Reply::text(405, "use GET or HEAD").with("allow", "GET, HEAD"));
    }
    let target = request.path_with_query().unwrap_or_default();
    let (route, query) = target.split_once('?').unwrap_or((&target, ""));
    let record = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "record");
    match (route, record) {
        ("/blob", Some((_, record))) => stream(&paths::deserialise(&record)?, &request.headers()),
        ("/redirect", Some((_, record))) => {
            let path = paths::deserialise(&record)?;
            let url = blobs::presign(&path, types::Method::Get, URL_SECONDS)?;
            Ok(Reply::text(307, "redirecting").with("location", url))
        }
        _ => Ok(Reply::text(400, "ask for /blob?record=RECORD or /redirect?record=RECORD")),
    }
}

fn stream(path: &Path, headers: &Fields) -> Result<Reply, Error> {
    let header = |name| String::from_utf8(headers.get(name).pop()?).ok();
    let mut options = ReadOptions { offset: 0, length: None, version_id: None, if_match: None };
    if let Some(asked) = header("range").as_deref().and_then(range::parse) {
        let blob = blobs::stat(path, None)?.entry;
        if header("if-range").is_none_or(|etag| Some(etag) == blob.etag.as_deref().map(quoted)) {
            let Some(range) = asked.within(blob.size) else {
                let refusal = Reply::text(416, "the range lies outside the blob");
                return Ok(refusal.with("content-range", format!("bytes */{}", blob.size)));
            };
            (options.offset, options.length) = (range.start, Some(range.end - range.start));
            // The range was worked out for this version.
            options.if_match = blob.etag;
        }
    }

    let reader = blobs::open_reader(path, &options)?;
    let info = reader.info();
    let mut reply = Reply { status: 200, headers: info.headers, body: Body::Blob(reader) };
    reply.headers.extend(info.entry.etag.map(|etag| ("etag".into(), quoted(&etag))));
    if let Some(length) = options.length {
        let (first, last) = (options.offset, options.offset + length - 1);
        reply = reply.with("content-range", format!("bytes {first}-{last}/{}", info.entry.size));
        reply.status = 206;
    }
    let length = options.length.unwrap_or(info.entry.size);
    Ok(reply.with("accept-ranges", "bytes").with("content-length", length))
}

fn quoted(etag: &str) -> String {
    format!("\"{etag}\"")
}

struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body: Body,
}

enum Body {
    Text(String),
    Blob(Reader),
}

impl Reply {
    fn text(status: u16, text: &str) -> Self {
        let reply = Self { status, headers: vec![], body: Body::Text(format!("{text}\n")) };
        reply.with("content-type", "text/plain; charset=utf-8")
    }

    fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    fn send(self, out: ResponseOutparam, headers_only: bool) -> io::Result<()> {
        let refused = |()| io::Error::other("the host refused the response");
        let fields = Fields::new();
        for (name, value) in &self.headers {
            fields.append(name, value.as_bytes()).map_err(io::Error::other)?;
        }
        let response = OutgoingResponse::new(fields);
        response.set_status_code(self.status).map_err(refused)?;
        let body = (!headers_only).then(|| response.body()).transpose().map_err(refused)?;
        ResponseOutparam::set(out, Ok(response));

        let Some(body) = body else { return Ok(()) };
        let mut stream = body.write().map_err(refused)?;
        match self.body {
            Body::Text(text) => stream.write_all(text.as_bytes())?,
            Body::Blob(reader) => loop {
                match &reader.read(CHUNK).map_err(io::Error::other)?[..] {
                    [] => break,
                    chunk => stream.write_all(chunk)?,
                }
            },
        }
        drop(stream);
        OutgoingBody::finish(body, None).map_err(io::Error::other)
    }
}

impl From<Error> for Reply {
    fn from(error: Error) -> Self {
        let status = match error.kind {
            ErrorKind::InvalidPath | ErrorKind::InvalidInput => 400,
            ErrorKind::PermissionDenied => 403,
            ErrorKind::DoesNotExist | ErrorKind::IsAFolder => 404,
            ErrorKind::Unsupported => 501,
            ErrorKind::Unavailable | ErrorKind::PreconditionFailed => 503,
            _ => 502,
        };
        Self::text(status, &error.message)
    }
}
