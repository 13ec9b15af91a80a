//! The read cache.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use blob_path::backends::Memory;
use blob_path::{Access, Cache, Client, ErrorKind, Grants, Kind, ReadOptions, SyncOptions};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const LONG: Duration = Duration::from_secs(3600);

/// A client with the cache, and one without it on the same store.
fn clients(cache: &Cache) -> (Client, Client) {
    let memory = Memory::default();
    let builder = || Client::builder().backend(Kind::S3, memory.clone()).state_dir(scratch());
    (builder().cache(cache.clone()).build().unwrap(), builder().build().unwrap())
}

fn data_files(folder: &Path) -> Vec<String> {
    read_tree(folder).into_keys().filter(|name| name.contains("/data-")).collect()
}

on_stores!(a_hit_costs_one_conditional_request_and_is_never_stale: ; SeaweedFs, Moto, Azurite, FakeGcs);
async fn a_hit_costs_one_conditional_request_and_is_never_stale(store: Store) {
    let (s, proxy, folder) = (store.subject().await, Proxy::to(&store.endpoint()), scratch());
    let cached =
        store.add_at(Client::builder(), &proxy.url).cache(Cache::new(scratch())).build().unwrap();
    let path = s.path("k.txt");
    for content in ["111", "222"] {
        s.client.write(&path, content).await.unwrap();
        assert_eq!(cached.read(&path).await.unwrap(), content);
        proxy.take();
        cached.copy(&path, &folder).await.unwrap();
        let file = cached.local_file(&path).await.unwrap();
        assert_eq!(cached.read_range(&path, 1..).await.unwrap(), content[1..]);
        assert!(file.path().ends_with("k.txt"));
        for copy in [file.path(), &folder.join("k.txt")] {
            assert_eq!(std::fs::read_to_string(copy).unwrap(), content);
        }
        let requests = proxy.take();
        assert_eq!(requests.len(), 3);
        assert!(requests.iter().all(|it| it.header("if-none-match").is_some()
            || (store == Store::FakeGcs && it.query("alt").is_none())));
    }
    proxy.script(|_| Answer::error(403, "AccessDenied"));
    assert_eq!(kind_of(cached.read(&path).await), ErrorKind::PermissionDenied);
    proxy.script(|_| Answer::Pass);
    s.client.delete(&path).await.unwrap();
    assert_eq!(kind_of(cached.read(&path).await), ErrorKind::DoesNotExist);
}

on_stores!(a_range_of_a_changed_blob_fetches_no_more_and_a_failure_keeps_the_entry: ; SeaweedFs, Azurite, FakeGcs);
async fn a_range_of_a_changed_blob_fetches_no_more_and_a_failure_keeps_the_entry(store: Store) {
    let (s, proxy, folder) = (store.subject().await, Proxy::to(&store.endpoint()), scratch());
    let builder = store.add_at(Client::builder(), &proxy.url).attempts(1);
    let (cached, path) = (builder.cache(Cache::new(&folder)).build().unwrap(), s.path("k"));
    s.client.write(&path, noise(100_000, 1)).await.unwrap();
    cached.read(&path).await.unwrap();

    proxy.script(|_| Answer::error(500, "InternalError"));
    assert_eq!(kind_of(cached.read(&path).await), ErrorKind::Unavailable);
    assert_eq!(data_files(&folder).len(), 1);

    proxy.script(|_| Answer::Pass);
    s.client.write(&path, noise(100_000, 2)).await.unwrap();
    proxy.take();
    assert!(cached.read_range(&path, 2..10).await.unwrap() == noise(100_000, 2)[2..10]);
    let asked = proxy.take();
    let last = asked.last().unwrap();
    assert_eq!(last.header("range").or(last.header("x-ms-range")), Some("bytes=2-9"));
    assert_eq!(data_files(&folder), [""; 0]);
}

#[tokio::test]
async fn a_trusted_entry_follows_our_own_changes_and_never_misleads_a_sync() {
    let ((cached, other), path) =
        (clients(&Cache::new(scratch()).trust_for(LONG)), path("s3://b/d/k"));
    let read = async || cached.read_text(&path).await;
    cached.write(&path, "one").await.unwrap();
    read().await.unwrap();
    other.write(&path, "two").await.unwrap();
    assert_eq!(read().await.unwrap(), "one");
    let folder = scratch();
    cached.sync(path.parent(), &folder, SyncOptions::default()).await.unwrap();
    assert_eq!(read_tree(&folder)["k"], b"two");
    cached.write(&path, "six").await.unwrap();
    assert_eq!(read().await.unwrap(), "six");
    cached.delete_tree(path.parent(), Default::default()).await.unwrap();
    assert_eq!(kind_of(read().await), ErrorKind::DoesNotExist);
}

#[tokio::test]
async fn a_pinned_version_needs_no_request_and_a_hit_obeys_grants() {
    let ((cached, _), path) = (clients(&Cache::new(scratch())), path("s3://b/d/k"));
    let pinned = ReadOptions::default()
        .version_id(cached.write(&path, "one").await.unwrap().version_id.unwrap());
    cached.read_with(&path, pinned.clone()).await.unwrap();
    let read = async |grants| cached.with_grants(grants).read_with(&path, pinned.clone()).await;
    let reading = Grants::default().allow(&[Access::Read], path.parent());
    assert_eq!(read(reading.clone().max_requests(0)).await.unwrap(), "one");
    assert_eq!(kind_of(read(reading.max_bytes_read(2)).await), ErrorKind::LimitExceeded);
    assert_eq!(kind_of(read(Grants::default()).await), ErrorKind::PermissionDenied);
    assert_eq!(
        kind_of(cached.with_grants(Grants::default()).local_file(&path).await),
        ErrorKind::PermissionDenied
    );
}

#[tokio::test]
async fn two_endpoints_do_not_share_an_entry() {
    let (cache, path) = (Cache::new(scratch()).trust_for(LONG), path("s3://b/k"));
    let servers = ["one", "two"].map(|text| {
        (text, Proxy::scripted(move |_| Answer::reply(200, &[("etag", "\"same\"")], text)))
    });
    for (text, server) in &servers {
        let client = Store::Moto
            .add_at(Client::builder(), &server.url)
            .cache(cache.clone())
            .build()
            .unwrap();
        assert_eq!(client.read(&path).await.unwrap(), *text);
    }
}

#[tokio::test]
async fn the_least_recently_used_entry_goes_unless_it_is_in_use() {
    let folder = scratch();
    let cache = Cache::new(&folder).max_size(300).trust_for(LONG);
    let (cached, other) = clients(&cache);
    let blob = |name: &str| path(&format!("s3://b/{name}"));
    for (name, size) in [("held", 100), ("a", 100), ("b", 100), ("c", 100), ("huge", 301)] {
        other.write(&blob(name), vec![0; size]).await.unwrap();
    }
    let held = cached.local_file(&blob("held")).await.unwrap();
    for name in ["a", "b", "a", "c", "huge"] {
        assert!(cached.read(&blob(name)).await.unwrap().len() >= 100);
    }
    let mut names: Vec<_> = data_files(&folder)
        .iter()
        .map(|file| file.rsplit('/').next().unwrap().to_owned())
        .collect();
    names.sort();
    assert_eq!(names, ["a", "c", "held"]);
    assert_eq!(kind_of(cached.local_file(&blob("huge")).await), ErrorKind::LimitExceeded);
    cache.clear().unwrap();
    assert_eq!((cache.info().unwrap().bytes, held.path().exists()), (100, true));
}

#[tokio::test]
async fn a_damaged_entry_is_fetched_again() {
    let folder = scratch();
    let ((cached, _), path) = (clients(&Cache::new(&folder).trust_for(LONG)), path("s3://b/k"));
    cached.write(&path, "right").await.unwrap();
    for (ending, damage) in [("/k", "wrong"), ("/k", ""), ("entry.json", "{")] {
        assert_eq!(cached.read(&path).await.unwrap(), "right");
        let file = folder
            .join(read_tree(&folder).into_keys().find(|name| name.ends_with(ending)).unwrap());
        std::fs::set_permissions(&file, PermissionsExt::from_mode(0o600))
            .and_then(|()| std::fs::write(file, damage))
            .unwrap();
    }
    assert_eq!(cached.read(&path).await.unwrap(), "right");
    assert_eq!(data_files(&folder).len(), 1);
}

on_stores!(processes_that_share_a_cache_all_get_every_byte: ; SeaweedFs, Moto, Azurite);
async fn processes_that_share_a_cache_all_get_every_byte(store: Store) {
    let (s, shell, content) = (store.subject().await, Shell::bare().with(store), noise(9 << 20, 1));
    s.client.write(&s.path("k"), content.clone()).await.unwrap();
    write_tree(&shell.folder, [("cache/mine", "not the cache's")]);
    shell
        .script(&format!(
            "for n in 1 2 3; do blob-path --cache cache cp {} out/$n & done; wait",
            s.path("k")
        ))
        .ok();
    assert_eq!(
        read_tree(&shell.folder.join("out")).values().filter(|copy| **copy == content).count(),
        3
    );
    assert_eq!(
        shell.run(&["--cache", "cache", "cache", "info", "--json"]).json()["bytes"],
        content.len()
    );
    assert_eq!(
        shell.folder.join("cache/blob-path-cache-v1").metadata().unwrap().permissions().mode()
            & 0o077,
        0
    );
    shell.run(&["--cache", "cache", "cache", "clear"]).ok();
    assert!(data_files(&shell.folder).is_empty() && shell.folder.join("cache/mine").exists());
}
