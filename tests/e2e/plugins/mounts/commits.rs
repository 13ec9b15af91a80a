//! When a file appears, and when it does not.

use std::time::Duration;

use blob_path::plugin::Limits;
use blob_path::plugin::wasmtime_wasi::WasiCtx;
use blob_path::plugin::wasmtime_wasi::cli::AsyncStdinStream;
use blob_path::{ErrorKind, WriteOptions};
use tokio::io::AsyncWriteExt;

use super::{ask, mounted, run, run_with};
use crate::plugins::site::Site;
use crate::support::proxy::Answer;
use crate::support::*;

on_each_store!(a_file_appears_on_close_sync_or_a_good_end_and_never_else);
async fn a_file_appears_on_close_sync_or_a_good_end_and_never_else(store: Store) {
    let site = Site::new(store).await;
    let mut limits = Limits::default();
    limits.time = Duration::from_secs(3);
    for (ending, left) in [
        ("fstat 0", "new"),
        ("close 0; trap", "new"),
        ("sync 0; append 0 er; trap", "new"),
        ("open 1 m/a r; close 1; trap", "a"),
        ("open 1 m/a w; close 0; trap", "a"),
        ("fail", "a"),
        ("spin", "a"),
    ] {
        site.put(&["a"]).await;
        let (_, ended) =
            run(&mounted(&site).limits(limits), &format!("open 0 m/a wt; write 0 0 new; {ending}"))
                .await;
        assert_eq!(
            (ended.is_ok(), &*site.text("a").await),
            (ending == "fstat 0", left),
            "{ending}"
        );
    }
}

/// Runs calls, and replaces the blob `a` once the blob `ready` shows that the program is waiting.
async fn run_beside_another_writer(
    site: &Site,
    before: &str,
    after: &str,
) -> blob_path::Result<()> {
    let calls = format!("{before}; open 9 m/ready wct; close 9; wait; {after}");
    let (mut go_on, stdin) = tokio::io::duplex(1);
    let mut wasi = WasiCtx::builder();
    wasi.stdin(AsyncStdinStream::new(stdin));
    let interfere = async {
        eventually("the program waits", async || {
            site.client.exists(&site.path("ready")).await.unwrap()
        })
        .await;
        site.client.delete(&site.path("ready")).await.unwrap();
        site.client.write(&site.path("a"), "theirs").await.unwrap();
        go_on.write_all(b"x").await.unwrap();
    };
    let (contexts, calls) = (mounted(site), Vec::from_iter(calls.split("; ")));
    let ((answers, ended), ()) = tokio::join!(run_with(&contexts, wasi, &calls), interfere);
    ended.inspect(|()| assert_eq!(answers.last().unwrap() == "!io", after.contains("rename")))
}

on_each_store!(a_blob_that_was_read_and_has_changed_is_not_replaced);
async fn a_blob_that_was_read_and_has_changed_is_not_replaced(store: Store) {
    let site = Site::new(store).await;
    let (read, rewrite) = ("open 0 m/a r; read 0 0 9; close 0", "open 0 m/a wct; write 0 0 ours");
    for (before, after, failure, left) in [
        (read, rewrite, Some(ErrorKind::PreconditionFailed), "theirs"),
        ("open 0 m/a w; append 0 ours", "close 0", Some(ErrorKind::PreconditionFailed), "theirs"),
        ("unlink m/a; open 0 m/a wcx", "close 0", Some(ErrorKind::AlreadyExists), "theirs"),
        (read, "open 0 m/t wct; close 0; rename m/t m/a", None, "theirs"),
        ("stat m/a", rewrite, None, "ours"),
    ] {
        site.put(&["a"]).await;
        let ended = run_beside_another_writer(&site, before, after).await;
        assert_eq!(
            (ended.err().map(|it| it.kind()), &*site.text("a").await),
            (failure, left),
            "{before}; {after}"
        );
    }
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn a_failed_commit_stops_the_program_before_it_deletes_its_input() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    s.put(&["in"]).await;
    proxy.script(|it| {
        if it.method == "PUT" { Answer::error(403, "AccessDenied") } else { Answer::Pass }
    });
    let contexts =
        blob_path::plugin::BlobPathCtx::builder(&s.client).mount_rw("/m", &s.folder).unwrap();
    for ending in ["close 0; unlink m/in", "sync 0; unlink m/in", "fstat 0"] {
        let error = run(&contexts, &format!("open 0 m/out wct; write 0 0 x; {ending}"))
            .await
            .1
            .unwrap_err();
        assert_eq!(
            (error.code(), error.path()),
            (Some("AccessDenied"), Some(&*s.path("out").to_string()))
        );
        assert_eq!(s.keys("").await, ["in"]);
    }
}

on_each_store!(a_file_that_outgrows_the_scratch_space_streams_while_it_is_appended_to);
async fn a_file_that_outgrows_the_scratch_space_streams_while_it_is_appended_to(store: Store) {
    let site = Site::new(store).await;
    let (contexts, large) = (
        mounted(&site).scratch(64 << 10),
        "open 0 m/a wct; write 0 0 ab*50000; append 0 c*9000000",
    );
    assert_eq!(
        ask(&contexts, &format!("{large}; close 0; open 0 m/a r; pread 0 99999 2")).await,
        "ok; ok; ok; ok; ok; bc"
    );
    for calls in
        [&*format!("{large}; pwrite 0 0 x; close 0"), "open 0 m/a w; pwrite 0 0 x; close 0"]
    {
        assert_eq!(kind_of(run(&contexts, calls).await.1), ErrorKind::LimitExceeded);
        assert!(site.text("a").await == ["ab".repeat(50_000), "c".repeat(9_000_000)].concat());
    }
    site.client.settle().await;
    assert!(store != Store::SeaweedFs || store.open_uploads(&site.folder).await.is_empty());
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_scratch_folder_is_private_and_has_a_quota() {
    let contexts = Site::new(Store::Local).await.allowing(&[]).scratch(32 << 10);
    let fill =
        "list tmp; open 0 tmp/a wct; pwrite 0 0 x*32768; append 0 x; resize 0 99999999999999";
    let again = "close 0; unlink tmp/a; open 0 tmp/b rwc; pwrite 0 32767 y; pread 0 0 2";
    for _ in 0..2 {
        assert_eq!(
            ask(&contexts, &format!("{fill}; {again}")).await,
            r"; ok; 32768; !insufficient-space; !insufficient-space; ok; ok; ok; 1; \x00\x00"
        );
    }
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn an_edit_keeps_attributes_a_new_name_gives_a_type_and_only_empty_folders_get_markers() {
    let (site, markers) = (Site::new(Store::SeaweedFs).await, ["e/f/", "g/"]);
    let options =
        WriteOptions::default().content_type("a/b").metadata("by", "us").tag("team", "data");
    site.client.write_with(&site.path("a"), "old", options).await.unwrap();
    site.requests();
    let edit = "open 0 m/a rw; pwrite 0 0 O; mkdir m/d; open 0 m/d/p.tmp wct; close 0; rename m/d/p.tmp m/d/p.png";
    ask(
        &mounted(&site),
        &format!("{edit}; mkdir m/e; mkdir m/e/f; mkdir m/g; mkdir m/lock; rmdir m/lock"),
    )
    .await;
    let mut made = Vec::from_iter(
        site.requests().into_iter().filter(|it| it.method == "PUT").filter_map(|it| {
            Some(it.target.split('?').next()?.split_once(site.folder.key())?.1.to_owned())
                .filter(|key| key.ends_with('/'))
        }),
    );
    made.sort();
    assert_eq!(made, markers);
    let stat = site.client.stat(&site.path("a")).await.unwrap();
    assert_eq!(
        (stat.content_type(), &*stat.metadata["by"], &*site.text("a").await),
        (Some("a/b"), "us", "Old")
    );
    assert_eq!(site.client.tags(&site.path("a"), None).await.unwrap()["team"], "data");
    assert_eq!(
        site.client.stat(&site.path("d/p.png")).await.unwrap().content_type(),
        Some("image/png")
    );
}

on_each_store!(a_refused_run_leaves_no_journal_of_the_older_file);
async fn a_refused_run_leaves_no_journal_of_the_older_file(store: Store) {
    let site = Site::new(store).await;
    let read = "open 0 m/a rw; read 0 0 9; open 2 m/a.log wct; close 2";
    let (journal, change) = ("open 1 m/a-journal rwc; write 1 0 undo; sync 1", "write 0 0 ours");
    for (before, after) in [
        (read.to_owned(), format!("{journal}; trap")),
        (format!("{read}; {journal}"), format!("{change}; sync 0")),
        (format!("{read}; {journal}; {change}"), "fstat 0".to_owned()),
    ] {
        site.put(&["a"]).await;
        let ended = run_beside_another_writer(&site, &before, &after).await;
        assert_eq!(site.keys("").await, ["a", "a.log"], "{before}; {after}");
        assert_eq!(
            (kind_of(ended), &*site.text("a").await),
            (ErrorKind::PreconditionFailed, "theirs")
        );
    }
    // Without a rival, the journal is what lets the next run recover.
    run(&mounted(&site), &format!("{read}; {journal}; trap")).await.1.unwrap_err();
    assert_eq!(site.text("a-journal").await, "undo");
}

on_each_store!(a_file_beyond_the_scratch_space_is_appended_to_after_a_sync_or_a_close);
async fn a_file_beyond_the_scratch_space_is_appended_to_after_a_sync_or_a_close(store: Store) {
    let site = Site::new(store).await;
    site.put(&["a"]).await;
    let contexts = mounted(&site).scratch(1 << 20);
    ask(&contexts, "open 0 m/a wt; write 0 0 x*2097152; sync 0; write 0 2097152 y; close 0").await;
    ask(&contexts, "open 0 m/a w; append 0 z").await;
    assert!(site.text("a").await == "x".repeat(2 << 20) + "yz");
}

#[tokio::test]
#[ignore = "needs built plugins and moto"]
async fn a_change_in_place_keeps_the_class_the_key_and_the_acl() {
    let site = Site::new(Store::Moto).await;
    let options = WriteOptions::default().storage_class("STANDARD_IA").sse_kms_key_id("key");
    let (path, options) = (site.path("a"), options.acl("public-read").metadata("a", "b"));
    for (calls, text) in [
        ("open 0 m/a w; append 0 er", "older".to_owned()),
        ("open 0 m/a rw; resize 0 0; write 0 0 new; sync 0; append 0 er", "newer".to_owned()),
        (
            "open 0 m/a w; append 0 x*40000; sync 0; append 0 y",
            format!("old{}y", "x".repeat(40000)),
        ),
    ] {
        site.client.write_with(&path, "old", options.clone()).await.unwrap();
        ask(&mounted(&site).scratch(16 << 10), calls).await;
        let stat = site.client.stat(&path).await.unwrap();
        let kept =
            (stat.storage_class.as_deref(), stat.sse_kms_key_id.as_deref(), stat.metadata.len());
        assert_eq!(kept, (Some("STANDARD_IA"), Some("key"), 1), "{calls}");
        assert_eq!(
            (site.client.acl(&path).await.unwrap(), site.text("a").await),
            ("public-read".into(), text)
        );
    }
}
