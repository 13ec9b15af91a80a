//! Many plugins on one client.

use std::sync::{Arc, Mutex};

use blob_path::Access::{self, Read, Write};
use blob_path::plugin::BlobPathCtx;
use futures::future::join_all;

use super::probe::{self, ask_all, call, is_denied};
use super::site::Site;
use crate::support::Store;

on_each_store!(tenants_at_once_each_keep_to_their_own_grants_and_quotas);
async fn tenants_at_once_each_keep_to_their_own_grants_and_quotas(store: Store) {
    const TENANTS: u64 = 32;
    let site = &Site::new(store).await;
    let tenant = async |number: u64| {
        let file = |owner: u64| site.path(&format!("{}/f", owner % TENANTS));
        let grants = site.grants(&[(Access::ALL, &format!("{number}/"))]).max_bytes_written(number);
        let calls = [
            call("blobs.open-writer").on(file(number)).number(number),
            call("blobs.open-reader").on(file(number)),
            call("blobs.open-reader").on(file(number + 1)),
            call("storage.delete").on(file(number + 1)),
        ];
        let answers = ask_all(&site.under(grants), &calls).await;
        assert_eq!(answers[1], Ok("x".repeat(number as usize)));
        assert!(answers[2..].iter().all(is_denied), "{answers:?}");
    };
    join_all((0..TENANTS).map(tenant)).await;
    // The client that they shared is under no one's grants.
    assert_eq!(site.keys("").await.len() as u64, TENANTS);
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_looping_tenant_does_not_hold_up_another_on_its_thread() {
    let site = Site::new(Store::Local).await;
    site.put(&["f"]).await;
    let contexts = site.allowing(&[(&[Read], "")]);
    let (spin, read) = ([call("unruly.spin")], call("blobs.open-reader").on(site.path("f")));
    tokio::select! {
        biased;
        ended = probe::run(&contexts, &spin) => panic!("{ended:?}"),
        answer = read.ask(&contexts) => assert_eq!(answer.unwrap(), "f"),
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_gets_no_more_than_its_client_has() {
    let site = Site::new(Store::Local).await;
    site.put(&["in/a", "secret/a"]).await;
    let client = site.client.with_grants(site.grants(&[(&[Read], "in/")]).max_requests(1));
    let contexts = BlobPathCtx::builder(&client).grants(site.grants(&[(Access::ALL, "")]));
    let read = |key| call("storage.open-reader").on(site.path(key));
    let calls = [read("in/a"), read("secret/a"), call("storage.delete").on(site.path("in/a"))];
    let answers = ask_all(&contexts, &calls).await;
    assert!(answers[0].is_ok() && answers[1..].iter().all(is_denied), "{answers:?}");
    // The client's quota is one for all its plugins.
    let error = probe::run(&contexts, &calls).await.unwrap_err();
    assert_eq!(error.message(), "over the quota of 1 requests");
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_audit_hook_hears_a_plugins_calls() {
    let (site, log) = (Site::new(Store::Local).await, Arc::new(Mutex::new(Vec::new())));
    let heard = log.clone();
    let grants = site.grants(&[(&[Write], "out/")]);
    let grants = grants.audit(move |decision| heard.lock().unwrap().push(decision.to_string()));
    let path = site.path("out/f");
    let calls =
        ["blobs.open-writer", "storage.open-reader"].map(|name| call(name).on(path.clone()));
    ask_all(&site.under(grants), &calls).await;
    let expected =
        [format!("allow write {path}"), format!("deny read {path}: no grant allows read")];
    assert_eq!(*log.lock().unwrap(), expected);
}
