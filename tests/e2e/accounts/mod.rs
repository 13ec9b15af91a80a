//! Accounts as people have them: other providers, narrow roles, expiring tokens, classes and keys.

mod addresses;
mod aws_credentials;
mod azure;
mod buckets;
mod checksums;
mod denials;
mod entra;
mod google;
mod profiles;
mod rights;
mod sources;
mod storage;

use blob_path::Client;

use crate::support::Store;
use crate::support::proxy::{Answer, Proxy};

/// A client of a store at a scripted server or a proxy.
fn client_at(store: Store, server: &Proxy) -> Client {
    store.add_at(Client::builder().part_size(5 << 20), &server.url).build().unwrap()
}

fn ok(body: impl Into<bytes::Bytes>) -> Answer {
    Answer::reply(200, &[("etag", "\"e\"")], body)
}

/// A refusal as S3 and Azure spell it.
fn refusal(status: u16, code: &str, message: &str) -> Answer {
    let body = format!("<Error><Code>{code}</Code><Message>{message}</Message></Error>");
    Answer::reply(status, &[("x-ms-error-code", code)], body)
}

/// What each request gave for a header, or nothing.
fn header_values(server: &Proxy, name: &str) -> Vec<String> {
    server.take().iter().map(|request| request.header(name).unwrap_or_default().into()).collect()
}
