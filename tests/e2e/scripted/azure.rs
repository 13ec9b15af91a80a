use std::time::Duration;

use blob_path::backends::{Azure, AzureAccount};
use blob_path::{
    BlobPath, Client, ErrorKind, Kind, ListOptions, Method, ReadOptions, TreeOptions, WriteOptions,
};

use super::{in_turn, scripted};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const OLD: &str = "2024-01-01T00:00:00.0000001Z";
const NEW: &str = "2024-01-02T00:00:00.0000002Z";

fn version(id: &str) -> Answer {
    let current = if id == NEW { "true" } else { "false" };
    Answer::reply(
        200,
        &[("etag", "\"e\""), ("x-ms-version-id", id), ("x-ms-is-current-version", current)],
        "old",
    )
}

fn page(blobs: &[(&str, &str)], next: &str) -> Answer {
    let blob = |(name, extra): &(&str, &str)| {
        format!(
            "<Blob>{name}{extra}<Properties><Content-Length>3</Content-Length></Properties></Blob>"
        )
    };
    let blobs: String = blobs.iter().map(blob).collect();
    Answer::reply(
        200,
        &[],
        format!(
            "\u{feff}<EnumerationResults><Blobs>{blobs}</Blobs><NextMarker>{next}</NextMarker></EnumerationResults>"
        ),
    )
}

fn outline(server: &Proxy) -> Vec<String> {
    let line = |request: crate::support::proxy::Request| {
        [Some(request.method.clone()), request.query("comp"), request.query("versionid")]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" ")
    };
    server.take().into_iter().map(line).collect()
}

#[tokio::test]
async fn versions_come_newest_first_even_across_pages() {
    let (old, new) = (
        format!("<VersionId>{OLD}</VersionId>"),
        format!("<VersionId>{NEW}</VersionId><IsCurrentVersion>true</IsCurrentVersion>"),
    );
    let pages = [
        page(&[("<Name>k</Name>", &old)], "1"),
        page(&[], "2"),
        page(&[("<Name>k</Name>", &new), ("<Name>k2</Name>", &old)], ""),
    ];
    let (client, path, server) = scripted(Store::Azurite, in_turn(pages));
    let listed = client.versions(&path).entries().await.unwrap();
    assert_eq!(
        listed
            .iter()
            .map(|it| (it.version_id.as_deref().unwrap(), it.is_latest))
            .collect::<Vec<_>>(),
        [(NEW, true), (OLD, false)]
    );
    assert_eq!(server.take()[0].query("include").unwrap(), "metadata,versions");
}

#[tokio::test]
async fn one_version_is_read_tagged_and_deleted_by_its_id() {
    let (client, path, server) = scripted(Store::Azurite, |request| {
        version(&request.query("versionid").unwrap_or(NEW.into()))
    });
    assert_eq!(client.write(&path, "new").await.unwrap().version_id.unwrap(), NEW);
    assert_eq!(
        client.read_with(&path, ReadOptions::default().version_id(OLD)).await.unwrap(),
        "old"
    );
    client.set_tags(&path, Some(OLD), [("a", "1")]).await.unwrap();
    assert_eq!(
        outline(&server),
        ["PUT".into(), format!("GET {OLD}"), format!("HEAD {OLD}"), format!("PUT tags {OLD}")]
    );
    let deletes = async |id| {
        assert!(client.delete_version(&path, id).await.unwrap());
        outline(&server).into_iter().filter(|line| line.starts_with("DELETE")).collect::<Vec<_>>()
    };
    assert_eq!(deletes(OLD).await, [format!("DELETE {OLD}")]);
    assert_eq!(deletes(NEW).await, ["DELETE".into(), format!("DELETE {NEW}")]);
}

#[tokio::test]
async fn a_deleted_blob_is_restored_from_its_newest_version() {
    let old = format!("<VersionId>{OLD}</VersionId>");
    let (client, path, server) = scripted(Store::Azurite, move |request| {
        if request.is_listing() { page(&[("<Name>k</Name>", &old)], "") } else { version(OLD) }
    });
    client.restore(&path, None).await.unwrap();
    let requests = server.take();
    let [.., block, list] = requests.as_slice() else { panic!("{requests:?}") };
    assert!(
        block
            .header("x-ms-copy-source")
            .unwrap()
            .ends_with("&versionid=2024-01-01T00%3A00%3A00.0000001Z")
    );
    assert_eq!(
        (block.header("x-ms-source-if-match"), list.header("if-none-match")),
        (Some("\"e\""), Some("*"))
    );
}

#[tokio::test]
#[ignore = "needs Azurite"]
async fn a_server_without_versions_keeps_its_blob_when_a_version_is_deleted() {
    let s = Store::Azurite.subject().await;
    s.put(&["k"]).await;
    assert!(!s.client.delete_version(&s.path("k"), OLD).await.unwrap());
    assert_eq!(s.text("k").await, "k");
    assert_eq!(kind_of(s.client.make_dir(&s.path("k")).await), ErrorKind::NotAFolder);
    assert!(!s.client.delete(&s.path("k/")).await.unwrap());
    assert_eq!(
        kind_of(s.client.set_version_expiry(&s.folder, Some(1)).await),
        ErrorKind::Unsupported
    );
}

#[tokio::test]
async fn real_folders_are_folders_and_go_after_their_children() {
    let flag = "<Metadata><hdi_isfolder>true</hdi_isfolder></Metadata>";
    let (client, path, server) =
        scripted(Store::Azurite, move |request| match request.is_listing() {
            true => page(
                &[
                    ("<Name>k/d</Name>", flag),
                    ("<Name>k/d/e</Name>", flag),
                    ("<Name>k/d/e/f </Name>", ""),
                    ("<Name Encoded=\"true\">k/%EF%BF%BF</Name>", ""),
                ],
                "",
            ),
            false => {
                Answer::reply(200, &[("x-ms-meta-hdi_isfolder", "true"), ("etag", "\"e\"")], "")
            }
        });
    assert!(client.stat(&path).await.unwrap().is_dir);
    let files =
        client.list_with(&path, ListOptions::default().recursive(true)).entries().await.unwrap();
    assert_eq!(
        files.iter().map(|entry| entry.path.key()).collect::<Vec<_>>(),
        ["k/d/e/f ", "k/\u{ffff}"]
    );
    client.delete_tree(&path, TreeOptions::default()).await.unwrap();
    let deleted: Vec<_> = server
        .take()
        .into_iter()
        .filter(|request| request.method == "DELETE")
        .map(|request| request.target)
        .collect();
    assert_eq!(
        deleted[2..],
        ["k/d/e", "k/d", "k"].map(|name| format!("/devstoreaccount1/plain/{name}"))
    );
}

#[tokio::test]
async fn two_uploads_share_no_block_id() {
    let (client, path, server) = scripted(Store::Azurite, |_| version(NEW));
    for _ in 0..2 {
        client.write(&path, noise(6 << 20, 1)).await.unwrap();
    }
    let ids: std::collections::HashSet<_> =
        server.take().iter().filter_map(|request| request.query("blockid")).collect();
    assert!(ids.len() == 4 && ids.iter().all(|id| id.len() == 64));
}

#[tokio::test]
async fn each_account_gets_only_its_own_credential() {
    let key = "<UserDelegationKey><SignedOid>00000000-0000-0000-0000-000000000001</SignedOid><SignedTid>00000000-0000-0000-0000-000000000002</SignedTid>\
        <SignedStart>2024-01-01T00:00:00Z</SignedStart><SignedExpiry>2024-01-02T00:00:00Z</SignedExpiry><SignedService>b</SignedService>\
        <SignedVersion>2022-11-02</SignedVersion><Value>a2V5</Value></UserDelegationKey>";
    let server = Proxy::scripted(move |_| Answer::reply(200, &[], key));
    let account = |name: &str| AzureAccount::new(name).endpoint(format!("{}/{name}", server.url));
    let azure = Azure::default()
        .account(account("keyed").key("a2V5"))
        .account(account("signed").sas_token("?sv=1&sig=a%2Bb"))
        .account(account("entra"));
    let client = Client::builder()
        .backend(Kind::AZURE, azure.tokens(async || Ok("token".into())))
        .build()
        .unwrap();
    let blob = |account| BlobPath::azure(account, "c", "k").unwrap();
    for name in ["keyed", "signed", "entra"] {
        client.stat(&blob(name)).await.unwrap();
    }
    let sent: Vec<_> = server
        .take()
        .iter()
        .map(|it| (it.header("authorization").map(|text| text[..12].to_owned()), it.query("sig")))
        .collect();
    assert_eq!(
        sent,
        [
            (Some("SharedKey ke".into()), None),
            (None, Some("a+b".into())),
            (Some("Bearer token".into()), None)
        ]
    );

    let presign =
        async |name| client.presign(&blob(name), Method::Put, Duration::from_secs(60)).await;
    assert_eq!(kind_of(presign("signed").await), ErrorKind::Unsupported);
    assert!(presign("entra").await.unwrap().contains("skoid=00000000-0000-0000-0000-000000000001"));
    assert_eq!(server.take()[0].query("comp").unwrap(), "userdelegationkey");
    server.script(|_| Answer::Reset);
    let quick = Client::builder()
        .attempts(1)
        .backend(Kind::AZURE, Azure::default().account(account("signed").sas_token("sig=SECRET")));
    assert!(
        !format!("{:?}", quick.build().unwrap().stat(&blob("signed")).await).contains("SECRET")
    );
}

#[tokio::test]
#[ignore = "needs Azurite"]
async fn metadata_names_are_signed_in_the_services_order() {
    let s = Store::Azurite.subject().await;
    let options =
        WriteOptions::default().metadata("a_1", "x").metadata("a1", "y").metadata("ab", "z");
    s.client.write_with(&s.path("k"), "k", options).await.unwrap();
    assert_eq!(s.client.stat(&s.path("k")).await.unwrap().metadata.len(), 3);
}

#[test]
fn a_managed_identity_is_the_one_that_the_variable_names() {
    let token =
        r#"{"access_token":"t","expires_on":"4102444800","token_type":"Bearer","resource":"r"}"#;
    let server = Proxy::scripted(move |_| Answer::reply(200, &[], token));
    let shell = Shell::bare()
        .set(
            "AZURE_STORAGE_CONNECTION_STRING",
            format!("AccountName=acme;BlobEndpoint={}/acme", server.url),
        )
        .set("AZURE_CREDENTIAL_KIND", "appservice")
        .set("IDENTITY_ENDPOINT", format!("{}/token", server.url))
        .set("AZURE_CLIENT_ID", "ours");
    shell.run(&["rm", "az://c/k"]).ok();
    let requests = server.take();
    assert_eq!(requests[0].query("client_id").unwrap(), "ours");
    assert!(
        requests.len() > 2
            && requests[1..].iter().all(|it| it.header("authorization") == Some("Bearer t"))
    );
}

#[tokio::test]
async fn a_copy_is_made_without_the_tags_that_the_account_refuses() {
    let server = Proxy::scripted(|request| match request.header("x-ms-tags") {
        Some(_) => Answer::error(403, "AuthorizationPermissionMismatch"),
        None => version(NEW),
    });
    let builder = Client::builder().backend(Kind::S3, blob_path::backends::Memory::default());
    let client = Store::Azurite.add_at(builder, &server.url).build().unwrap();
    let (source, destination) = (path("s3://b/k"), Store::Azurite.root().join("k").unwrap());
    let tagged = || WriteOptions::default().tag("a", "1");
    client.write_with(&source, "x", tagged()).await.unwrap();
    assert_eq!(client.copy(&source, &destination).await.unwrap().dropped, ["tags"]);
    assert_eq!(
        kind_of(client.write_with(&destination, "x", tagged()).await),
        ErrorKind::PermissionDenied
    );
}

#[tokio::test]
async fn a_leased_blob_is_not_reported_as_changed() {
    let (client, path, _server) =
        scripted(Store::Azurite, |_| Answer::error(412, "LeaseIdMissing"));
    let error = client.write(&path, "x").await.unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::Other, Some("LeaseIdMissing")));
}
