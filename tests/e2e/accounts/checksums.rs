//! A sync on a machine that has no state.

use blob_path::{Client, Location, SyncOptions};
use bytes::Bytes;
use hyper::Response;

use crate::support::proxy::{Answer, Request};
use crate::support::*;

const LARGE: usize = 11 << 20;

/// The files that a client without state copies, and those that it finds unchanged.
async fn sync(
    store: Store,
    url: &str,
    from: impl Into<Location>,
    to: impl Into<Location>,
) -> (u64, u64) {
    let client = store
        .add_at(Client::builder().state_dir(scratch()).part_size(5 << 20), url)
        .build()
        .unwrap();
    let report = client.sync(from, to, SyncOptions::default()).await.unwrap();
    (report.copied, report.unchanged)
}

on_stores!(a_large_file_is_sent_again_only_if_it_has_changed: ; SeaweedFs, Moto, Azurite, FakeGcs);
async fn a_large_file_is_sent_again_only_if_it_has_changed(store: Store) {
    let (blobs, folder, url) = (store.folder().await, scratch(), &store.endpoint());
    let mut content = noise(LARGE, 1);
    write_tree(&folder, [("a", &content), ("b", &content)]);
    assert_eq!(sync(store, url, &folder, &blobs).await, (2, 0));
    assert_eq!(sync(store, url, &folder, &blobs).await, (0, 2));
    assert_eq!(sync(store, url, &blobs, &folder).await, (0, 2));
    content[LARGE - 1] ^= 1;
    write_tree(&folder, [("b", &content)]);
    assert_eq!(sync(store, url, &folder, &blobs).await, (1, 1));
}

on_stores!(a_large_blob_is_copied_once_within_its_store: ; Azurite, FakeGcs);
async fn a_large_blob_is_copied_once_within_its_store(store: Store) {
    let (s, url) = (store.subject().await, &store.endpoint());
    s.client.write(&s.path("from/k"), noise(LARGE, 1)).await.unwrap();
    assert_eq!(sync(store, url, s.path("from"), s.path("to")).await, (1, 0));
    assert_eq!(sync(store, url, s.path("from"), s.path("to")).await, (0, 1));
}

/// Makes each listed ETag something other than the MD5, as it is under KMS.
fn with_opaque_etags(_: &Request, response: &mut Response<Bytes>) {
    let text = String::from_utf8_lossy(response.body()).replace("9dd4e461", "00000000");
    *response.body_mut() = text.into();
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn an_encrypted_file_is_known_by_its_checksum() {
    let (store, folder) = (Store::SeaweedFs, scratch());
    let (s, proxy) = store.proxied().await;
    proxy.script(
        |it| if it.is_listing() { Answer::Edited(with_opaque_etags) } else { Answer::Pass },
    );
    write_tree(&folder, [("k", "x")]);
    assert_eq!(sync(store, &proxy.url, &folder, &s.folder).await, (1, 0));
    proxy.take();
    assert_eq!(sync(store, &proxy.url, &folder, &s.folder).await, (0, 1));
    assert!(proxy.take().iter().any(|request| request.header("x-amz-checksum-mode").is_some()));
}

#[test]
fn size_only_looks_at_nothing_else() {
    let shell = Shell::stand_in();
    write_tree(
        &shell.folder,
        [("from/a", "1"), ("from/b", "12"), ("clouds/s3/b/a", "2"), ("clouds/s3/b/b", "1")],
    );
    let report = shell.run(&["sync", "from", "s3://b/", "--size-only", "--json"]).json();
    assert_eq!([&report["copied"], &report["unchanged"]], [1, 1]);
    assert_eq!(shell.run(&["cat", "s3://b/a", "s3://b/b"]).ok(), "212");
}
