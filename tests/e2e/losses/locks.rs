//! A cache that is being filled, and locks whose holders have stopped.

use std::fs::File;
use std::time::Duration;

use blob_path::{Access, Cache, Client, ErrorKind, Grants};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

/// Far longer than any wait here should last. It only ends a hang.
const HANG: Duration = Duration::from_secs(60);

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS"]
async fn a_stopped_fill_holds_up_nobody_and_never_becomes_the_entry() {
    let (store, folder) = (Store::SeaweedFs, scratch());
    let (s, proxy) = store.proxied().await;
    s.put(&["k"]).await;
    let is_download = |request: &proxy::Request| request.method == "GET";
    proxy.once(Answer::Late(Duration::from_millis(300), Answer::Pass.into()), is_download);
    proxy.take();
    let shell = Shell::bare().with_at(store, &proxy.url);
    let cat = ["cat", &s.path("k").to_string(), "--cache", folder.to_str().unwrap()];
    let filler = shell.command(&[&cat[..], &["--timeout=600"]].concat()).spawn().unwrap();
    eventually("the fill begins", async || proxy.take().iter().any(is_download)).await;
    kill_process(Pid::from_child(&filler), Signal::STOP).unwrap();

    let cache = Cache::new(&folder).trust_for(Duration::MAX);
    let client = store.add_at(Client::builder(), &proxy.url).cache(cache).build().unwrap();
    let others = async {
        let path = s.path("k");
        assert_eq!(std::fs::read(client.local_file(&path).await.unwrap().path()).unwrap(), b"k");
        assert_eq!(client.read(&path).await.unwrap(), "k");
        client.write(&path, "new").await.unwrap();
    };
    let went_on = tokio::time::timeout(HANG, others).await;
    kill_process(Pid::from_child(&filler), Signal::CONT).unwrap();
    Ran::from(filler.wait_with_output().unwrap()).ok();
    went_on.unwrap();
    assert_eq!(client.read(&s.path("k")).await.unwrap(), "new");
}

#[tokio::test]
async fn a_write_gives_up_on_a_folder_that_stays_locked() {
    let shell = Shell::bare();
    write_tree(&shell.folder, [("new", "new"), ("d/k", "old")]);
    let folder = File::open(shell.folder.join("d")).unwrap();
    folder.lock().unwrap();
    shell.script("timeout 60 blob-path cp new d/k").fails(3, "keeps its folder locked");
    assert_eq!(read_tree(&shell.folder.join("d")), Tree::from([("k".into(), b"old".into())]));
}

#[tokio::test]
async fn a_fill_counts_against_the_quota_once_and_stops_at_it() {
    let server = Proxy::scripted(|request| match request.header("if-none-match") {
        Some(_) => Answer::reply(304, &[], ""),
        None => Answer::reply(200, &[("etag", "\"e\"")], noise(1 << 20, 1)),
    });
    let cache = Cache::new(scratch());
    let client =
        Store::Moto.add_at(Client::builder(), &server.url).cache(cache.clone()).build().unwrap();
    let grants = Grants::default().allow(&[Access::Read], path("s3://b/"));
    let under = |bytes| client.with_grants(grants.clone().max_bytes_read(bytes));
    let (blob, cached) = (path("s3://b/a"), || cache.info().unwrap().files);

    assert_eq!(kind_of(under(1024).read(&blob).await), ErrorKind::LimitExceeded);
    assert_eq!(kind_of(under(1024).local_file(&blob).await), ErrorKind::LimitExceeded);
    assert_eq!(cached(), 0);
    assert_eq!((under(1 << 20).read(&blob).await.unwrap().len(), cached()), (1 << 20, 1));
    // Blobs that are opened and not read fill it no further than the quota reaches.
    let opener = under(2 << 20);
    for name in ["b", "c", "d", "e"] {
        drop(opener.reader(&blob.with_name(name).unwrap()).await.unwrap());
    }
    assert_eq!(cached(), 3);
}
