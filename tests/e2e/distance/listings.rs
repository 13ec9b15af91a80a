//! Listings that overlap, from the guest through the host to the wire.

use std::time::Duration;

use blob_path::conformance::Subject;
use blob_path::{Access, Client, ClientBuilder, Grants, ListOptions, TreeOptions};
use serde_json::json;

use super::bucket::{Habit, bucket_of};
use super::{AZURE_FOLDER, azure_page, client_of, listed};
use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

fn starts(requests: &[Request]) -> usize {
    requests
        .iter()
        .filter(|it| {
            ["start-after", "startOffset", "startFrom"].iter().any(|name| it.query(name).is_some())
        })
        .count()
}

fn splitting() -> ClientBuilder {
    Client::builder().split_listings(true)
}

fn counted(keys: usize) -> Vec<String> {
    (0..keys).map(|n| format!("d/{n:04}/f")).collect()
}

#[tokio::test]
async fn a_long_listing_is_the_same_whatever_the_store_makes_of_a_start_key() {
    let keys = counted(600);
    let folders: Vec<_> = keys.iter().map(|key| key.trim_end_matches('f')).collect();
    for habit in [Habit::InOrder, Habit::IgnoresStart, Habit::RefusesStart] {
        let server = bucket_of(&keys, habit, 10);
        let client = client_of(Client::builder(), &server);
        assert_eq!(listed(&client, ListOptions::default().recursive(true)).await, keys);
        let requests = server.take();
        assert!(requests.len() <= 120, "{habit:?}: {}", requests.len());
        assert!(starts(&requests) >= if habit == Habit::InOrder { 10 } else { 1 });
        assert_eq!(listed(&client, ListOptions::default()).await, folders);
        assert_eq!(
            client.usage(&path("s3://b/d"), TreeOptions::default()).await.unwrap().files,
            600
        );
    }
}

#[tokio::test]
async fn nothing_is_fetched_ahead_under_a_limit_a_page_size_or_grants() {
    let server = bucket_of(&counted(200), Habit::InOrder, 10);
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
async fn cloud_storage_is_given_a_ranges_offset_with_each_of_its_tokens() {
    let keys = counted(300);
    let all = keys.clone();
    let server = Proxy::scripted(move |request| {
        let offset = request.query("startOffset").unwrap_or_default();
        let from: Vec<_> = all.iter().filter(|key| **key >= offset).collect();
        // As a token is for one query, this one counts from the offset.
        let first: usize = request.query("pageToken").map_or(0, |token| token.parse().unwrap());
        let items = from
            .iter()
            .skip(first)
            .take(10)
            .map(|key| json!({ "name": key, "generation": "1", "size": "1" }));
        let next = (first + 10 < from.len()).then(|| (first + 10).to_string());
        let page = json!({ "kind": "storage#objects", "items": Vec::from_iter(items), "nextPageToken": next });
        Answer::reply(200, &[], page.to_string())
    });
    let client = Store::FakeGcs.add_at(splitting(), &server.url).build().unwrap();
    let listing = client.list_with(&path("gs://b/d/"), ListOptions::default().recursive(true));
    let entries = listing.entries().await.unwrap();
    assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.path.key())), keys);
    assert!(starts(&server.take()) >= 10);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS"]
async fn a_split_listing_of_a_store_in_another_order_equals_the_plain_one() {
    let store = Store::SeaweedFs;
    let (proxy, folder) = (Proxy::to(&store.endpoint()), scratch());
    let s = Subject::new(store.add_at(splitting(), &proxy.url), store.folder().await);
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
    let inner = bucket_of(&keys, Habit::InOrder, 5);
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

#[tokio::test]
async fn azure_is_asked_for_ranges_in_the_version_that_has_them() {
    let keys = counted(300);
    for knows_version in [true, false] {
        let all = keys.clone();
        let server = Proxy::scripted(move |request| {
            let is_new = request.header("x-ms-version") == Some("2026-02-06");
            if is_new && !knows_version {
                return Answer::error(400, "InvalidHeaderValue");
            }
            let start = request.query("startFrom").filter(|_| is_new);
            let first = request.query("marker").or(start).unwrap_or_default();
            let from: Vec<_> = all.iter().filter(|key| **key >= first).collect();
            azure_page(&from[..from.len().min(10)], from.get(10))
        });
        let client = Store::Azurite.add_at(splitting(), &server.url).build().unwrap();
        let options = ListOptions::default().recursive(true);
        let entries = client.list_with(&path(AZURE_FOLDER), options).entries().await.unwrap();
        assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.path.key())), keys);
        let starts = starts(&server.take());
        assert!(if knows_version { starts >= 5 } else { starts <= 2 }, "{starts}");
    }
}
