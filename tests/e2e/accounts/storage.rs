//! Storage classes, encryption and ACLs.

use blob_path::{
    Access, CopyOptions, ErrorKind, Filter, Grants, ListOptions, TreeOptions, WriteOptions,
};

use super::{client_at, ok};
use crate::support::proxy::Proxy;
use crate::support::*;

const LARGE: usize = 6 << 20;

fn cool_class(store: Store) -> &'static str {
    if store == Store::Azurite { "Cool" } else { "STANDARD_IA" }
}

on_stores!(a_class_is_set_shown_filtered_and_kept_by_a_move: Memory, StandIn; Moto, Azurite);
async fn a_class_is_set_shown_filtered_and_kept_by_a_move(store: Store) {
    let (s, class) = (store.subject().await, cool_class(store));
    for (key, size) in [("from/small", 1), ("from/large", LARGE), ("one", 1)] {
        s.client
            .write_with(&s.path(key), noise(size, 1), WriteOptions::default().storage_class(class))
            .await
            .unwrap();
    }
    s.put(&["from/plain"]).await;
    s.client.move_tree(s.path("from"), s.path("to"), TreeOptions::default()).await.unwrap();
    s.client.move_file(s.path("one"), s.path("to/one")).await.unwrap();
    s.client.copy(s.path("to/small"), s.path("to/copy")).await.unwrap();
    let options = CopyOptions::default().storage_class(class);
    s.client.copy_with(s.path("to/plain"), s.path("to/cooled"), options).await.unwrap();

    let of_class =
        ListOptions::default().filter(Filter::new(format!("storage_class == {class:?}")));
    assert_eq!(s.listed("to", of_class).await, ["to/cooled", "to/large", "to/one", "to/small"]);
    assert_eq!(
        s.client.stat(&s.path("to/large")).await.unwrap().entry.storage_class.unwrap(),
        class
    );
    let listed = s.client.list(&s.path("to")).entries().await.unwrap();
    assert!(store == Store::StandIn || listed[0].storage_class.as_deref() == Some(class));
    let moved = s.client.move_file(s.path("to/small"), scratch().join("f")).await.unwrap();
    assert_eq!(moved.dropped, ["storage class"]);
}

#[test]
#[ignore = "needs moto"]
fn the_command_sets_and_shows_a_key_and_an_acl_and_a_move_keeps_the_key() {
    let (shell, bucket) = (Shell::bare().with(Store::Moto), format!("s3://{}", unique()));
    write_tree(&shell.folder, [("small", noise(1, 1)), ("large", noise(9 << 20, 1))]);
    shell.run(&["mkdir", &bucket]).ok();
    for name in ["small", "large"] {
        let [from, to] = ["from", "to"].map(|folder| format!("{bucket}/{folder}/{name}"));
        shell
            .run(&[
                "cp",
                "--sse",
                "aws:kms",
                name,
                &from,
                "--sse-kms-key-id",
                "ours",
                "--acl",
                "public-read",
            ])
            .ok();
        assert_eq!(shell.run(&["stat", &from, "--acl", "--json"]).json()["acl"], "public-read");
        shell.run(&["mv", &from, &to, "--storage-class", "onezone_ia"]).ok();
        let stat = shell.run(&["stat", &to, "--json"]).json();
        assert_eq!(
            [&stat["sse"], &stat["sse_kms_key_id"], &stat["storage_class"]],
            ["aws:kms", "ours", "ONEZONE_IA"]
        );
        assert!(shell.run(&["ls", "--storage-class", &to]).ok().contains(" ONEZONE_IA "));
    }
    shell.run(&["cp", "--sse", "small", &format!("{bucket}/k")]).ok();
    shell.run(&["cp", "small", &bucket, "--acl", "everyone"]).fails(2, "not a canned ACL");
    shell.run(&["cp", "small", "copy", "--storage-class", "GLACIER"]).fails(3, "does not support");
}

#[tokio::test]
async fn cloud_storage_is_given_class_key_and_acl_and_a_move_keeps_two_of_them() {
    let object = r#"{"name":"k","generation":"1","size":"0","storageClass":"NEARLINE","kmsKeyName":"keys/a/cryptoKeyVersions/3"}"#;
    let server = Proxy::scripted(move |request| match request.target.contains("rewriteTo") {
        true => ok(format!(r#"{{"resource":{object}}}"#)),
        false if request.is_listing() => ok(r#"{"kind":"storage#objects"}"#),
        false => ok(object),
    });
    let (client, blob) = (client_at(Store::FakeGcs, &server), path("gs://b/k"));
    let options = WriteOptions::default()
        .storage_class("nearline")
        .sse_kms_key_id("keys/a")
        .acl("public-read");
    client.write_with(&blob, "", options).await.unwrap();
    client.move_file(&blob, path("gs://b/to")).await.unwrap();
    let posts =
        Vec::from_iter(server.take().into_iter().filter(|request| request.method == "POST"));
    assert!(posts.iter().all(|post| post.text().contains(r#""storageClass":"NEARLINE""#)));
    assert!(posts[0].target.ends_with("&kmsKeyName=keys%2Fa&predefinedAcl=publicRead"));
    assert!(posts[1].target.ends_with("&destinationKmsKeyName=keys%2Fa"));
}

#[tokio::test]
async fn every_block_names_its_encryption_scope() {
    let server = Proxy::scripted(|_| ok(""));
    let (client, blob) =
        (client_at(Store::Azurite, &server), Store::Azurite.root().join("k").unwrap());
    client
        .write_with(&blob, noise(LARGE, 1), WriteOptions::default().sse_kms_key_id("scope"))
        .await
        .unwrap();
    assert_eq!(super::header_values(&server, "x-ms-encryption-scope"), ["scope"; 3]);
    assert_eq!(
        kind_of(client.write_with(&blob, "", WriteOptions::default().acl("private")).await),
        ErrorKind::Unsupported
    );
}

#[tokio::test]
async fn these_choices_need_a_grant_of_their_own() {
    let s = Store::Memory.subject().await;
    s.put(&["k"]).await;
    let plain = WriteOptions::default;
    for (access, is_allowed) in
        [(Access::ALL.to_vec(), false), ([Access::ALL, &[Access::Manage]].concat(), true)]
    {
        let client = s.client.with_grants(Grants::default().allow(&access, s.folder.clone()));
        for options in [
            plain().storage_class("GLACIER"),
            plain().sse_kms_key_id("a"),
            plain().header(":acl", "public-read"),
        ] {
            assert_eq!(client.write_with(&s.path("k"), "", options).await.is_ok(), is_allowed);
        }
        let copied = client
            .copy_with(s.path("k"), s.path("to"), CopyOptions::default().acl("private"))
            .await;
        assert_eq!([copied.is_ok(), client.acl(&s.path("k")).await.is_ok()], [is_allowed; 2]);
    }
}
