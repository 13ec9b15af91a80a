//! A listing is never short. MinIO's can be, where a page begins at a key.

use std::collections::BTreeSet;

use blob_path::conformance::Subject;
use blob_path::{ListOptions, SyncOptions, TreeOptions};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

/// Uploads empty files, and gives the folder that holds them too.
async fn upload(s: &Subject, keys: &BTreeSet<String>) -> std::path::PathBuf {
    let folder = scratch();
    write_tree(&folder, keys.iter().map(|key| (key, "")));
    s.client.copy_tree(&folder, &s.folder, TreeOptions::default()).await.unwrap();
    folder
}

/// The keys as the vendor's client lists them, a page after another.
async fn plainly(s: &Subject) -> Vec<String> {
    let list = Store::Minio.sdk().list_objects_v2().bucket("plain").prefix(s.folder.key());
    let pages = list.into_paginator().send().try_collect().await.unwrap();
    let keys = pages.iter().flat_map(|page| page.contents()).map(|it| it.key().unwrap());
    Vec::from_iter(BTreeSet::from_iter(keys.map(|key| key[s.folder.key().len()..].to_owned())))
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MinIO"]
async fn minio_gives_every_key_of_folders_whose_names_begin_alike() {
    let s = Store::Minio.subject().await;
    let folders = (0..60).flat_map(|day| ["", ".x", " y+"].map(|end| format!("day={day:02}{end}")));
    let keys = folders.flat_map(|folder| (0..50).map(move |n| format!("{folder}/part-{n:03}")));
    let backup = upload(&s, &keys.collect()).await;
    let deep = || ListOptions::default().recursive(true);
    assert_eq!(s.listed("", deep()).await.len(), 9000);
    assert_eq!(s.listed("", deep().glob("**/*")).await.len(), 9000);
    assert_eq!(s.client.usage(&s.folder, TreeOptions::default()).await.unwrap().files, 9000);
    let report = s.client.sync(&s.folder, &backup, SyncOptions::default().delete(true)).await;
    assert_eq!(report.map(|it| (it.deleted, it.unchanged)).unwrap(), (0, 9000));
}

/// Folders whose names differ in characters that sort on either side of a slash.
fn awkward_tree(random: &mut fastrand::Rng) -> BTreeSet<String> {
    const ENDS: [&str; 9] = ["", ".x", " y+", "-", "0", "!", "~", "é", "%2F"];
    let mut keys = BTreeSet::new();
    while keys.len() < 4500 {
        let mut name = |most| format!("d{}{}", random.u8(..most), ENDS[random.usize(..ENDS.len())]);
        let (top, inner) = (name(4), name(3));
        let folder = if random.bool() { top } else { format!("{top}/{inner}") };
        let files = if random.u8(..25) == 0 { 1100 } else { random.usize(1..60) };
        keys.extend((0..files).map(|n| format!("{folder}/f{n}.{}", ["csv", "txt"][n % 2])));
    }
    keys
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MinIO"]
async fn minio_gives_listings_globs_and_syncs_what_plain_paging_gives() {
    for seed in 1..=2 {
        let (s, keys) =
            (Store::Minio.subject().await, awkward_tree(&mut fastrand::Rng::with_seed(seed)));
        let backup = upload(&s, &keys).await;
        let plain = plainly(&s).await;
        assert!(plain.iter().eq(&keys), "seed {seed}");
        assert!(s.keys("").await == plain, "seed {seed}");

        let depth = |key: &str| key.matches('/').count();
        type Matches<'a> = &'a dyn Fn(&str) -> bool;
        let globs: [(_, Matches); 4] = [
            ("**/*.csv", &|key| key.ends_with(".csv")),
            ("*/*/f1.txt", &|key| depth(key) == 2 && key.ends_with("/f1.txt")),
            ("*/f*", &|key| depth(key) == 1),
            ("d1*/**/f?.*", &|key| {
                key.starts_with("d1") && key.rsplit('/').next().unwrap().len() == 6
            }),
        ];
        for (glob, matches) in globs {
            let found = s.listed("", ListOptions::default().glob(glob)).await;
            assert!(
                found.iter().eq(plain.iter().filter(|key| matches(key))),
                "seed {seed}: {glob}"
            );
        }

        // A jump over the largest folder would land among its neighbours.
        let top = |key: &String| key.split('/').next().unwrap().to_owned();
        let largest = plain.chunk_by(|a, b| top(a) == top(b)).max_by_key(|it| it.len()).unwrap();
        let options = SyncOptions::default().delete(true);
        for (options, left_out) in [
            (options.clone(), 0),
            (options.exclude(format!("/{}/", top(&largest[0]))), largest.len()),
        ] {
            let report = s.client.sync(&s.folder, &backup, options).await.unwrap();
            let wanted = (plain.len() - left_out) as u64;
            assert_eq!((report.deleted, report.unchanged), (0, wanted), "seed {seed}");
        }
    }
}

/// A bucket of 600 keys with 10 to a page, which ends any page that begins at a key after one entry.
fn cutting_short(is_amazon: bool) -> Proxy {
    let keys = Vec::from_iter((0..600).map(|n| format!("d/{}/{n:04}", n / 100)));
    Proxy::scripted(move |request| {
        let start = request.query("start-after");
        let after = request.query("continuation-token").or(start.clone()).unwrap_or_default();
        let rest = Vec::from_iter(keys.iter().filter(|key| **key > after));
        let page = &rest[..rest.len().min(if start.is_some() { 1 } else { 10 })];
        let end = match page.last().filter(|_| start.is_none() && rest.len() > 10) {
            Some(last) => format!("<NextContinuationToken>{last}</NextContinuationToken>"),
            None => "<IsTruncated>false</IsTruncated>".into(),
        };
        let entry = |key| format!("<Contents><Key>{key}</Key><Size>0</Size></Contents>");
        let entries = String::from_iter(page.iter().map(entry));
        let reply =
            Answer::reply(200, &[], format!("<ListBucketResult>{end}{entries}</ListBucketResult>"));
        if is_amazon { reply.by_amazon() } else { reply }
    })
}

#[test]
fn a_page_begins_at_a_key_only_on_s3_itself_or_when_the_user_asks() {
    for (is_amazon, asked, begins_at_keys) in
        [(false, "", false), (true, "", true), (false, "true", true), (true, "false", false)]
    {
        let server = cutting_short(is_amazon);
        let shell = Shell::bare().with_at(Store::Moto, &server.url);
        let shell = shell.set("BLOB_PATH_SPLIT_LISTINGS", asked);
        for (command, files) in [
            (&["ls", "-r", "s3://b/d/"][..], 600),
            (&["ls", "s3://b/d/", "--glob", "**/0*"], 600),
            (&["cp", "-r", "s3://b/d/", "out", "--exclude", "/1/", "--dry-run"], 500),
        ] {
            let lines = shell.run(command).ok().lines().count();
            let has_start = server.take().iter().any(|it| it.query("start-after").is_some());
            assert_eq!(has_start, begins_at_keys, "{is_amazon} {asked:?} {command:?}");
            assert!(begins_at_keys || lines == files, "{command:?}: {lines}");
        }
    }
    let shell = Shell::stand_in().set("BLOB_PATH_SPLIT_LISTINGS", "perhaps");
    shell.run(&["ls", "s3://b/"]).fails(2, "BLOB_PATH_SPLIT_LISTINGS must be true or false");
}

#[test]
fn an_object_without_a_size_is_an_error_and_not_empty() {
    let s3 = "<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>d/a</Key></Contents></ListBucketResult>";
    let gcs = r#"{"name": "d/a", "generation": "1", "crc32c": "wZTuow=="}"#;
    for (store, body, command) in
        [(Store::Moto, s3, ["du", "s3://b/d/"]), (Store::FakeGcs, gcs, ["cat", "gs://b/d/a"])]
    {
        let server = Proxy::scripted(move |_| Answer::reply(200, &[], body));
        let shell = Shell::bare().with_at(store, &server.url);
        shell.run(&command).fails(3, "has no size");
    }
}
