//! A condition holds on a store that ignores it, as far as a look beforehand can make it.

use blob_path::{Client, CopyOptions, ErrorKind, TreeOptions, WriteOptions};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

on_stores!(no_conditional_write_copy_or_move_replaces_a_blob: ; Garage, Minio, Moto, FakeGcs);
async fn no_conditional_write_copy_or_move_replaces_a_blob(store: Store) {
    let s = store.subject().await;
    s.put(&["from/k", "to/k"]).await;
    let (source, target) = (s.path("from/k"), s.path("to/k"));
    for content in [b"ours".to_vec(), noise(6 << 20, 1)] {
        let write = |options| s.client.write_with(&target, content.clone(), options);
        let options = WriteOptions::default;
        assert_eq!(kind_of(write(options().create_only()).await), ErrorKind::AlreadyExists);
        assert_eq!(kind_of(write(options().if_match("1")).await), ErrorKind::PreconditionFailed);
    }
    let options = || CopyOptions::default().create_only();
    assert_eq!(
        kind_of(s.client.copy_with(&source, &target, options()).await),
        ErrorKind::AlreadyExists
    );
    assert_eq!(
        kind_of(s.client.move_file_with(&source, &target, options()).await),
        ErrorKind::AlreadyExists
    );
    let moved =
        s.client.move_tree(s.path("from"), s.path("to"), TreeOptions::default().create_only());
    assert_eq!(kind_of(moved.await), ErrorKind::Incomplete);
    assert_eq!([s.text("from/k").await, s.text("to/k").await], ["from/k", "to/k"]);

    let etag = s.client.stat(&target).await.unwrap().entry.etag.unwrap();
    let if_match = || WriteOptions::default().if_match(&etag);
    assert_eq!(
        kind_of(s.client.write_with(&s.path("none"), "", if_match()).await),
        ErrorKind::PreconditionFailed
    );
    s.client.write_with(&target, "ours", if_match()).await.unwrap();
    s.client.move_file_with(&source, s.path("new"), options()).await.unwrap();
    assert_eq!(s.keys("").await, ["new", "to/k"]);
}

on_stores!(a_move_keeps_a_source_that_was_replaced_after_its_copy: ; Garage, Minio, Moto, SeaweedFs, Azurite, FakeGcs);
async fn a_move_keeps_a_source_that_was_replaced_after_its_copy(store: Store) {
    let (s, copy) = (store.subject().await, scratch().join("copy"));
    s.put(&["k"]).await;
    let (source, runtime) = (s.path("k"), tokio::runtime::Handle::current());
    let rival = store.subject().await.client;
    let client = s.client.with_progress(move |progress| {
        // All of the old bytes have arrived by then.
        if let blob_path::Progress::Bytes(_) = progress {
            let write = || runtime.block_on(rival.write(&source, "theirs")).unwrap();
            tokio::task::block_in_place(write);
        }
    });
    assert_eq!(kind_of(client.move_file(s.path("k"), &copy).await), ErrorKind::PreconditionFailed);
    assert_eq!(s.text("k").await, "theirs");
}

#[tokio::test]
async fn s3_itself_pays_no_look_and_a_role_that_may_not_look_still_writes() {
    for (is_amazon, methods) in [(true, "PUT PUT"), (false, "PUT HEAD PUT")] {
        let server = Proxy::scripted(move |request| match &*request.method {
            "PUT" if is_amazon => Answer::reply(200, &[("etag", "\"e\"")], "").by_amazon(),
            "PUT" => Answer::reply(200, &[("etag", "\"e\"")], ""),
            _ => Answer::error(403, "AccessDenied"),
        });
        let client = Store::Moto.add_at(Client::builder(), &server.url).build().unwrap();
        for options in [WriteOptions::default(), WriteOptions::default().create_only()] {
            client.write_with(&path("s3://b/k"), "", options).await.unwrap();
        }
        assert_eq!(
            Vec::from_iter(server.take().into_iter().map(|it| it.method)).join(" "),
            methods
        );
    }
}
