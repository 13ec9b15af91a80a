//! Blobs and markers that other tools leave in an Azure account.

use azure_storage::{CloudLocation, EMULATOR_ACCOUNT, StorageCredentials};
use azure_storage_blobs::prelude::{BlobClient, ClientBuilder};
use blob_path::{BlobPath, ErrorKind, ListOptions, TreeOptions};

use super::{client_at, ok};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

fn sdk(blob: &BlobPath) -> BlobClient {
    let uri = format!("{}/{EMULATOR_ACCOUNT}", Store::Azurite.endpoint());
    let location = CloudLocation::Custom { account: EMULATOR_ACCOUNT.into(), uri };
    ClientBuilder::with_location(location, StorageCredentials::emulator())
        .blob_client(Store::Azurite.bucket(), blob.key())
}

fn listing(blobs: &str) -> Answer {
    ok(format!("<EnumerationResults><Blobs>{blobs}</Blobs></EnumerationResults>"))
}

fn listed(name: &str, more: &str) -> String {
    format!(
        "<Blob><Name>{name}</Name>{more}<Properties><Content-Length>0</Content-Length></Properties></Blob>"
    )
}

#[tokio::test]
#[ignore = "needs Azurite"]
async fn a_page_blob_keeps_its_type_and_its_snapshots() {
    let (s, proxy) = Store::Azurite.proxied().await;
    sdk(&s.path("d/disk")).put_page_blob(512).await.unwrap();
    sdk(&s.path("d/disk")).snapshot().await.unwrap();
    assert_eq!(
        s.client.delete(&s.path("d/disk")).await.unwrap_err().code(),
        Some("SnapshotsPresent")
    );
    assert!(s.client.delete_tree(s.path("d"), TreeOptions::default()).await.is_err());
    let direct = Store::Azurite.subject().await.client;
    let error = direct.move_file(s.path("d/disk"), s.path("moved")).await.unwrap_err();
    assert!(
        error.message().contains("snapshots") && error.hint().unwrap().contains("kept"),
        "{error}"
    );
    proxy.script(|_| {
        Answer::Edited(|_, response| assert_eq!(response.headers()["x-ms-blob-type"], "PageBlob"))
    });
    s.client.stat(&s.path("moved")).await.unwrap();

    assert_eq!(
        direct
            .delete_tree(s.path("d"), TreeOptions::default().all_versions(true))
            .await
            .unwrap()
            .deleted,
        1
    );
    sdk(&s.path("moved")).snapshot().await.unwrap();
    assert_eq!(direct.delete_all_versions(&s.path("moved")).await.unwrap(), 1);
    assert!(!direct.exists(&s.folder).await.unwrap());
}

#[tokio::test]
async fn markers_that_end_in_a_slash_are_found_and_deleted() {
    let mut markers = vec!["d/", "d/e/"];
    let server = Proxy::scripted(move |request| {
        let found =
            markers.iter().position(|name| request.target.ends_with(&format!("/plain/{name}")));
        match (found, &*request.method) {
            _ if request.is_listing() => {
                listing(&String::from_iter(markers.iter().map(|it| listed(it, ""))))
            }
            (Some(index), "DELETE") => ok(markers.remove(index)),
            (Some(_), _) => ok(""),
            (None, _) => Answer::error(404, "BlobNotFound"),
        }
    });
    let (client, folder) =
        (client_at(Store::Azurite, &server), Store::Azurite.root().join("d/").unwrap());
    assert!(client.stat(&folder).await.unwrap().etag.is_some());
    client.delete_tree(&folder, TreeOptions::default()).await.unwrap();
    assert!(!client.exists(&folder).await.unwrap());
}

#[tokio::test]
#[ignore = "needs Azurite"]
async fn a_folder_is_listed_once_wherever_a_page_ends() {
    let s = Store::Azurite.subject().await;
    s.put(&["a/1.csv", "a.b/2.csv", "a.txt", "b/3.csv"]).await;
    for folder in ["a", "a.b", "b"] {
        s.client.make_dir(&s.path(folder)).await.unwrap();
    }
    for size in 1..6 {
        let paged = || ListOptions::default().page_size(size);
        assert_eq!(s.listed("", paged()).await, ["a.b/", "a.txt", "a/", "b/"], "{size}");
        assert_eq!(
            s.listed("", paged().glob("*/*.csv")).await,
            ["a.b/2.csv", "a/1.csv", "b/3.csv"]
        );
    }
}

#[tokio::test]
async fn the_stale_md5_of_an_append_blob_is_not_believed() {
    let headers = [("x-ms-blob-type", "AppendBlob"), ("content-md5", "1B2M2Y8AsgTpgAmY7PhCfg==")];
    let server = Proxy::scripted(move |_| Answer::reply(200, &headers, "grown"));
    let (client, blob) =
        (client_at(Store::Azurite, &server), Store::Azurite.root().join("k").unwrap());
    assert_eq!(client.read_text(&blob).await.unwrap(), "grown");
    assert_eq!(client.stat(&blob).await.unwrap().md5, None);
}

#[tokio::test]
async fn a_blob_older_than_versioning_leaves_no_version() {
    let mut states = vec![String::new(), listed("k", "<VersionId>v</VersionId>"), listed("k", "")];
    let server = Proxy::scripted(move |request| match &*request.method {
        "GET" => listing(states.last().unwrap()),
        "DELETE" => ok(states.pop().unwrap()),
        _ => ok(""),
    });
    let (client, blob) =
        (client_at(Store::Azurite, &server), Store::Azurite.root().join("k").unwrap());
    assert_eq!(client.delete_all_versions(&blob).await.unwrap(), 1);
    assert_eq!(server.take().pop().unwrap().query("versionid").unwrap(), "v");
}

#[tokio::test]
async fn a_soft_deleted_blob_is_restored() {
    let mut is_back = false;
    let server = Proxy::scripted(move |request| {
        is_back |= request.target.ends_with("/k?comp=undelete");
        match request.is_listing() {
            true => listing(""),
            false if is_back => ok("x"),
            false => Answer::error(404, "BlobNotFound"),
        }
    });
    let (client, root) = (client_at(Store::Azurite, &server), Store::Azurite.root());
    assert_eq!(
        kind_of(client.restore(&root.join("other").unwrap(), None).await),
        ErrorKind::DoesNotExist
    );
    assert_eq!(client.restore(&root.join("k").unwrap(), None).await.unwrap().size, 1);
}
