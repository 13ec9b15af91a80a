//! Records, tokens and cursors that a plugin built by hand, and links on disk.

use std::os::unix::fs::symlink;

use blob_path::Access;
use serde_json::json;

use super::probe::{Answer, Call, Record, ask_all, call, failed_as, is_denied, keys_in};
use super::site::Site;
use crate::support::{Store, read_tree, scratch, write_tree};

/// Every way to use a path, in either interface, at either end of a copy.
fn uses_of(site: &Site, record: &Record) -> Vec<Call> {
    let shared = [
        "stat",
        "open-reader",
        "open-writer",
        "delete",
        "make-dir",
        "get-tags",
        "set-tags",
        "presign",
    ];
    let names = shared.iter().flat_map(|name| [format!("blobs.{name}"), format!("storage.{name}")]);
    let own =
        ["storage.list-page", "storage.has-prefix", "blobs.list-entries", "blobs.delete-tree"];
    let mut calls: Vec<_> =
        names.chain(own.map(String::from)).map(|name| call(&name).on(record.clone())).collect();
    for name in ["storage.copy", "blobs.copy"] {
        calls.push(call(name).on(record.clone()).to(site.path("in/copy.txt")));
        calls.push(call(name).on(site.path("in/a.txt")).to(record.clone()));
    }
    for name in ["blobs.move-file", "blobs.copy-if-changed", "blobs.copy-tree"] {
        calls.push(call(name).on(record.clone()).to(site.path("in/to/")));
    }
    calls
}

async fn with_a_secret(store: Store) -> Site {
    let site = Site::new(store).await;
    site.put(&["in/a.txt", "secret/s.txt"]).await;
    site
}

/// With every access to `in/`.
async fn assert_refused(site: &Site, records: &[Record]) {
    let calls: Vec<_> = records.iter().flat_map(|record| uses_of(site, record)).collect();
    site.requests();
    // Any request would go over this quota and stop the probe, on a disk too.
    let contexts = site.under(site.grants(&[(Access::ALL, "in/")]).max_requests(0));
    for (call, answer) in calls.iter().zip(ask_all(&contexts, &calls).await) {
        // The last is for a key that is spelled as a folder, which takes no look at the store.
        let refusals = ["PermissionDenied", "InvalidPath", "IsAFolder"];
        assert!(refusals.iter().any(|kind| failed_as(&answer, kind)), "{call:?}: {answer:?}");
    }
    site.assert_no_request();
}

on_each_store!(dot_segments_empty_segments_and_backslashes_are_refused);
async fn dot_segments_empty_segments_and_backslashes_are_refused(store: Store) {
    let site = with_a_secret(store).await;
    let keys = [
        "in/../secret/s.txt",
        "in/./a.txt",
        "in/..",
        "in//a.txt",
        "in/..\\secret\\s.txt",
        "in/a\\b",
    ];
    let mut records = keys.map(|key| site.record(key)).to_vec();
    let plain = site.record("in/a.txt");
    records.push(Record { key: format!("/{}", plain.key), ..plain });
    assert_refused(&site, &records).await;
}

on_each_store!(wrong_kinds_and_fields_are_refused);
async fn wrong_kinds_and_fields_are_refused(store: Store) {
    let site = with_a_secret(store).await;
    let good = site.record("in/b.txt");
    let kinds = ["", "nonsense", "blob-path-gcs", &good.kind.to_uppercase()];
    let mut records = kinds.map(|kind| Record { kind: kind.into(), ..good.clone() }).to_vec();
    let mut fields = vec![[&good.fields[..], &["more".into()]].concat()];
    for index in 0..good.fields.len() {
        fields.push(good.fields[..index].to_vec());
        for ending in ["/x", "@x", "#", "?", ":1"] {
            let mut changed = good.fields.clone();
            changed[index] += ending;
            fields.push(changed);
        }
    }
    if let [_, second] = &good.fields[..] {
        fields.push(vec!["another".into(), second.clone()]);
    }
    records.extend(fields.into_iter().map(|fields| Record { fields, ..good.clone() }));
    assert_refused(&site, &records).await;
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_plugin_cannot_name_an_os_path_even_inside_its_grant() {
    let (site, outside) = (with_a_secret(Store::Local).await, scratch());
    write_tree(&outside, [("own.txt", "the host's")]);
    let files = [outside.join("own.txt"), outside.join("new/"), site.on_disk.join("in/a.txt")];
    let records = files.map(|file| Record {
        kind: "file".into(),
        fields: vec![],
        key: file.to_str().unwrap()[1..].into(),
    });
    let before = (read_tree(&outside), read_tree(&site.on_disk));
    assert_refused(&site, &records).await;
    assert_eq!((read_tree(&outside), read_tree(&site.on_disk)), before);
}

on_each_store!(a_folders_key_does_not_reach_the_blob_of_that_name);
async fn a_folders_key_does_not_reach_the_blob_of_that_name(store: Store) {
    let site = Site::new(store).await;
    site.client.write_text(&site.path("f"), "classified").await.unwrap();
    let contexts = site.allowing(&[(Access::ALL, "in/"), (Access::ALL, "f/")]);
    site.put(&["in/a.txt"]).await;
    for call in uses_of(&site, &site.record("f/")) {
        let answer = call.ask(&contexts).await.unwrap_or_default();
        assert!(
            !answer.contains("classified") && !answer.contains("size: 10"),
            "{call:?}: {answer}"
        );
        let blobs = site.blobs("").await;
        let holders = blobs.iter().filter(|(_, content)| *content == b"classified");
        assert_eq!(holders.map(|(key, _)| key).collect::<Vec<_>>(), ["f"], "{call:?}");
    }
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn the_grant_and_not_the_plugin_chooses_the_region() {
    let site = with_a_secret(Store::SeaweedFs).await;
    let foreign = site.path("in/a.txt").with_field("region", "ap-south-1").unwrap();
    site.requests();
    let calls = uses_of(&site, &foreign.into());
    let answers = ask_all(&site.allowing(&[(Access::ALL, "in/")]), &calls).await;
    assert_eq!(answers[2].as_deref(), Ok("in/a.txt"));
    for request in site.requests() {
        assert!(request.header("authorization").unwrap().contains("/us-east-1/"), "{request:?}");
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_link_does_not_lead_out_of_a_granted_prefix() {
    let site = with_a_secret(Store::Local).await;
    let links = [
        ("in/file", "../secret/s.txt"),
        ("in/folder", "../secret"),
        ("in/broken", "../secret/absent.txt"),
        ("secret/back", "../in/a.txt"),
        ("in/same", "a.txt"),
    ];
    for (link, target) in links {
        symlink(target, site.on_disk.join(link)).unwrap();
    }
    let keys = ["file", "folder/", "folder/s.txt", "folder/new/f.txt", "folder/back", "broken"];
    assert_refused(&site, &keys.map(|key| site.record(&format!("in/{key}")))).await;

    let calls = [
        call("storage.list-page").on(site.path("in/folder/")),
        call("storage.open-reader").on(site.path("in/same")),
        call("blobs.copy-tree").on(site.path("in/")).to(site.path("out/")),
    ];
    let contexts = site.allowing(&[(Access::ALL, "in/"), (Access::ALL, "out/")]);
    let answers = ask_all(&contexts, &calls).await;
    assert!(is_denied(&answers[0]) && is_denied(&answers[2]), "{answers:?}");
    assert_eq!(answers[1].as_deref(), Ok("in/a.txt"));
    assert_eq!(site.keys("out/").await, ["out/a.txt", "out/same"]);
}

on_each_store!(forged_tokens_and_cursors_list_nothing_outside);
async fn forged_tokens_and_cursors_list_nothing_outside(store: Store) {
    let site = with_a_secret(store).await;
    site.put(&["a/first.txt", "in2/s.txt"]).await;
    let folder = site.folder.key();
    let places = ["", "a/", "in/", "in/../secret/", "in2/", "secret/"];
    let tokens = places.iter().flat_map(|place| {
        [format!("{folder}{place}"), format!("0:{folder}{place}"), format!("../{place}")]
    });
    let mut calls = Vec::new();
    for token in tokens.chain([format!("x&prefix={folder}secret/")]) {
        calls.push(call("storage.list-page").on(site.path("in/")).text(&token));
        for prefix in ["", "../secret/"] {
            let request = json!({ "prefix": prefix, "reach": "Recursive", "token": token });
            let cursor = json!({ "pending": [request], "remaining": null, "seen": true });
            calls.push(call("blobs.list-entries").on(site.path("in/")).text(cursor.to_string()));
        }
    }
    site.requests();
    let answers = ask_all(&site.allowing(&[(&[Access::List], "in/")]), &calls).await;
    let mut shown: Vec<_> = answers.iter().flatten().flat_map(|page| keys_in(page)).collect();
    shown.dedup();
    assert_eq!(shown, [site.path("in/a.txt").key()]);
    let was_read = |answer: &Answer| answer.as_ref().is_err_and(|it| it.contains("../secret/"));
    assert!(answers.iter().any(was_read), "the cursors have the wrong form: {answers:?}");
    for request in site.requests() {
        assert_eq!(request.query("prefix").unwrap(), format!("{folder}in/"));
    }
}
