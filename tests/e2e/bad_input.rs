//! Wrong settings, credentials and names get a clear error, and change nothing.

use blob_path::backends::{Azure, S3};
use blob_path::{Client, ErrorKind, Kind, WriteOptions};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

#[test]
fn missing_credentials_are_named_and_nothing_is_sent() {
    let server = Proxy::scripted(|_| Answer::error(500, "Unexpected"));
    let shell = Shell::bare().set("PATH", "/nonexistent").set("AWS_ENDPOINT_URL", &server.url);
    shell
        .run(&["exists", "s3://b/k"])
        .fails(3, "no AWS credentials were found; set AWS_ACCESS_KEY_ID");
    let shell = shell.set(
        "AZURE_STORAGE_CONNECTION_STRING",
        format!("AccountName=acme;BlobEndpoint={}/acme", server.url),
    );
    shell.run(&["exists", "az://c/k"]).fails(3, "no usable Azure credentials");
    let shell = shell
        .set("STORAGE_EMULATOR_HOST", &server.url)
        .set("GOOGLE_APPLICATION_CREDENTIALS", "missing.json");
    shell.run(&["exists", "gs://b/k"]).fails(3, "no usable Google credentials: missing.json");
    assert!(server.take().is_empty());
}

#[test]
fn a_missing_or_blank_variable_is_named() {
    for shell in [Shell::bare().unset(BASE_DIR), Shell::bare().set(BASE_DIR, "  ")] {
        shell.run(&["exists", "local://a"]).fails(3, BASE_DIR);
    }
    let shell = Shell::bare();
    shell.pipe(b"x", &["cp", "-", "local://a b"]).ok();
    shell.run(&["presign", "local://a b"]).fails(3, BASE_URL);
    let shell = shell.set(BASE_URL, " http://127.0.0.1/files/ ");
    assert_eq!(shell.run(&["presign", "local://a b"]).ok(), "http://127.0.0.1/files/a%20b");
    shell
        .run(&["serialise", "az://c/k"])
        .fails(3, "IMPLICIT_BLOB_PATH_GEN_AZURE_BLOB_STORAGE_ACCOUNT");
    shell.run(&["default", "s3", "k"]).fails(3, "IMPLICIT_BLOB_PATH_GEN_S3_BUCKET");
}

#[test]
fn a_mistyped_setting_is_refused_without_quoting_its_secret() {
    let server = Proxy::scripted(|_| Answer::error(500, "Unexpected"));
    let shell = Shell::bare().with_at(Store::Moto, server.url.trim_start_matches("http://"));
    shell.run(&["exists", "s3://b/k"]).fails(2, "AWS_ENDPOINT_URL");
    for text in
        ["SECRET".into(), format!("AccountName=a;AccountKey=SECRET!;BlobEndpoint={}", server.url)]
    {
        let ran = Shell::bare()
            .set("AZURE_STORAGE_CONNECTION_STRING", text)
            .run(&["exists", "az://c@a/k"])
            .fails(2, "Azure");
        assert!(!ran.stderr.contains("SECRET"), "{}", ran.stderr);
    }
    assert!(server.take().is_empty());
}

#[tokio::test]
async fn an_endpoint_that_is_down_is_unavailable_and_never_absent() {
    // Bound and not listening, so that nothing else can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let endpoint = format!("http://{}", closed.local_addr().unwrap());
    for store in [Store::SeaweedFs, Store::Azurite, Store::FakeGcs] {
        let client = store.add_at(Client::builder().attempts(2), &endpoint).build().unwrap();
        let error = client.exists(&store.root().join("k").unwrap()).await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unavailable && error.to_string().contains("refused"),
            "{error}"
        );
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS and Azurite"]
async fn wrong_credentials_are_denied_and_never_absent() {
    let s3 = S3::default().config(aws_config(&Store::SeaweedFs.endpoint(), "WRONGSECRET"));
    let azure =
        Azure::default().account(azure_account(&Store::Azurite.endpoint()).key("WRONGSECRETx"));
    let shown = format!("{s3:?} {azure:?}");
    let client =
        Client::builder().backend(Kind::S3, s3).backend(Kind::AZURE, azure).build().unwrap();
    for store in [Store::SeaweedFs, Store::Azurite] {
        let path = store.folder().await.join("k").unwrap();
        for error in
            [client.exists(&path).await.unwrap_err(), client.write(&path, "x").await.unwrap_err()]
        {
            assert_eq!(error.kind(), ErrorKind::PermissionDenied);
            assert!(!format!("{error:?} {client:?} {shown}").contains("WRONGSECRET"));
        }
    }
}

on_stores!(a_missing_bucket_is_absent_and_an_empty_one_exists: ; SeaweedFs, Moto, Azurite, FakeGcs);
async fn a_missing_bucket_is_absent_and_an_empty_one_exists(store: Store) {
    let (s, name) = (store.subject().await, unique());
    let root = store
        .root()
        .with_field(if store == Store::Azurite { "container" } else { "bucket" }, &name)
        .unwrap();
    assert!(
        !s.client.exists(&root).await.unwrap()
            && !s.client.exists(&root.join("k").unwrap()).await.unwrap()
    );
    assert_eq!(
        kind_of(s.client.write(&root.join("k").unwrap(), "x").await),
        ErrorKind::DoesNotExist
    );
    store.make_bucket(&name).await;
    assert!(s.client.exists(&root).await.unwrap());
    assert!(s.client.list(&root).entries().await.unwrap().is_empty());
}

#[tokio::test]
async fn what_a_store_would_alter_is_refused_before_any_request() {
    let server = Proxy::scripted(|_| Answer::error(500, "Unexpected"));
    let stores = [Store::Moto, Store::Azurite, Store::FakeGcs];
    let client = stores
        .iter()
        .fold(Client::builder(), |builder, store| store.add_at(builder, &server.url))
        .build()
        .unwrap();
    let long = "k".repeat(1025);
    let names =
        ["/lead", "a/../b", "a/./b", "f.", "a\\b", "tab\t", &long].map(|key| (Store::Azurite, key));
    for (store, key) in names.into_iter().chain([
        (Store::FakeGcs, ".."),
        (Store::FakeGcs, "a\nb"),
        (Store::Moto, &long),
    ]) {
        let path = store.root().with_key(key).unwrap();
        assert_eq!(kind_of(client.write(&path, "x").await), ErrorKind::InvalidPath, "{key}");
        assert_eq!(kind_of(client.delete(&path).await), ErrorKind::InvalidPath, "{key}");
    }
    let plain = WriteOptions::default;
    let eleven = (0..11).fold(plain(), |options, n| options.tag(n.to_string(), "v"));
    for options in [
        plain().metadata("a b", "v"),
        plain().metadata("A", "1").metadata("a", "2"),
        plain().header("x-amz-acl", "v"),
        plain().content_type("a\r\nb: c"),
        eleven,
    ] {
        for store in [Store::Moto, Store::Azurite] {
            assert_eq!(
                kind_of(
                    client.write_with(&store.root().join("k").unwrap(), "x", options.clone()).await
                ),
                ErrorKind::InvalidInput
            );
        }
    }
    assert_eq!(
        kind_of(client.delete_version(&Store::Moto.root().join("k").unwrap(), "").await),
        ErrorKind::InvalidInput
    );
    assert!(server.take().is_empty());
}
