//! One fault at a time, at the worst moment.

use std::time::Duration;

use blob_path::conformance::Subject;
use blob_path::{Client, ErrorKind, WriteOptions};

use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

const LARGE: usize = 11 << 20;

fn is_download(request: &Request) -> bool {
    request.method == "GET"
        && !request.is_listing()
        && (!request.target.starts_with("/storage/") || request.query("alt").is_some())
}

/// The request that makes a blob appear, on any cloud.
fn is_commit(request: &Request) -> bool {
    request.header("if-none-match").or(request.header("if-match")).is_some()
        || request.query("uploadType").is_some_and(|sort| sort == "multipart")
}

on_stores!(a_broken_download_resumes_where_it_stopped: ; SeaweedFs, Azurite, FakeGcs);
async fn a_broken_download_resumes_where_it_stopped(store: Store) {
    let (proxy, content) = (Proxy::to(&store.endpoint()), noise(200_000, 1));
    let s = Subject::new(
        store.add_at(Client::builder().timeout(Duration::from_secs(2)), &proxy.url),
        store.folder().await,
    );
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    for fault in [Answer::ShortBody(0.5), Answer::StallBody] {
        proxy.once(fault, is_download);
        assert!(s.client.read(&s.path("k")).await.unwrap() == content);
        let resumed = proxy.take().pop().unwrap();
        assert_eq!(
            resumed.header("range").or(resumed.header("x-ms-range")),
            Some("bytes=100000-199999")
        );
        assert!(resumed.header("if-match").is_some() || resumed.query("generation").is_some());
    }
    proxy.once(Answer::Stall, is_download);
    assert!(s.client.read(&s.path("k")).await.unwrap() == content);
}

on_stores!(a_flipped_byte_is_never_stored_or_returned: ; SeaweedFs, Azurite, FakeGcs);
async fn a_flipped_byte_is_never_stored_or_returned(store: Store) {
    let ((s, proxy), folder) = (store.proxied().await, scratch());
    // Azure keeps no checksum of a blob that was uploaded in blocks, and fake-gcs-server checks none.
    for size in if store == Store::SeaweedFs { vec![100_000, LARGE] } else { vec![100_000] } {
        let content = noise(size, 1);
        proxy.once(Answer::FlipRequestByte, |request| request.body.len() >= 100_000);
        s.client.write(&s.path("k"), content.clone()).await.unwrap();
        proxy.once(Answer::FlipReplyByte, is_download);
        assert!(s.client.read(&s.path("k")).await.unwrap() == content);
        proxy.script(
            |request| if is_download(request) { Answer::FlipReplyByte } else { Answer::Pass },
        );
        assert_eq!(kind_of(s.client.copy(s.path("k"), &folder).await), ErrorKind::Corrupt);
        assert!(read_tree(&folder).is_empty());
    }
}

on_stores!(a_file_is_whole_after_a_fault_in_a_later_part: ; SeaweedFs, Azurite, FakeGcs);
async fn a_file_is_whole_after_a_fault_in_a_later_part(store: Store) {
    let ((s, proxy), file, content) = (store.proxied().await, scratch().join("k"), noise(LARGE, 1));
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    let is_second_part = |request: &Request| {
        let range = request.header("range").or(request.header("x-ms-range"));
        range.is_some_and(|range| range.starts_with("bytes=5242880-"))
    };
    let flip = (store != Store::Azurite).then_some(Answer::FlipReplyByte);
    for fault in [Answer::ShortBody(0.5), Answer::Reset].into_iter().chain(flip) {
        proxy.once(fault, is_second_part);
        s.client.copy(s.path("k"), &file).await.unwrap();
        assert!(proxy.take().iter().any(is_second_part));
        assert!(std::fs::read(&file).unwrap() == content);
    }
}

on_stores!(a_lost_reply_does_not_turn_a_success_into_a_failure: ; SeaweedFs, Azurite, FakeGcs);
async fn a_lost_reply_does_not_turn_a_success_into_a_failure(store: Store) {
    let (s, proxy) = store.proxied().await;
    for size in if store == Store::FakeGcs { vec![10] } else { vec![10, LARGE] } {
        let path = s.path(&size.to_string());
        let mut options = WriteOptions::default().create_only();
        for seed in 0..2 {
            proxy.once(Answer::LoseReply, is_commit);
            let etag = s.client.write_with(&path, noise(size, seed), options).await.unwrap().etag;
            // Where a look comes before each try, the second look finds the blob.
            let commits = proxy.take().iter().filter(|request| is_commit(request)).count();
            assert_eq!(commits, if store == Store::Azurite { 2 } else { 1 });
            assert_eq!(etag, s.client.stat(&path).await.unwrap().etag);
            options = WriteOptions::default().if_match(&etag.unwrap());
        }
        proxy.once(Answer::Reset, is_commit);
        let other =
            s.client.write_with(&path, noise(size, 9), WriteOptions::default().create_only()).await;
        assert_eq!(kind_of(other), ErrorKind::AlreadyExists);
        proxy.once(Answer::LoseReply, |request| request.method == "DELETE");
        s.client.move_file(&path, s.path("moved")).await.unwrap();
        proxy.once(Answer::LoseReply, |request| request.method == "DELETE");
        assert!(s.client.delete(&s.path("moved")).await.unwrap());
        proxy.take();
    }
}

on_stores!(a_blob_replaced_during_a_download_is_never_mixed: ; SeaweedFs, SeaweedFsVersioned, Azurite);
async fn a_blob_replaced_during_a_download_is_never_mixed(store: Store) {
    let (s, proxy) = store.proxied().await;
    let (old, new) = (noise(200_000, 1), noise(200_000, 2));
    s.client.write(&s.path("k"), old.clone()).await.unwrap();
    proxy.once(Answer::ShortBody(0.5), is_download);
    let mut reader = s.client.reader(&s.path("k")).await.unwrap();
    s.client.write(&s.path("k"), new).await.unwrap();
    let mut read = Vec::new();
    let outcome = tokio::io::AsyncReadExt::read_to_end(&mut reader, &mut read)
        .await
        .map_err(blob_path::Error::from);
    assert!(old.starts_with(&read));
    if store == Store::SeaweedFsVersioned {
        assert_eq!(outcome.unwrap(), old.len());
    } else {
        assert_eq!(kind_of(outcome), ErrorKind::PreconditionFailed);
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn an_upload_that_keeps_failing_is_aborted() {
    let proxy = Proxy::to(&Store::SeaweedFs.endpoint());
    let s = Subject::new(
        Store::SeaweedFs.add_at(Client::builder().attempts(2), &proxy.url),
        Store::SeaweedFs.folder().await,
    );
    s.put(&["k"]).await;
    proxy.script(|request| {
        if request.query("partNumber").as_deref() == Some("2") {
            Answer::error(503, "SlowDown")
        } else {
            Answer::Pass
        }
    });
    let error = s.client.write(&s.path("k"), noise(LARGE, 1)).await.unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::Unavailable, Some("SlowDown")));
    assert!(Store::SeaweedFs.open_uploads(&s.folder).await.is_empty());
    assert_eq!(s.text("k").await, "k");
}

#[tokio::test]
async fn a_retry_waits_as_long_as_the_server_asks() {
    for store in [Store::Moto, Store::Azurite, Store::FakeGcs] {
        // A lower bound, which no slow machine can break.
        let mut first = None;
        let server = Proxy::scripted(move |_| match first.replace(std::time::Instant::now()) {
            None => Answer::reply(429, &[("retry-after", "1")], ""),
            Some(then) => Answer::error(
                if then.elapsed() >= Duration::from_secs(1) { 403 } else { 400 },
                "Seen",
            ),
        });
        let client = store.add_at(Client::builder(), &server.url).build().unwrap();
        assert_eq!(
            kind_of(client.stat(&store.root().join("k").unwrap()).await),
            ErrorKind::PermissionDenied
        );
    }
}
