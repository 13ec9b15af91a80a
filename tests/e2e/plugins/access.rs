//! Each operation against a missing, a neighbouring and a correct grant.

use blob_path::Access::{self, Delete, List, Presign, Read, Write};
use blob_path::{Capabilities, Grants};

use super::probe::{Call, ask_all, call, failed_as, is_denied, keys_in};
use super::site::Site;
use crate::support::{Store, http};

/// One thing that an operation needs: any one of these kinds of access to this folder.
type Need = (&'static [Access], &'static str);

const SEE: Need = (&[Read, List], "in2/");
const READ: Need = (&[Read], "in2/");
const LIST: Need = (&[List], "in2/");
const WRITE: Need = (&[Write], "in2/");
const DELETE: Need = (&[Delete], "in2/");
const PRESIGN: Need = (&[Presign], "in2/");
const SEE_OUT: Need = (&[Read, List], "out2/");
const LIST_OUT: Need = (&[List], "out2/");
const WRITE_OUT: Need = (&[Write], "out2/");
const DELETE_OUT: Need = (&[Delete], "out2/");

const FILE: &str = "in2/a.txt";
const FOLDER: &str = "in2/";
const ANY: Capabilities = Capabilities::empty();
const BOTH: &[&str] = &["blobs", "storage"];
const BLOBS: &[&str] = &["blobs"];
const STORAGE: &[&str] = &["storage"];

/// Interfaces, function, key, the probe's number, what the store must offer, and the needs.
type Row =
    (&'static [&'static str], &'static str, &'static str, u64, Capabilities, &'static [Need]);

const TABLE: &[Row] = &[
    (BLOBS, "exists", FILE, 0, ANY, &[SEE]),
    (BLOBS, "is-file", FILE, 0, ANY, &[SEE]),
    (BLOBS, "is-dir", FOLDER, 0, ANY, &[SEE]),
    (BOTH, "stat", FILE, 0, ANY, &[SEE]),
    (STORAGE, "has-prefix", FOLDER, 0, ANY, &[SEE]),
    (STORAGE, "list-page", FOLDER, 0, ANY, &[LIST]),
    (BLOBS, "list-entries", FOLDER, 0, ANY, &[LIST]),
    (BLOBS, "measure", FOLDER, 0, ANY, &[LIST]),
    (BOTH, "open-reader", FILE, 0, ANY, &[READ]),
    (BOTH, "open-writer", FILE, 3, ANY, &[WRITE]),
    (BOTH, "make-dir", "in2/new/", 0, ANY, &[WRITE]),
    (BOTH, "delete", FILE, 0, ANY, &[DELETE]),
    (BOTH, "copy", FILE, 0, ANY, &[READ, WRITE_OUT]),
    (BLOBS, "plan-copy", FILE, 0, ANY, &[SEE]),
    (BLOBS, "copy-if-changed", FILE, 0, ANY, &[READ, SEE_OUT, WRITE_OUT]),
    (BLOBS, "move-file", FILE, 0, ANY, &[READ, DELETE, WRITE_OUT]),
    (BLOBS, "copy-tree", FOLDER, 0, ANY, &[LIST, READ, WRITE_OUT]),
    (BLOBS, "move-tree", FOLDER, 0, ANY, &[LIST, READ, DELETE, WRITE_OUT]),
    (BLOBS, "delete-tree", FOLDER, 0, ANY, &[LIST, DELETE]),
    (BLOBS, "sync", FOLDER, 0, ANY, &[LIST, READ, LIST_OUT, WRITE_OUT, DELETE_OUT]),
    (BOTH, "get-tags", FILE, 0, Capabilities::TAGS, &[READ]),
    (BOTH, "set-tags", FILE, 0, Capabilities::TAGS, &[WRITE]),
    (BLOBS, "update-tags", FILE, 0, Capabilities::TAGS, &[READ, WRITE]),
    (BOTH, "presign", FILE, 0, Capabilities::PRESIGN_GET, &[PRESIGN, READ]),
    (BOTH, "presign", FILE, 1, Capabilities::PRESIGN_PUT, &[PRESIGN, WRITE]),
    (BOTH, "get-version-expiry", FOLDER, 0, Capabilities::VERSION_EXPIRY, &[READ]),
    (BOTH, "set-version-expiry", FOLDER, 0, Capabilities::VERSION_EXPIRY, &[DELETE]),
    (BLOBS, "delete-versions", FILE, 0, Capabilities::VERSIONS, &[LIST, DELETE]),
];

fn calls_of(site: &Site, (interfaces, function, key, number, ..): &Row) -> Vec<Call> {
    let (path, to) = (site.path(key), site.path(&key.replace("in2", "out2")));
    let call = |name: String| call(&name).on(path.clone()).to(to.clone()).number(*number);
    interfaces.iter().map(|interface| call(format!("{interface}.{function}"))).collect()
}

fn every_call(site: &Site) -> Vec<Call> {
    let mut calls: Vec<_> = TABLE.iter().flat_map(|row| calls_of(site, row)).collect();
    calls.push(call("blobs.restore").on(site.path(FILE)));
    calls
}

async fn filled(store: Store) -> Site {
    let site = Site::new(store).await;
    site.put(&[FILE, "out2/old.txt"]).await;
    site
}

async fn assert_all_denied(site: &Site, grants: Grants) {
    let (calls, before) = (every_call(site), site.blobs("").await);
    for (call, answer) in calls.iter().zip(ask_all(&site.under(grants), &calls).await) {
        assert!(is_denied(&answer), "{}: {answer:?}", call.name);
    }
    site.assert_no_request();
    assert_eq!(site.blobs("").await, before);
}

on_each_store!(without_a_grant_all_is_denied_with_no_request);
async fn without_a_grant_all_is_denied_with_no_request(store: Store) {
    assert_all_denied(&filled(store).await, Grants::default()).await;
}

on_each_store!(a_neighbouring_grant_gives_nothing);
async fn a_neighbouring_grant_gives_nothing(store: Store) {
    let site = filled(store).await;
    let near = ["in", "in/", "out", "out/", "in2/a", "in2/a.txt/x", "in22/", "IN2/"];
    assert_all_denied(&site, site.grants(&near.map(|key| (Access::ALL, key)))).await;
}

on_each_store!(each_operation_needs_exactly_its_own_access);
async fn each_operation_needs_exactly_its_own_access(store: Store) {
    for row @ (_, function, .., capability, needs) in TABLE {
        for interface in 0..row.0.len() {
            let site = filled(store).await;
            let call = calls_of(&site, row).remove(interface);
            let is_offered = site.client.capabilities(&site.folder).unwrap().contains(*capability);
            // Of two steps, a store that cannot do the first never gets to the second.
            let asked = if is_offered { needs } else { &needs[..1] };
            for need in asked {
                let before = site.blobs("").await;
                let answer = call.ask(&site.under(all_but(&site, need))).await;
                assert!(is_denied(&answer), "{} without {need:?}: {answer:?}", call.name);
                // Such a sync copies, and is then refused its deletes.
                if (*function, need) != ("sync", &DELETE_OUT) {
                    assert_eq!(site.blobs("").await, before, "{} without {need:?}", call.name);
                }
            }
            let least: Vec<_> = needs.iter().map(|(any_of, key)| (&any_of[..1], *key)).collect();
            let answer = call.ask(&site.allowing(&least)).await;
            let as_expected =
                if is_offered { answer.is_ok() } else { failed_as(&answer, "Unsupported") };
            assert!(as_expected, "{}: {answer:?}", call.name);
        }
    }
}

fn all_but(site: &Site, (withheld, folder): &Need) -> Grants {
    let rest: Vec<_> = Access::ALL.iter().copied().filter(|it| !withheld.contains(it)).collect();
    site.grants(
        &["in2/", "out2/"].map(|key| (if key == *folder { &rest } else { Access::ALL }, key)),
    )
}

on_each_store!(a_denial_is_the_same_whether_or_not_the_blob_exists);
async fn a_denial_is_the_same_whether_or_not_the_blob_exists(store: Store) {
    let site = Site::new(store).await;
    let (calls, contexts) = (every_call(&site), site.allowing(&[(Access::ALL, "in/")]));
    let while_absent = ask_all(&contexts, &calls).await;
    site.put(&[FILE, "out2/a.txt"]).await;
    assert_eq!(ask_all(&contexts, &calls).await, while_absent);
}

on_each_store!(listing_a_grant_without_a_slash_shows_no_neighbour);
async fn listing_a_grant_without_a_slash_shows_no_neighbour(store: Store) {
    let site = Site::new(store).await;
    site.put(&["in/a.txt", "in.txt", "in2/a.txt"]).await;
    let on_in = |name| call(name).on(site.path("in"));
    let calls = [
        on_in("blobs.list-entries"),
        on_in("storage.list-page"),
        on_in("storage.list-page").number(1),
    ];
    let answers = ask_all(&site.allowing(&[(&[List], "in")]), &calls).await;
    assert_eq!(keys_in(answers[0].as_ref().unwrap()), [site.path("in/a.txt").key()]);
    assert!(is_denied(&answers[1]), "{answers:?}");
    assert_eq!(answers[2].as_deref(), Ok("Page { entries: [], failures: [], next: None }"));
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn deleting_a_version_needs_delete_and_restoring_one_needs_read_and_write() {
    let site = Site::new(Store::SeaweedFsVersioned).await;
    let path = site.path(FILE);
    let old = site.client.write_text(&path, "old").await.unwrap().version_id.unwrap();
    site.client.write_text(&path, "new").await.unwrap();
    let on_old = |name| call(name).on(path.clone()).text(&old);
    site.requests();
    let refused = [
        ("blobs.delete", DELETE),
        ("storage.delete", DELETE),
        ("blobs.restore", READ),
        ("blobs.restore", WRITE),
    ];
    for (name, need) in refused {
        assert!(is_denied(&on_old(name).ask(&site.under(all_but(&site, &need))).await), "{name}");
    }
    site.assert_no_request();

    on_old("blobs.restore").ask(&site.allowing(&[(&[Read, Write], FOLDER)])).await.unwrap();
    assert_eq!(site.text(FILE).await, "old");
    assert_eq!(on_old("storage.delete").ask(&site.allowing(&[DELETE])).await.unwrap(), "true");
    assert_eq!(site.client.versions(&path).entries().await.unwrap().len(), 2);
}

#[tokio::test]
#[ignore = "needs built plugins, SeaweedFS and Azurite"]
async fn a_presigned_url_allows_its_one_operation_on_its_one_blob() {
    for store in [Store::SeaweedFs, Store::Azurite] {
        let site = filled(store).await;
        let presign = call("storage.presign").on(site.path(FILE));
        let url = presign.ask(&site.allowing(&[READ, PRESIGN])).await.unwrap();
        assert_eq!(http().get(&url).send().await.unwrap().text().await.unwrap(), FILE);
        let other = http().get(url.replace(FILE, "out2/old.txt"));
        for request in [other, http().delete(&url)] {
            assert_eq!(request.send().await.unwrap().status(), 403, "{store:?}");
        }
    }
}

#[tokio::test]
#[ignore = "needs built plugins and moto"]
async fn a_plugin_chooses_a_class_by_grant_and_never_a_key_an_acl_or_a_bucket() {
    let site = Site::new(Store::Moto).await;
    let write = |header: &str| call("unruly.write-with-header").on(site.path("k")).text(header);
    let class = write(":storage-class=STANDARD_IA");
    assert!(is_denied(&class.ask(&site.allowing(&[(Access::ALL, "")])).await));

    let root = site.folder.with_bucket("new-bucket").unwrap().root();
    let every = [Access::ALL, &[Access::Manage]].concat();
    let contexts = site.under(site.grants(&[(&every, "")]).allow(&every, root.clone()));
    let headers = [":acl=public-read", ":sse=AES256", ":sse-kms-key-id=theirs"];
    for answer in ask_all(&contexts, &headers.map(write)).await {
        assert!(is_denied(&answer), "{answer:?}");
    }
    for header in ["x-amz-acl=public-read", "x-amz-request-payer=requester"] {
        write(header).ask(&contexts).await.unwrap_err();
    }
    site.assert_no_request();
    for name in ["blobs.make-dir", "storage.make-dir"] {
        let _ = call(name).on(root.clone()).ask(&contexts).await;
    }
    assert!(site.requests().iter().all(|request| request.method != "PUT"));

    class.ask(&contexts).await.unwrap();
    assert_eq!(site.requests()[0].header("x-amz-storage-class"), Some("STANDARD_IA"));
}
