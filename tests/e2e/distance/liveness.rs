//! Requests that may outlast the timeout, as long as their server answers a probe.

use std::time::Duration;

use blob_path::{Client, ErrorKind, TreeOptions};

use super::{AZURE_FOLDER, azure_page, client_of, page, stored};
use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

/// Gives this answer after so many seconds, and refuses all other requests at once.
fn late(seconds: u64, answer: Answer, applies: fn(&Request) -> bool) -> Proxy {
    Proxy::scripted(move |request| match applies(request) {
        true => Answer::Late(Duration::from_secs(seconds), answer.clone().into()),
        false => Answer::error(403, "AccessDenied"),
    })
}

fn azure_client(server: &Proxy) -> Client {
    Store::Azurite.add_at(Client::builder(), &server.url).build().unwrap()
}

async fn a_slow_upload_is_waited_for() {
    let server = late(27, stored(), |request| request.method == "PUT");
    client_of(Client::builder(), &server).write(&path("s3://b/k"), vec![0; 1 << 20]).await.unwrap();
    let methods = Vec::from_iter(server.take().into_iter().map(|request| request.method));
    assert!(methods[0] == "PUT" && methods.len() > 1 && methods[1..].iter().all(|it| it == "HEAD"));
}

async fn a_slow_azure_page_is_waited_for() {
    let server = late(27, azure_page(&[&"d/a".into()], None), Request::is_listing);
    let entries = azure_client(&server).list(&path(AZURE_FOLDER)).entries().await;
    assert_eq!(entries.unwrap().len(), 1);
}

async fn uploads_to_a_silent_server_are_not() {
    let server = Proxy::scripted(|it| if it.is_listing() { page([], None) } else { Answer::Stall });
    // Sockets could hold these for minutes, on a link that is only slow.
    let (client, folder) = (client_of(Client::builder(), &server), scratch());
    write_tree(&folder, (0..8).map(|n| (n.to_string(), vec![0; 4 << 20])));
    let copied = client.copy_tree(&folder, path("s3://b/p"), TreeOptions::default()).await;
    let failures = copied.unwrap_err().report().unwrap().failures.clone();
    assert!(failures.len() == 8 && failures.iter().all(|it| it.message().ends_with("within 24s")));
    assert_eq!(server.take().iter().filter(|request| request.method == "PUT").count(), 8);
}

async fn a_page_of_a_silent_account_is_not() {
    let server = Proxy::scripted(|_| Answer::Stall);
    let listed = azure_client(&server).list(&path(AZURE_FOLDER)).entries().await;
    assert_eq!(kind_of(listed), ErrorKind::Unavailable);
    assert_eq!(server.take().iter().filter(|request| request.is_listing()).count(), 1);
}

/// The cases run together, since each waits for two default timeouts.
#[tokio::test]
async fn a_probe_tells_a_slow_server_from_a_dead_one() {
    tokio::join!(
        a_slow_upload_is_waited_for(),
        a_slow_azure_page_is_waited_for(),
        uploads_to_a_silent_server_are_not(),
        a_page_of_a_silent_account_is_not(),
    );
}
