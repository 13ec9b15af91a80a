//! Changing headers and metadata in place.

use aws_sdk_s3::types::{ObjectCannedAcl, ServerSideEncryption, StorageClass};
use blob_path::{Capabilities, Client, ErrorKind, MetadataOptions, Pairs, WriteOptions};

use super::with_files;
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

fn pairs<const N: usize>(pairs: [(&str, &str); N]) -> Pairs {
    pairs.map(|(name, value)| (name.into(), value.into())).into()
}

on_stores!(a_change_keeps_the_bytes_and_all_that_it_does_not_name: Memory, StandIn; SeaweedFs, Moto, Azurite, FakeGcs);
async fn a_change_keeps_the_bytes_and_all_that_it_does_not_name(store: Store) {
    let s = store.subject().await;
    let has_tags = s.client.capabilities(&s.folder).unwrap().contains(Capabilities::TAGS);
    let mut options = WriteOptions::default()
        .header("content-language", "de")
        .metadata("kept", "ü")
        .metadata("set", "1");
    if has_tags {
        options = options.tag("t", "1");
    }
    for key in ["d/a.css", "d/e/b.css", "d/c.txt"] {
        s.client.write_with(&s.path(key), key, options.clone()).await.unwrap();
    }
    let before = s.client.stat(&s.path("d/e/b.css")).await.unwrap();
    let change =
        MetadataOptions::default().header("Cache-Control", "no-store").metadata("set", "2");
    assert_eq!(
        kind_of(s.client.update_metadata(&s.path("d"), change.clone()).await),
        ErrorKind::IsAFolder
    );
    let in_tree = change.clone().recursive(true).include("*.css");
    assert_eq!(
        s.client.update_metadata(&s.path("d"), in_tree.clone().dry_run(true)).await.unwrap().copied,
        2
    );
    assert_eq!(s.client.stat(&s.path("d/e/b.css")).await.unwrap(), before);
    let report = s.client.update_metadata(&s.path("d"), in_tree).await.unwrap();
    assert_eq!((report.copied, report.dropped.len()), (2, 0));

    let stat = s.client.stat(&s.path("d/e/b.css")).await.unwrap();
    let headers =
        [("cache-control", "no-store"), ("content-language", "de"), ("content-type", "text/css")];
    assert_eq!(
        (&stat.headers, &stat.metadata),
        (&pairs(headers), &pairs([("kept", "ü"), ("set", "2")]))
    );
    assert_eq!((&stat.md5, s.text("d/e/b.css").await), (&before.md5, "d/e/b.css".into()));
    if has_tags {
        assert_eq!(s.client.tags(&stat.path, None).await.unwrap(), pairs([("t", "1")]));
    }
    assert_eq!(s.client.stat(&s.path("d/c.txt")).await.unwrap().metadata["set"], "1");
    assert_eq!(
        kind_of(s.client.update_metadata(&s.path("none"), change).await),
        ErrorKind::DoesNotExist
    );
}

// fake-gcs-server ignores a null in a patch, so Cloud Storage's removal is scripted below.
on_stores!(headers_and_metadata_are_removed_by_name: Memory, StandIn; SeaweedFs, Moto, Azurite);
async fn headers_and_metadata_are_removed_by_name(store: Store) {
    let s = store.subject().await;
    let options = WriteOptions::default().header("cache-control", "no-store").metadata("a", "1");
    s.client.write_with(&s.path("k.txt"), "x", options).await.unwrap();
    let removal = MetadataOptions::default().remove_header("Cache-Control").remove_metadata("a");
    s.client.update_metadata(&s.path("k.txt"), removal).await.unwrap();
    let stat = s.client.stat(&s.path("k.txt")).await.unwrap();
    assert_eq!(
        (stat.headers, stat.metadata),
        (pairs([("content-type", "text/plain")]), Pairs::new())
    );
}

#[tokio::test]
async fn cloud_storage_gets_a_patch_of_the_changes_alone() {
    let resource = r#"{"name":"k","generation":"7","size":"1","cacheControl":"x","contentType":"a/b","metadata":{"a":"1","b":"2"}}"#;
    let server = Proxy::scripted(move |_| Answer::reply(200, &[], resource));
    let client = Store::FakeGcs.add_at(Client::builder(), &server.url).build().unwrap();
    let change = MetadataOptions::default()
        .remove_header("cache-control")
        .remove_metadata("a")
        .metadata("C", "3");
    client.update_metadata(&Store::FakeGcs.root().join("k").unwrap(), change).await.unwrap();
    let patch = server.take().pop().unwrap();
    assert_eq!((&*patch.method, patch.query("ifGenerationMatch")), ("PATCH", Some("7".into())));
    assert_eq!(patch.text(), r#"{"cacheControl":null,"metadata":{"C":"3","a":null}}"#);
}

#[tokio::test]
#[ignore = "needs moto"]
async fn on_s3_the_class_the_key_and_the_acl_stay() {
    let ((s, proxy), store) = (Store::Moto.proxied().await, Store::Moto);
    let (sdk, path) = (store.sdk(), s.path("k"));
    let put = sdk.put_object().bucket(store.bucket()).key(path.key()).metadata("owner", "a");
    let put = put.storage_class(StorageClass::StandardIa).acl(ObjectCannedAcl::PublicRead);
    put.server_side_encryption(ServerSideEncryption::AwsKms)
        .ssekms_key_id("our-key")
        .send()
        .await
        .unwrap();
    let grants = async || {
        let acl = sdk.get_object_acl().bucket(store.bucket()).key(path.key()).send().await.unwrap();
        let grants = acl
            .grants()
            .iter()
            .map(|it| (it.permission.clone(), it.grantee().and_then(|to| to.uri.clone())));
        grants.collect::<std::collections::BTreeSet<_>>()
    };
    let before = grants().await;
    s.client
        .update_metadata(&path, MetadataOptions::default().metadata("Owner", "b"))
        .await
        .unwrap();
    let head = sdk.head_object().bucket(store.bucket()).key(path.key()).send().await.unwrap();
    assert_eq!(
        (head.storage_class(), head.ssekms_key_id()),
        (Some(&StorageClass::StandardIa), Some("our-key"))
    );
    assert_eq!((grants().await, &*head.metadata().unwrap()["owner"]), (before, "b"));

    proxy.script(|request| {
        if request.query("acl").is_some() {
            Answer::error(403, "AccessDenied")
        } else {
            Answer::Pass
        }
    });
    let report = s
        .client
        .update_metadata(&path, MetadataOptions::default().metadata("owner", "c"))
        .await
        .unwrap();
    assert_eq!(report.dropped, ["ACL"]);
}

#[tokio::test]
async fn an_s3_object_above_5_gib_is_changed_in_parts() {
    let server = Proxy::scripted(|request| {
        let ok = |body: &'static str| Answer::reply(200, &[], body);
        let has = |name| request.query(name).is_some();
        match &*request.method {
            "HEAD" => Answer::reply(
                200,
                &[
                    ("content-length", "6442450944"),
                    ("etag", "\"e\""),
                    ("x-amz-storage-class", "GLACIER_IR"),
                ],
                "",
            ),
            "GET" if has("acl") => ok("<AccessControlPolicy/>"),
            "GET" => {
                ok("<Tagging><TagSet><Tag><Key>t</Key><Value>1</Value></Tag></TagSet></Tagging>")
            }
            "PUT" => ok("<CopyPartResult><ETag>\"p\"</ETag></CopyPartResult>"),
            _ if has("uploads") => ok(
                "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
            ),
            _ => ok(
                "<CompleteMultipartUploadResult><ETag>\"new\"</ETag></CompleteMultipartUploadResult>",
            ),
        }
    });
    let client = Store::Moto.add_at(Client::builder(), &server.url).build().unwrap();
    let change = MetadataOptions::default().metadata("m", "1");
    client.update_metadata(&Store::Moto.root().join("k").unwrap(), change).await.unwrap();
    let posts: Vec<_> =
        server.take().into_iter().filter(|request| request.method == "POST").collect();
    let sent =
        ["x-amz-storage-class", "x-amz-tagging", "x-amz-meta-m"].map(|name| posts[0].header(name));
    assert_eq!(
        (sent, posts[1].header("if-match")),
        (["GLACIER_IR", "t=1", "1"].map(Some), Some("\"e\""))
    );
}

#[test]
fn the_command_changes_a_blob_or_a_tree_and_refuses_what_cannot_be() {
    let shell = with_files(&["clouds/s3/b/d/a", "clouds/s3/b/d/b", "k"]);
    assert_eq!(
        shell.run(&["setmeta", "-r", "s3://b", "--content-type", "text/x-a", "--json"]).json()["updated"],
        2
    );
    shell.run(&["setmeta", "s3://b/d/a", "--metadata", "k=v"]).fails(0, "1 file updated");
    let stat = shell.run(&["stat", "s3://b/d/a", "--json"]).json();
    assert_eq!([&stat["content_type"], &stat["metadata"]["k"]], ["text/x-a", "v"]);
    shell.run(&["setmeta", "s3://b/d/a"]).fails(2, "nothing to change");
    shell
        .run(&["setmeta", "s3://b/d/a", "--remove-header", "x-amz-acl"])
        .fails(2, "not a content header");
    shell.run(&["setmeta", "k", "--metadata", "k=v"]).fails(3, "keeps no headers or metadata");
    shell
        .run(&["setmeta", "s3://b/d/a", "--metadata", "k=w", "--allow", "read=s3://b"])
        .fails(3, "no grant allows write");
}
