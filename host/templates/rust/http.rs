//! Serves one folder: `GET /` lists it, `GET /NAME` reads a file and `PUT /NAME` writes one.

mod blob;
mod web;

use blob_path::core::types::ErrorKind;
use wasi::http::types::{IncomingRequest, Method, ResponseOutparam};

wit_bindgen::generate!({ world: "app", generate_all });

const FOLDER: &str = "s3://acme/in/";

fn answer(request: &IncomingRequest) -> Result<(u16, Vec<u8>), blob::Error> {
    Ok(match (request.method(), web::name(request).as_str()) {
        (Method::Get, "") => (200, blob::list(FOLDER)?.join("\n").into()),
        (Method::Get, name) => (200, blob::read(&blob::join(FOLDER, name)?)?),
        (Method::Put, name) => {
            let Some(body) = web::body(request) else { return Ok((400, Vec::new())) };
            blob::write(&blob::join(FOLDER, name)?, &body)?;
            (204, Vec::new())
        }
        _ => (405, Vec::new()),
    })
}

struct App;

export!(App);

impl exports::wasi::http::incoming_handler::Guest for App {
    fn handle(request: IncomingRequest, out: ResponseOutparam) {
        let (status, body) = answer(&request).unwrap_or_else(|error| match error.kind {
            ErrorKind::DoesNotExist => (404, error.message.into()),
            ErrorKind::PermissionDenied => (403, error.message.into()),
            _ => (500, error.message.into()),
        });
        web::respond(out, status, &body);
    }
}
