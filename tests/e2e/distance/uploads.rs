//! Uploads that read a file as they send it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use blob_path::{Client, Progress, TreeOptions};

use super::{client_of, stored};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

on_stores!(a_part_is_read_again_after_a_fault_and_counted_once: ; SeaweedFs, Azurite, FakeGcs);
async fn a_part_is_read_again_after_a_fault_and_counted_once(store: Store) {
    let ((s, proxy), file) = (store.proxied().await, scratch().join("k"));
    for size in [700 << 10, 5 << 20, (10 << 20) + 1] {
        let (content, counted) = (noise(size, 1), Arc::new(AtomicU64::new(0)));
        std::fs::write(&file, &content).unwrap();
        let count = counted.clone();
        let client = s.client.with_progress(move |progress| {
            if let Progress::Bytes(bytes) = progress {
                count.fetch_add(bytes, Ordering::Relaxed);
            }
        });
        proxy.once(Answer::Reset, |request| request.body.len() >= 700 << 10);
        assert_eq!(client.copy(&file, s.path("k")).await.unwrap().size, size as u64);
        assert_eq!(counted.load(Ordering::Relaxed), size as u64);
        assert!(s.client.read(&s.path("k")).await.unwrap() == content);
    }
}

#[tokio::test]
async fn the_parts_of_several_files_are_in_flight_together() {
    // No part is answered, so each one that arrives was sent beside all the others.
    let parts = Arc::new(AtomicU64::new(0));
    let arrived = parts.clone();
    let server = Proxy::scripted(move |request| match request.query("partNumber") {
        Some(_) => {
            arrived.fetch_add(1, Ordering::Relaxed);
            Answer::Stall
        }
        None => {
            let begun = "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>";
            Answer::reply(200, &[], begun)
        }
    });
    let folder = scratch();
    for name in ["a", "b"] {
        std::fs::File::create(folder.join(name)).unwrap().set_len(40 << 20).unwrap();
    }
    let builder = Client::builder().part_size(5 << 20).timeout(Duration::from_secs(600));
    let client = client_of(builder, &server);
    tokio::select! {
        ended = client.copy_tree(&folder, path("s3://b/p"), TreeOptions::default()) => panic!("{ended:?}"),
        () = eventually("16 parts", async || parts.load(Ordering::Relaxed) == 16) => {}
    }
}

#[tokio::test]
async fn an_upload_that_breaks_long_after_the_timeout_is_sent_again() {
    let mut is_first = true;
    let server = Proxy::scripted(move |_| {
        if !std::mem::take(&mut is_first) {
            return stored();
        }
        // As on a slow link, nothing comes back for many timeouts.
        std::thread::sleep(Duration::from_secs(3));
        Answer::Reset
    });
    let second = Duration::from_secs(1);
    let client = client_of(Client::builder().timeout(second).connect_timeout(second), &server);
    client.write(&path("s3://b/k"), noise(2 << 20, 1)).await.unwrap();
    assert_eq!(server.take().len(), 2);
}
