//! What listings cost, and that pruning changes no answer.

use std::time::{Duration, SystemTime};

use blob_path::{Filter, ListOptions, TreeOptions};
use futures::{StreamExt, TryStreamExt, stream};

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS"]
async fn listings_and_globs_make_only_the_requests_that_they_need() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    let others =
        (0..5000).map(|n| format!("{}/{n}", if n < 2500 { "bulk" } else { "2024/01/raw" }));
    let keys = others.chain(
        ["2024/01/summary.csv", "2024/02/summary.csv", "2024/03/other.csv"].map(String::from),
    );
    let direct = Store::SeaweedFs.subject().await.client;
    let writes =
        stream::iter(keys).map(async |key| direct.write(&s.path(&key), "").await.map(drop));
    writes.buffer_unordered(16).try_collect::<()>().await.unwrap();

    let mut listing = s.client.list(&s.path("bulk"));
    assert!(proxy.take().is_empty(), "a listing is lazy");
    listing.next_entry().await.unwrap();
    assert_eq!(proxy.take().len(), 1);
    let entries = s.client.list(&s.path("bulk")).entries().await.unwrap();
    assert_eq!(
        entries
            .iter()
            .filter(|entry| !entry.is_dir && entry.size == 0 && entry.etag.is_some())
            .count(),
        2500
    );
    assert_eq!(proxy.take().len(), 3);

    let found = s.listed("", ListOptions::default().glob("2024/*/summary.csv")).await;
    assert_eq!(found, ["2024/01/summary.csv", "2024/02/summary.csv"]);
    let asked = proxy.take().into_iter().map(|request| {
        assert_eq!(request.query("delimiter").unwrap(), "/");
        request.query("prefix").unwrap()[s.folder.key().len()..].to_owned()
    });
    assert_eq!(
        asked.collect::<Vec<_>>(),
        ["2024/", "2024/01/summary.csv", "2024/02/summary.csv", "2024/03/summary.csv"]
    );

    assert_eq!(
        s.client.delete_tree(s.path("bulk"), TreeOptions::default()).await.unwrap().deleted,
        2500
    );
    let changes = proxy.take().into_iter().filter(|request| !request.is_listing());
    let (batches, others): (Vec<_>, Vec<_>) = changes.partition(|request| request.method == "POST");
    assert_eq!(batches.len(), 3, "deletes go by the thousand");
    assert!(others.len() <= 2, "only the folder's marker is looked up and deleted alone");
}

on_stores!(a_pruned_glob_equals_a_filter_over_the_whole_listing: Memory, Local; Azurite);
async fn a_pruned_glob_equals_a_filter_over_the_whole_listing(store: Store) {
    let (s, mut random) = (store.subject().await, fastrand::Rng::with_seed(3));
    let mut pick = |choices: &[&str], least| {
        let picked: Vec<_> = (0..random.usize(least..least + 3))
            .map(|_| choices[random.usize(..choices.len())])
            .collect();
        picked.join("/")
    };
    for _ in 0..40 {
        let key = format!(
            "{}/{}.x",
            pick(&["a", "ab", "b", ".c"], 0),
            pick(&["a", "ab"], 1).replace('/', "-")
        );
        s.put(&[key.trim_start_matches('/')]).await;
    }
    let (all, mut matches) = (s.keys("").await, 0);
    for _ in 0..if store == Store::Azurite { 20 } else { 200 } {
        let pattern = pick(
            &["*", "**", "a", "a*", "?b", "{a,ab,b/*}", "[!a]*", "*.x", "a.x", ".*", "{a*,a,**}"],
            1,
        );
        let expected: Vec<_> = all
            .iter()
            .filter(|key| s.folder.with_key(key).unwrap().matches(&pattern).unwrap())
            .cloned()
            .collect();
        assert_eq!(
            s.listed("", ListOptions::default().glob(&pattern).page_size(7)).await,
            expected,
            "{pattern}"
        );
        matches += expected.len();
    }
    assert!(matches > 20);
}

#[tokio::test]
async fn filters_combine_and_closures_follow_them() {
    let s = Store::Memory.subject().await;
    for (key, size) in [
        ("README.txt", 14),
        ("logo.png", 8000),
        ("d/data1.json", 17),
        ("d/say \"hi\\\".json", 15),
        ("d/logs/day.txt", 12_000),
    ] {
        s.client.write(&s.path(key), vec![0; size]).await.unwrap();
    }
    let on = Filter::on;
    let cases: [(Filter, &[&str]); 8] = [
        (on("size").between(1000, 10_000), &["logo.png"]),
        (on("suffix").eq(".txt").and(on("size").ge(1000)), &["d/logs/day.txt"]),
        (!on("suffix").eq(".json").or(on("suffix").eq(".txt")), &["logo.png"]),
        (
            on("name").starts_with("data").or(on("stem").ends_with("ME")),
            &["README.txt", "d/data1.json"],
        ),
        (on("abspath").contains("/logs/").and(on("folder_name").ne("d")), &["d/logs/day.txt"]),
        (on("stem").eq("say \"hi\\\""), &["d/say \"hi\\\".json"]),
        (on("last_modified").gt(SystemTime::now() + Duration::from_secs(60)), &[]),
        (
            (0..500).fold(on("size").eq(17), |any, n| any.or(on("size").eq(20_000 + n))),
            &["d/data1.json"],
        ),
    ];
    let deep = ListOptions::default().recursive(true);
    for (filter, expected) in cases {
        assert_eq!(s.listed("", deep.clone().filter(filter)).await, expected);
    }
    let odd = s
        .client
        .list_with(&s.folder, deep.filter(on("size").lt(16)))
        .matching(|entry| entry.size % 2 == 1);
    assert_eq!(odd.entries().await.unwrap().len(), 1);
    assert_eq!(blob_path::human_size(11_000), "10.74 KiB");
}

#[tokio::test]
#[ignore = "needs moto"]
async fn a_key_that_begins_with_a_slash_is_listed_under_it() {
    let (s, bucket) = (Store::Moto.subject().await, unique());
    Store::Moto.make_bucket(&bucket).await;
    s.client.write(&path(&format!("s3://{bucket}//d/f")), "x").await.unwrap();
    let listed = s.client.list(&path(&format!("s3://{bucket}//d"))).entries().await.unwrap();
    assert_eq!(listed.iter().map(|entry| entry.path.key()).collect::<Vec<_>>(), ["/d/f"]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn odd_names_are_the_same_keys_on_the_server() {
    let (s, names) = (Store::Moto.subject().await, ["a b+c", "a%20b", "d//f", "ü.png"]);
    s.put(&names).await;
    let listed = Store::Moto
        .sdk()
        .list_objects_v2()
        .bucket("plain")
        .prefix(s.folder.key())
        .send()
        .await
        .unwrap();
    let keys: Vec<_> = listed
        .contents()
        .iter()
        .map(|object| &object.key().unwrap()[s.folder.key().len()..])
        .collect();
    assert_eq!(keys, names);
}
