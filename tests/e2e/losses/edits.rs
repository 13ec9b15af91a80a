//! An edit keeps all that it was not asked to change.

use std::io::Write;

use aws_sdk_s3::primitives::DateTime;
use blob_path::{
    Access, BlobPath, Cache, Client, Grants, MetadataOptions, Pairs, WriteOptions, Written,
};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

async fn overwrite_start(client: &Client, path: &BlobPath, bytes: &[u8]) -> Written {
    let mut edit = client.edit(path).await.unwrap();
    edit.file().write_all(bytes).unwrap();
    edit.commit().await.unwrap()
}

on_stores!(an_edit_keeps_the_class_the_key_and_the_acl: Memory, StandIn; Moto, Minio, Azurite);
async fn an_edit_keeps_the_class_the_key_and_the_acl(store: Store) {
    let (s, options) = (store.subject().await, WriteOptions::default().tag("a", "b"));
    let options = match store {
        Store::Azurite => options.storage_class("Cool"),
        Store::Minio => options.storage_class("REDUCED_REDUNDANCY").sse_kms_key_id("test-key"),
        _ => options.storage_class("STANDARD_IA").sse_kms_key_id("key").acl("public-read"),
    };
    let path = s.path("k");
    let describe = async || {
        let (stat, acl) = (s.client.stat(&path).await.unwrap(), s.client.acl(&path).await.ok());
        (
            stat.entry.storage_class,
            stat.sse_kms_key_id,
            acl,
            s.client.tags(&path, None).await.unwrap(),
        )
    };
    // Keeping is no choice, and so needs no grant to manage.
    let granted = s.client.with_grants(Grants::default().allow(Access::ALL, s.folder.clone()));
    for (client, bytes) in [(&s.client, noise(6 << 20, 1)), (&granted, b"new".to_vec())] {
        s.client.write_with(&path, "old", options.clone()).await.unwrap();
        let before = describe().await;
        assert_eq!(overwrite_start(client, &path, &bytes).await.dropped, [""; 0]);
        assert_eq!(describe().await, before);
        assert!(s.client.read(&path).await.unwrap() == bytes);
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn an_edit_on_s3_keeps_the_headers_that_no_option_sets_and_names_what_it_cannot_read() {
    let (store, (s, proxy)) = (Store::Moto, Store::Moto.proxied().await);
    let put = store.sdk().put_object().bucket(store.bucket()).key(s.path("k").key());
    let put = put.website_redirect_location("/other").expires(DateTime::from_secs(2_000_000_000));
    put.send().await.unwrap();
    overwrite_start(&s.client, &s.path("k"), b"new").await;
    let head = store.sdk().head_object().bucket(store.bucket()).key(s.path("k").key());
    let head = head.send().await.unwrap();
    assert_eq!(head.website_redirect_location(), Some("/other"));
    assert_eq!(head.expires_string(), Some("Wed, 18 May 2033 03:33:20 GMT"));

    proxy.script(|request| match request.query("acl").or(request.query("tagging")) {
        Some(_) => Answer::error(403, "AccessDenied"),
        None => Answer::Pass,
    });
    assert_eq!(overwrite_start(&s.client, &s.path("k"), b"newer").await.dropped, ["ACL", "tags"]);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn an_edit_through_a_cache_keeps_what_has_changed_under_the_same_etag() {
    let s = Store::Moto.subject().await;
    let cached =
        Store::Moto.add_to(Client::builder()).cache(Cache::new(scratch())).build().unwrap();
    let (path, pairs) = (s.path("k"), Pairs::from([("a".into(), "b".into())]));
    s.put(&["k"]).await;
    cached.read(&path).await.unwrap();
    s.client.update_metadata(&path, MetadataOptions::default().metadata("a", "b")).await.unwrap();
    s.client.set_tags(&path, None, pairs.clone()).await.unwrap();
    overwrite_start(&cached, &path, b"new").await;
    assert_eq!(s.client.stat(&path).await.unwrap().metadata, pairs);
    assert_eq!(s.client.tags(&path, None).await.unwrap(), pairs);
}

#[tokio::test]
async fn an_edit_on_cloud_storage_sends_the_class_the_key_and_the_acl_again() {
    let resource = serde_json::json!({
        "name": "k", "generation": "7", "size": "0", "storageClass": "NEARLINE",
        "kmsKeyName": "key/cryptoKeyVersions/1", "customTime": "2024-01-01T00:00:00Z",
        "acl": [{ "entity": "allUsers", "role": "READER" }],
    });
    let server = Proxy::scripted(move |_| Answer::reply(200, &[], resource.to_string()));
    let client = Store::FakeGcs.add_at(Client::builder(), &server.url).build().unwrap();
    overwrite_start(&client, &path("gs://b/k"), b"new").await;
    let upload = server.take().pop().unwrap();
    assert_eq!(upload.query("kmsKeyName").as_deref(), Some("key"));
    for kept in ["NEARLINE", "allUsers", "2024-01-01"] {
        assert!(upload.text().contains(kept), "{}", upload.text());
    }
}
