//! What no test server shows, checked as exact requests to a scripted one.

mod azure;
mod gcs;
mod s3;
mod s3_routes;

use blob_path::{BlobPath, Client};

use crate::support::Store;
use crate::support::proxy::{Answer, Proxy, Request};

/// A client of the script, and the path `k` in its bucket.
fn scripted(
    store: Store,
    script: impl FnMut(&Request) -> Answer + Send + 'static,
) -> (Client, BlobPath, Proxy) {
    let server = Proxy::scripted(script);
    let client = store
        .add_at(Client::builder().part_size(5 << 20).attempts(3), &server.url)
        .build()
        .unwrap();
    (client, store.root().join("k").unwrap(), server)
}

/// Gives these answers in turn, and refuses anything after them.
fn in_turn<const N: usize>(answers: [Answer; N]) -> impl FnMut(&Request) -> Answer + Send {
    let mut answers = answers.into_iter();
    move |_| answers.next().unwrap_or_else(|| Answer::error(418, "Unscripted"))
}
