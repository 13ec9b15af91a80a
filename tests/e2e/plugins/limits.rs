//! A plugin that misbehaves is stopped with a clear error, leaves nothing, and the next one runs.

use std::time::Duration;

use blob_path::plugin::{BlobPathCtxBuilder, Limits};
use blob_path::{Access, ErrorKind, Grants};

use super::probe::{self, Call, call};
use super::site::Site;
use crate::support::{Store, Tree, read_tree};

/// More than two of the tests' parts.
const LARGE: u64 = 12 << 20;

async fn with_one_blob(store: Store) -> (Site, Grants) {
    let site = Site::new(store).await;
    site.put(&["f"]).await;
    let grants = site.grants(&[(Access::ALL, "")]);
    (site, grants)
}

fn limits(change: impl FnOnce(&mut Limits)) -> Limits {
    let mut limits = Limits::default();
    change(&mut limits);
    limits
}

fn unruly(site: &Site, name: &str) -> Call {
    call(&format!("unruly.{name}")).on(site.path("f"))
}

async fn assert_over(site: &Site, contexts: BlobPathCtxBuilder, calls: &[Call], saying: &str) {
    let error = probe::run(&contexts, calls).await.unwrap_err();
    assert!(
        error.kind() == ErrorKind::LimitExceeded && error.message().contains(saying),
        "{error}"
    );
    assert_untouched(site).await;
}

/// Only the old blob is there, and the next plugin can read it.
async fn assert_untouched(site: &Site) {
    site.client.settle().await;
    let old = Tree::from([("f".into(), b"f".into())]);
    assert!(site.blobs("").await == old, "something was committed");
    match site.folder.kind() {
        blob_path::Kind::S3 => {
            assert_eq!(Store::SeaweedFs.open_uploads(&site.folder).await, [""; 0])
        }
        // Azure has no upload to abort: blocks that were never committed expire.
        blob_path::Kind::AZURE => {}
        _ => assert_eq!(read_tree(&site.on_disk).len(), 1, "a temporary file is left"),
    }
    let read = call("blobs.open-reader").on(site.path("f"));
    assert_eq!(read.ask(&site.allowing(&[(&[Access::Read], "")])).await.unwrap(), "f");
}

on_each_store!(a_plugin_that_loops_or_sleeps_runs_out_of_time);
async fn a_plugin_that_loops_or_sleeps_runs_out_of_time(store: Store) {
    let (site, grants) = with_one_blob(store).await;
    let contexts = site.under(grants).limits(limits(|it| it.time = Duration::from_millis(500)));
    for name in ["spin", "sleep", "write-then-spin"] {
        let calls = [unruly(&site, name).number(LARGE)];
        assert_over(&site, contexts.clone(), &calls, "limit of 500ms of running time").await;
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_that_allocates_without_end_runs_out_of_memory() {
    let (site, grants) = with_one_blob(Store::Local).await;
    let calls = [unruly(&site, "allocate")];
    assert_over(&site, site.under(grants.clone()), &calls, "limit of 256").await;
    let small = site.under(grants).limits(limits(|it| it.memory = 8 << 20));
    for name in ["allocate", "allocate-in-path-call"] {
        assert_over(&site, small.clone(), &[unruly(&site, name)], "of memory").await;
    }
}

on_each_store!(a_plugin_that_leaks_handles_is_stopped);
async fn a_plugin_that_leaks_handles_is_stopped(store: Store) {
    let (site, grants) = with_one_blob(store).await;
    let leaks = [
        ("leak-readers", "limit of open handles"),
        ("leak-streams", "limit of open handles"),
        ("leak-writers", "limit of host buffers"),
    ];
    for (name, saying) in leaks {
        assert_over(&site, site.under(grants.clone()), &[unruly(&site, name)], saying).await;
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_dropped_handle_no_longer_counts() {
    let (site, grants) = with_one_blob(Store::Local).await;
    let contexts = site.under(grants).limits(limits(|it| (it.handles, it.buffers) = (1, 6 << 20)));
    let calls =
        ["blobs.open-writer", "blobs.open-reader", "storage.open-writer", "storage.open-reader"];
    let answers = probe::ask_all(&contexts, &calls.map(|name| call(name).on(site.path("f")))).await;
    assert!(answers.iter().all(Result::is_ok), "{answers:?}");
}

on_each_store!(a_plugin_over_a_quota_is_stopped_though_it_ignores_the_error);
async fn a_plugin_over_a_quota_is_stopped_though_it_ignores_the_error(store: Store) {
    let (site, grants) = with_one_blob(store).await;
    let on_blob = |name| call(name).on(site.path("f")).to(site.path("copy"));
    let cases = [
        (
            grants.clone().max_bytes_written(LARGE - 1),
            "storage.open-writer",
            "12582911 bytes written",
        ),
        (grants.clone().max_bytes_written(0), "blobs.copy", "0 bytes written"),
        (grants.clone().max_bytes_read(0), "storage.open-reader", "0 bytes read"),
        (grants.clone().max_bytes_read(0), "storage.copy", "0 bytes read"),
        (grants.clone().max_requests(2), "blobs.open-writer", "2 requests"),
    ];
    for (grants, name, saying) in cases {
        let size = if name.ends_with("writer") { LARGE } else { 0 };
        // The delete needs no bytes, so only the stop keeps it from the store.
        let calls = [on_blob(name).number(size), on_blob("storage.delete")];
        assert_over(&site, site.under(grants), &calls, &format!("quota of {saying}")).await;
    }
}

on_each_store!(a_write_without_a_commit_leaves_nothing);
async fn a_write_without_a_commit_leaves_nothing(store: Store) {
    let (site, grants) = with_one_blob(store).await;
    let contexts = site.under(grants);
    site.requests();
    let trap = [unruly(&site, "write-then-trap").number(LARGE)];
    let error = probe::run(&contexts, &trap).await.unwrap_err();
    assert!(error.message().starts_with("the plugin trapped"), "{error}");
    let sent_a_part = site.requests().iter().any(|request| request.method == "PUT");
    assert_eq!(sent_a_part, store != Store::Local);
    assert_untouched(&site).await;

    unruly(&site, "write-then-return").number(LARGE).ask(&contexts).await.unwrap();
    assert_untouched(&site).await;
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_that_recurses_without_end_traps() {
    let (site, grants) = with_one_blob(Store::Local).await;
    let error = probe::run(&site.under(grants), &[unruly(&site, "recurse")]).await.unwrap_err();
    assert!(error.message().contains("call stack exhausted"), "{error}");
    assert_untouched(&site).await;
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_path_call_that_would_take_minutes_is_cut_short() {
    let (site, grants) = with_one_blob(Store::Local).await;
    let calls = [unruly(&site, "spin-in-path-call")];
    assert_over(&site, site.under(grants), &calls, "for a path call").await;
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn one_call_cannot_hand_the_host_more_than_32_mib() {
    let (site, grants) = with_one_blob(Store::Local).await;
    let write = |mib: u64| [unruly(&site, "write-at-once").number(mib << 20)];
    assert!(probe::ask_all(&site.under(grants.clone()), &write(31)).await[0].is_ok());
    assert_over(&site, site.under(grants), &write(33), "for one call").await;
}
