//! Trees between different stores.

use std::sync::{Arc, Mutex};

use blob_path::{Client, ErrorKind, Progress, TreeOptions, WriteOptions};

use crate::support::*;

#[tokio::test]
async fn a_key_that_cannot_exist_on_disk_fails_alone_and_nothing_lands_outside() {
    let (s, around) = (Store::Memory.subject().await, scratch());
    s.put(&["d/ok", "d/../x", "d//y", "d/../../z"]).await;
    let error = s
        .client
        .move_tree(s.path("d/"), around.join("a/target"), TreeOptions::default())
        .await
        .unwrap_err();
    let failures = &error.report().unwrap().failures;
    assert_eq!((error.kind(), failures.len()), (ErrorKind::Incomplete, 3));
    assert!(failures.iter().all(|failure| failure.kind() == ErrorKind::InvalidPath));
    assert_eq!(read_tree(&around).into_keys().collect::<Vec<_>>(), ["a/target/ok"]);
    assert_eq!(s.keys("").await, ["d/../../z", "d/../x", "d//y"]);
}

#[tokio::test]
#[ignore = "needs moto and Azurite"]
async fn a_copy_to_azure_renames_nothing_and_says_what_it_left_behind() {
    let client = Store::Azurite.add_to(Store::Moto.add_to(Client::builder())).build().unwrap();
    let (from, to) = (Store::Moto.folder().await, Store::Azurite.folder().await);
    let plain = WriteOptions::default;
    let blobs = [
        ("f.", plain()),
        ("a\\b", plain()),
        ("fits", plain().metadata("m", "ü").tag("t", "1")),
        ("odd", plain().metadata("a-b", "1").tag("t", "a@b")),
    ];
    for (key, options) in blobs {
        client
            .write_with(&from.join(key).unwrap(), "x", options.content_type("text/x-kept"))
            .await
            .unwrap();
    }
    let error = client.copy_tree(&from, &to, TreeOptions::default()).await.unwrap_err();
    let report = error.report().unwrap();
    assert_eq!((report.copied, report.failures.len()), (2, 2));
    assert_eq!(report.dropped, ["metadata", "tags"]);
    assert_eq!(read_blobs(&client, &to).await.into_keys().collect::<Vec<_>>(), ["fits", "odd"]);
    let fits = to.join("fits").unwrap();
    let stat = client.stat(&fits).await.unwrap();
    assert_eq!((stat.content_type(), &*stat.metadata["m"]), (Some("text/x-kept"), "ü"));
    assert_eq!(client.tags(&fits, None).await.unwrap()["t"], "1");
}

#[tokio::test]
async fn progress_counts_files_and_bytes() {
    let s = Store::Memory.subject().await;
    s.put(&["d/a", "d/bb"]).await;
    let counts = Arc::new(Mutex::new([0; 3]));
    let seen = counts.clone();
    let client = s.client.with_progress(move |progress| {
        let [planned, moved, done] = &mut *seen.lock().unwrap();
        match progress {
            Progress::Planned(action) => *planned += action.size,
            Progress::Bytes(bytes) => *moved += bytes,
            _ => *done += 1,
        }
    });
    client.copy_tree(s.path("d"), scratch(), TreeOptions::default()).await.unwrap();
    assert_eq!(*counts.lock().unwrap(), [7, 7, 2]);
}

#[tokio::test]
async fn a_move_keeps_empty_folders_and_a_copy_to_a_bucket_adds_no_markers() {
    let (s, folder) = (Store::Memory.subject().await, scratch());
    write_tree(&folder, [("tree/f", "f")]);
    std::fs::create_dir(folder.join("tree/empty")).unwrap();
    s.client
        .copy_tree(folder.join("tree"), s.path("copied"), TreeOptions::default())
        .await
        .unwrap();
    assert!(!s.client.exists(&s.path("copied/empty")).await.unwrap());
    s.client.move_tree(folder.join("tree"), s.path("moved"), TreeOptions::default()).await.unwrap();
    assert!(!folder.join("tree").exists());
    s.client.move_tree(s.path("moved"), folder.join("back"), TreeOptions::default()).await.unwrap();
    assert!(
        folder.join("back/empty").is_dir() && !s.client.exists(&s.path("moved")).await.unwrap()
    );
}
