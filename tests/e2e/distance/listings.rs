//! Listings that overlap, from the guest through the host to the wire.

use std::collections::BTreeSet;
use std::time::Duration;

use blob_path::{Access, Client, Grants, ListOptions, TreeOptions};
use serde_json::json;

use super::{client_of, page};
use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum StartKey {
    Honoured,
    Ignored,
    Refused,
}

/// An S3 bucket of these keys, which lists 10 to a page.
fn bucket_of(keys: &[String], start_key: StartKey) -> Proxy {
    let keys = keys.to_vec();
    Proxy::scripted(move |request| {
        let (prefix, start) = (request.query("prefix").unwrap(), request.query("start-after"));
        if start.is_some() && start_key == StartKey::Refused {
            return Answer::error(400, "InvalidRequest");
        }
        let start = start.filter(|_| start_key == StartKey::Honoured);
        let after = request.query("continuation-token").or(start).unwrap_or_default();
        let is_folded = request.query("delimiter").is_some();
        let names = keys.iter().filter_map(|key| {
            let slash = key.strip_prefix(&prefix)?.find('/').filter(|_| is_folded);
            Some(slash.map_or(&**key, |slash| &key[..=prefix.len() + slash]))
        });
        let names = Vec::from_iter(BTreeSet::from_iter(names.filter(|name| **name > *after)));
        page(names.iter().take(10).copied(), names.get(10).map(|_| names[9]))
    })
}

async fn listed(client: &Client, options: ListOptions) -> Vec<String> {
    let entries = client.list_with(&path("s3://b/d/"), options).entries().await.unwrap();
    entries.iter().map(|entry| entry.path.key().to_owned()).collect()
}

fn starts(requests: &[Request]) -> usize {
    requests
        .iter()
        .filter(|it| it.query("start-after").or(it.query("startOffset")).is_some())
        .count()
}

fn counted(keys: usize) -> Vec<String> {
    (0..keys).map(|n| format!("d/{n:04}/f")).collect()
}

#[tokio::test]
async fn a_long_listing_is_the_same_whatever_the_store_makes_of_a_start_key() {
    let keys = counted(600);
    let folders: Vec<_> = keys.iter().map(|key| key.trim_end_matches('f')).collect();
    for start_key in [StartKey::Honoured, StartKey::Ignored, StartKey::Refused] {
        let server = bucket_of(&keys, start_key);
        let client = client_of(Client::builder(), &server);
        assert_eq!(listed(&client, ListOptions::default().recursive(true)).await, keys);
        let requests = server.take();
        assert!(requests.len() <= 120, "{start_key:?}: {}", requests.len());
        assert!(starts(&requests) >= if start_key == StartKey::Honoured { 10 } else { 1 });
        assert_eq!(listed(&client, ListOptions::default()).await, folders);
        assert_eq!(
            client.usage(&path("s3://b/d"), TreeOptions::default()).await.unwrap().files,
            600
        );
    }
}

#[tokio::test]
async fn nothing_is_fetched_ahead_under_a_limit_a_page_size_or_grants() {
    let server = bucket_of(&counted(200), StartKey::Honoured);
    let client = client_of(Client::builder(), &server);
    let granted = client.with_grants(Grants::default().allow(&[Access::List], path("s3://b/")));
    let deep = || ListOptions::default().recursive(true);
    for (client, options, requests) in [
        (&client, deep().limit(95), 10),
        (&client, deep().page_size(10), 20),
        (&granted, deep(), 20),
        (&client, deep().glob("*/f").limit(1), 2),
    ] {
        listed(client, options).await;
        assert_eq!(server.take().len(), requests);
    }
}

#[tokio::test]
async fn a_glob_lists_its_folders_together_and_once_each() {
    let keys = counted(9);
    let inner = bucket_of(&keys, StartKey::Honoured);
    let server = Proxy::to(&inner.url);
    let client = client_of(Client::builder(), &server);
    assert_eq!(listed(&client, ListOptions::default().glob("*/f")).await, keys);
    assert_eq!(server.take().len(), 10);

    // The first folder never answers, and the others are asked for all the same.
    server.once(Answer::Stall, |request| request.query("prefix").unwrap() == "d/0000/f");
    let mut asked = 0;
    let all_asked = eventually("every folder", async || {
        asked += server.take().len();
        asked >= 10
    });
    tokio::select! {
        found = listed(&client, ListOptions::default().glob("*/f")) => panic!("{found:?}"),
        () = all_asked => {}
    }
}

#[tokio::test]
async fn cloud_storage_is_given_a_ranges_offset_with_each_of_its_tokens() {
    let keys = counted(300);
    let all = keys.clone();
    let server = Proxy::scripted(move |request| {
        let offset = request.query("startOffset").unwrap_or_default();
        let from: Vec<_> = all.iter().filter(|key| **key >= offset).collect();
        // As a token is for one query, this one counts from the offset.
        let first: usize = request.query("pageToken").map_or(0, |token| token.parse().unwrap());
        let items =
            from.iter().skip(first).take(10).map(|key| json!({ "name": key, "generation": "1" }));
        let next = (first + 10 < from.len()).then(|| (first + 10).to_string());
        let page = json!({ "kind": "storage#objects", "items": Vec::from_iter(items), "nextPageToken": next });
        Answer::reply(200, &[], page.to_string())
    });
    let client = Store::FakeGcs.add_at(Client::builder(), &server.url).build().unwrap();
    let listing = client.list_with(&path("gs://b/d/"), ListOptions::default().recursive(true));
    let entries = listing.entries().await.unwrap();
    assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.path.key())), keys);
    assert!(starts(&server.take()) >= 10);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS"]
async fn a_split_listing_of_a_store_in_another_order_equals_the_plain_one() {
    let store = Store::SeaweedFs;
    let ((s, proxy), folder) = (store.proxied().await, scratch());
    // SeaweedFS lists `010.txt` after all of `010/`.
    let name = |n| match n % 50 {
        0 => format!("{:03}.txt", n / 50),
        _ => format!("{:03}/{n:04}", n / 50),
    };
    write_tree(&folder, (0..8500).map(|n| (name(n), "")));
    let direct = store.subject().await.client;
    direct.copy_tree(&folder, &s.folder, TreeOptions::default()).await.unwrap();
    let deep = || ListOptions::default().recursive(true);
    let (mut plain, mut split) =
        (s.listed("", deep().page_size(1000)).await, s.listed("", deep()).await);
    assert!(starts(&proxy.take()) > 0);
    plain.sort();
    split.sort();
    assert!(plain.len() == 8500 && plain == split);
    assert_eq!(direct.delete_tree(&s.folder, TreeOptions::default()).await.unwrap().deleted, 8500);
}

#[tokio::test]
async fn a_listing_does_not_wait_for_copies_that_hold_every_connection() {
    let (keys, folder) = (counted(9), scratch());
    let inner = bucket_of(&keys, StartKey::Honoured);
    let server = Proxy::to(&inner.url);
    server.script(|request| if request.is_listing() { Answer::Pass } else { Answer::Stall });
    write_tree(&folder, (0..300).map(|n| (n.to_string(), "x")));
    let client = client_of(Client::builder().timeout(Duration::from_secs(600)), &server);
    let listing = async {
        let mut stalled = 0;
        eventually("every connection", async || {
            stalled += server.take().len();
            stalled >= 128
        })
        .await;
        listed(&client, ListOptions::default().glob("*/f")).await
    };
    tokio::select! {
        ended = client.copy_tree(&folder, path("s3://b/p"), TreeOptions::default()) => panic!("{ended:?}"),
        found = listing => assert_eq!(found, keys),
    }
}
