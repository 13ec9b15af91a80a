//! What a refusal says, and what goes on in spite of one.

use blob_path::{ErrorKind, SyncOptions, TreeOptions};

use super::{client_at, ok, refusal};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

#[tokio::test]
async fn a_denial_keeps_its_reason_and_has_a_hint_that_fits() {
    let retention = r#"{"error":{"message":"Object 'b/k' is subject to bucket's retention policy.","errors":[{"reason":"retentionPolicyNotMet"}]}}"#;
    for (store, answer, reason, hint) in [
        (
            Store::Moto,
            refusal(403, "AccessDenied", "User: x is not authorized to perform: kms:Decrypt"),
            "kms:Decrypt",
            "on the key",
        ),
        (
            Store::Azurite,
            refusal(403, "AuthorizationFailure", "This request is not authorized.\nRequestId:1"),
            "not authorized",
            "firewall",
        ),
        (Store::FakeGcs, Answer::reply(403, &[], retention), "retention policy", "protected"),
        (
            Store::Moto,
            refusal(403, "SignatureDoesNotMatch", "Wrong: Signature=SECRET"),
            "Wrong: [hidden]",
            "credentials",
        ),
    ] {
        let server = Proxy::scripted(move |_| answer.clone());
        let error =
            client_at(store, &server).read(&store.root().join("k").unwrap()).await.unwrap_err();
        assert!(
            error.message().contains(reason) && error.hint().unwrap().contains(hint),
            "{error}"
        );
        assert!(
            error.kind() == ErrorKind::PermissionDenied && !error.to_string().contains("SECRET")
        );
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_policy_on_a_folders_contents_covers_the_folder() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    s.put(&["alice/f"]).await;
    proxy.script(|request| {
        let asked = request.query("prefix").unwrap_or_else(|| request.target.clone());
        if asked.contains("/alice/") { Answer::Pass } else { Answer::error(403, "AccessDenied") }
    });
    assert!(
        s.client.exists(&s.path("alice")).await.unwrap()
            && s.client.is_dir(&s.path("alice")).await.unwrap()
    );
    assert_eq!(kind_of(s.client.exists(&s.path("bob")).await), ErrorKind::PermissionDenied);
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_blob_that_cannot_be_described_is_found_and_deleted() {
    // A role without the right to get, and an object with a key that the client holds.
    for status in [403, 400] {
        let (s, proxy) = Store::SeaweedFs.proxied().await;
        s.put(&["k", "k2"]).await;
        proxy.script(move |it| {
            if it.method == "HEAD" { Answer::reply(status, &[], "") } else { Answer::Pass }
        });
        assert!(
            s.client.is_file(&s.path("k")).await.unwrap()
                && s.client.stat(&s.path("k")).await.is_err()
        );
        assert!(
            s.client.delete(&s.path("k")).await.unwrap()
                && !s.client.delete(&s.path("k")).await.unwrap()
        );
        assert!(!s.client.exists(&s.path("k")).await.unwrap());
        assert_eq!(
            s.client.delete_tree(s.path("k2"), TreeOptions::default()).await.unwrap().deleted,
            1
        );
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_move_names_tags_that_it_may_not_read() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    s.put(&["a", "b", "c"]).await;
    assert!(s.client.move_file(s.path("c"), scratch().join("c")).await.unwrap().dropped.is_empty());
    proxy.script(|it| {
        match it.query("tagging").is_some() || it.header("x-amz-copy-source").is_some() {
            true => Answer::error(403, "AccessDenied"),
            false => Answer::Pass,
        }
    });
    assert_eq!(s.client.move_file(s.path("a"), s.path("to")).await.unwrap().dropped, ["tags"]);
    assert_eq!(
        s.client.move_file(s.path("b"), scratch().join("b")).await.unwrap().dropped,
        ["tags"]
    );
}

on_stores!(an_archived_blob_says_so_and_can_be_skipped: ; SeaweedFs, Azurite);
async fn an_archived_blob_says_so_and_can_be_skipped(store: Store) {
    let ((s, proxy), folder) = (store.proxied().await, scratch());
    s.put(&["cold", "warm"]).await;
    let (status, code) =
        if store == Store::Azurite { (409, "BlobArchived") } else { (403, "InvalidObjectState") };
    proxy.script(move |it| {
        if it.method == "GET" && it.target.ends_with("/cold") {
            Answer::error(status, code)
        } else {
            Answer::Pass
        }
    });
    assert!(s.client.read(&s.path("cold")).await.unwrap_err().message().starts_with("is archived"));
    assert_eq!(
        kind_of(s.client.sync(&s.folder, &folder, SyncOptions::default()).await),
        ErrorKind::Incomplete
    );
    let report = s
        .client
        .move_tree(&s.folder, scratch(), TreeOptions::default().skip_archived(true))
        .await
        .unwrap();
    assert_eq!((report.copied, report.skipped, s.keys("").await), (1, 1, vec!["cold".into()]));
}

#[tokio::test]
async fn a_conflict_on_a_conditional_complete_is_not_sent_again() {
    let server = Proxy::scripted(|request| match (&*request.method, request.query("uploadId")) {
        ("POST", None) => ok(
            "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
        ),
        ("POST", _) => Answer::error(409, "ConditionalRequestConflict"),
        _ => ok("").by_amazon(),
    });
    let (client, options) =
        (client_at(Store::Moto, &server), blob_path::WriteOptions::default().create_only());
    assert_eq!(
        kind_of(client.write_with(&path("s3://b/k"), noise(6 << 20, 1), options).await),
        ErrorKind::AlreadyExists
    );
    assert_eq!(
        Vec::from_iter(server.take().into_iter().map(|it| it.method)),
        ["POST", "PUT", "PUT", "POST", "DELETE"]
    );
}
