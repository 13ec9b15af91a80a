//! One request in ten fails. `scripts/soak` runs this with more files and other seeds.

use std::time::Duration;

use blob_path::{Client, SyncOptions, TreeOptions};

use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

fn fault(random: &mut fastrand::Rng, request: &Request) -> Answer {
    let is_s3_copy = request.header("x-amz-copy-source").is_some();
    // Only a blob's own bytes have a checksum, so listings and other replies are left unflipped.
    let has_checksum = request.method == "GET"
        && (!request.target.contains('?') || request.query("alt").is_some());
    let is_whole = request.header("range").or(request.header("x-ms-range")).is_none()
        && !request.target.starts_with("/storage/")
        || request.query("alt").is_some();
    match random.u8(..100) {
        0..=19 => Answer::error(500, "InternalError"),
        20..=39 => Answer::error(503, "SlowDown"),
        40..=44 => Answer::reply(429, &[("retry-after", "1")], ""),
        45..=59 => Answer::LoseReply,
        60..=74 if request.method != "HEAD" => Answer::ShortBody(random.f64()),
        75..=84 if is_s3_copy => Answer::error(200, "InternalError"),
        75..=84 if has_checksum && is_whole => Answer::FlipReplyByte,
        85 => Answer::Stall,
        _ => Answer::Reset,
    }
}

on_stores!(trees_end_complete_and_correct: ; SeaweedFs, Azurite, FakeGcs);
async fn trees_end_complete_and_correct(store: Store) {
    let count = setting("BLOB_PATH_SOAK_FILES", if store == Store::SeaweedFs { 1000 } else { 150 });
    let mut random = fastrand::Rng::with_seed(setting("BLOB_PATH_SOAK_SEED", 1));
    let (folder, remote) = (scratch(), store.folder().await);
    let files: Tree =
        (0..count).map(|n| (format!("d{}/{n}", n % 7), noise(random.usize(..8000), n))).collect();
    write_tree(&folder.join("up"), &files);

    let proxy = Proxy::to(&store.endpoint());
    // The fetch that Azurite makes for a copy is not ours to retry.
    let is_ours = |request: &Request| request.query("sig").is_none();
    proxy.script(move |request| {
        if is_ours(request) && random.u8(..10) == 0 {
            fault(&mut random, request)
        } else {
            Answer::Pass
        }
    });
    let builder = Client::builder().concurrency(32).state_dir(scratch());
    let client = store
        .add_at(
            builder.timeout(Duration::from_secs(setting("BLOB_PATH_SOAK_TIMEOUT", 8))),
            &proxy.url,
        )
        .build()
        .unwrap();
    let (first, second) = (remote.join("first").unwrap(), remote.join("second").unwrap());
    assert_eq!(
        client.copy_tree(folder.join("up"), &first, TreeOptions::default()).await.unwrap().copied,
        count
    );
    assert_eq!(
        client.move_tree(&first, &second, TreeOptions::default()).await.unwrap().copied,
        count
    );
    assert_eq!(
        client.sync(&second, folder.join("down"), SyncOptions::default()).await.unwrap().copied,
        count
    );
    assert!(read_tree(&folder.join("down")) == files);
    assert_eq!(client.delete_tree(&remote, TreeOptions::default()).await.unwrap().deleted, count);
    println!("{store:?}: {count} files, {} requests", proxy.take().len());
}
