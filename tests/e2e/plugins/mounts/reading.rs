//! The tree that a program sees, and what reading it costs.

use blob_path::plugin::wasmtime_wasi::{FsPerms, WasiCtx};
use blob_path::plugin::{BlobPathCtx, Limits};
use blob_path::{Cache, Client};

use super::{ask, mounted, run, run_with};
use crate::plugins::site::Site;
use crate::support::proxy::{Proxy, Request};
use crate::support::*;

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_root_lists_the_mounts_which_may_nest() {
    let site = Site::new(Store::Local).await;
    site.put(&["one/a", "one/deep/hidden", "two/b"]).await;
    let contexts = site.allowing(&[]).mount_rw("/data/in/", &site.path("one")).unwrap();
    let contexts = contexts
        .mount("/data/in/deep", &site.path("two/"))
        .unwrap()
        .mount("/new", &site.path("none"))
        .unwrap();
    assert_eq!(
        ask(
            &contexts,
            "list .; list data/in/../..; list ../data/in; list data/in/deep; list new; stat data/x"
        )
        .await,
        "data/ new/ tmp/; data/ new/ tmp/; a deep/; b; ; !no-entry"
    );
    assert_eq!(
        ask(&contexts, "mkdir x; rmdir data/in/deep; rename data/in tmp/x; rename data/in/a tmp/a")
            .await,
        "!read-only; !busy; !busy; !cross-device"
    );
    for folder in ["in", "", "/a/../b", "/new/", "/a\\b"] {
        assert!(contexts.clone().mount(folder, &site.folder).is_err(), "{folder}");
    }
    let whole = site
        .allowing(&[])
        .mount("/", &site.path("one"))
        .unwrap()
        .mount("/tmp", &site.path("two"))
        .unwrap();
    assert_eq!(ask(&whole, "list .; list tmp").await, "a deep/ tmp/; b");
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn a_walk_costs_one_listing_for_each_folder_and_a_read_one_request() {
    let site = Site::new(Store::SeaweedFs).await;
    site.put(&["a", "d/b", "d/c", "d/e/f"]).await;
    site.requests();
    assert_eq!(ask(&mounted(&site), "walk m; stat m/d/missing").await, "(4, 12); !no-entry");
    assert_eq!(Vec::from_iter(site.requests().iter().map(Request::is_listing)), [true; 3]);
    let calls = "open 0 m/d/b r; fstat 0; read 0 0 9; pread 0 1 1; close 0; stat m/d/b; stat m/d";
    assert_eq!(ask(&mounted(&site), calls).await, "ok; 3; d/b; /; ok; 3; folder");
    assert_eq!(site.requests().len(), 1);
}

on_each_store!(more_files_than_readers_can_be_open_and_read_anywhere);
async fn more_files_than_readers_can_be_open_and_read_anywhere(store: Store) {
    let site = Site::new(store).await;
    let content =
        String::from_iter((0..3_000_000).step_by(10).map(|offset| format!("{offset:010}")));
    let (mut calls, mut expected) = (Vec::new(), Vec::new());
    for slot in 0..3 {
        site.client.write_text(&site.path(&slot.to_string()), &content).await.unwrap();
        calls.push(format!("open {slot} m/{slot} r"));
        expected.push("ok".to_owned());
    }
    for (turn, offset) in
        [2_999_990, 0, 1_500_000, 1_499_990, 200_000, 10, 2_000_000].into_iter().enumerate()
    {
        calls.push(format!("pread {} {offset} 10", turn % 3));
        expected.push(format!("{offset:010}"));
    }
    let mut limits = Limits::default();
    limits.handles = 2;
    assert_eq!(ask(&mounted(&site).limits(limits), &calls.join("; ")).await, expected.join("; "));
}

#[tokio::test]
#[ignore = "needs built plugins and moto"]
async fn a_blob_hides_a_folder_of_its_name_and_odd_keys_are_not_shown() {
    let site = Site::new(Store::Moto).await;
    site.put(&["p", "p/f", "d//a", "d/b\\c"]).await;
    assert_eq!(
        ask(&mounted(&site), "list m; stat m/p; list m/d; rmdir m/d").await,
        "d/ p; 1; ; !not-empty"
    );
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn the_cache_serves_a_mount_and_a_missing_bucket_is_named() {
    let (s, proxy) = (Store::SeaweedFs.subject().await, Proxy::to(&Store::SeaweedFs.endpoint()));
    s.put(&["a"]).await;
    let builder =
        Client::builder().cache(Cache::new(scratch()).trust_for(std::time::Duration::MAX));
    let client = Store::SeaweedFs.add_at(builder, &proxy.url).build().unwrap();
    let contexts = BlobPathCtx::builder(&client).mount("/m", &s.folder).unwrap();
    for requests in [1, 0] {
        assert_eq!(ask(&contexts, "open 0 m/a r; read 0 0 9").await, "ok; a");
        assert_eq!(proxy.take().len(), requests);
    }
    let contexts = contexts.mount("/typo", &path("s3://no-such-bucket/")).unwrap();
    for call in ["list typo", "open 0 typo/a r"] {
        let error = run(&contexts, &format!("{call}; fail")).await.1.unwrap_err();
        assert!(error.message().contains("bucket or container does not exist"), "{error}");
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_folders_of_a_wasi_context_stay_beside_the_mounts() {
    let (site, folder) = (Site::new(Store::Local).await, scratch());
    let mut wasi = WasiCtx::builder();
    wasi.preopened_dir(&folder, "/own", FsPerms::ReadWrite).unwrap();
    let (answers, ended) =
        run_with(&mounted(&site), wasi, &["open 0 a wc", "write 0 0 x", "close 0", "list ."]).await;
    ended.unwrap();
    assert_eq!((&*answers[3], &*std::fs::read_to_string(folder.join("a")).unwrap()), ("a", "x"));
}
