//! Signing in to Cloud Storage without a key, and what its JSON API needs.

use blob_path::{Access, ErrorKind, Grants};
use serde_json::{Value, json};

use super::{client_at, ok};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const OBJECT: &str = r#"{"name":"k","generation":"7","size":"0"}"#;

/// Google's token services and its store, which takes any token but `sts1`.
fn server() -> Proxy {
    let mut issued = 0;
    Proxy::scripted(move |request| {
        let token = |name: &str| {
            ok(json!({ "access_token": name, "expires_in": 3600, "token_type": "Bearer", "issued_token_type": "t" }).to_string())
        };
        match request.target.split('?').next().unwrap() {
            "/github" => ok(r#"{"value":"oidc"}"#),
            "/sts" | "/oauth" => {
                issued += 1;
                token(&format!("sts{issued}"))
            }
            path if path.starts_with("/computeMetadata") => token("machine"),
            path if path.ends_with(":generateAccessToken") => {
                ok(r#"{"accessToken":"account","expireTime":"2099-01-01T00:00:00Z"}"#)
            }
            path if path.ends_with(":signBlob") => ok(r#"{"signedBlob":"q80="}"#),
            _ if request.header("authorization") == Some("Bearer sts1") => {
                Answer::reply(401, &[], "")
            }
            _ => ok(OBJECT),
        }
    })
}

fn shell(server: &Proxy, file: &Value) -> Shell {
    let shell = Shell::bare().set("CLOUDSDK_API_ENDPOINT_OVERRIDES_STORAGE", &server.url);
    write_tree(&shell.folder, [("file.json", file.to_string())]);
    shell.set("GOOGLE_APPLICATION_CREDENTIALS", "file.json")
}

/// The file that GitHub's action writes.
fn federation(url: &str) -> Value {
    json!({
        "type": "external_account",
        "audience": "//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p/providers/q",
        "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
        "token_url": format!("{url}/sts"),
        "credential_source": { "url": format!("{url}/github"), "format": { "type": "json", "subject_token_field_name": "value" } },
    })
}

#[test]
fn a_federation_signs_in_and_again_when_its_token_is_rejected() {
    let server = server();
    shell(&server, &federation(&server.url)).run(&["stat", "gs://b/k"]).ok();
    let requests = server.take();
    assert!(requests[1].text().contains("subject_token=oidc"));
    assert_eq!(requests.last().unwrap().header("authorization"), Some("Bearer sts2"));
}

#[test]
fn a_refused_federation_gives_the_reason() {
    let reason = r#"{"error":"unauthorized_client","error_description":"The given credential is rejected by the attribute condition."}"#;
    let server = Proxy::scripted(move |it| {
        if it.target == "/sts" {
            Answer::reply(400, &[], reason)
        } else {
            ok(r#"{"value":"oidc"}"#)
        }
    });
    shell(&server, &federation(&server.url))
        .run(&["stat", "gs://b/k"])
        .fails(3, "rejected by the attribute condition");
}

#[test]
fn an_impersonated_account_makes_requests_and_signs_urls() {
    for is_federated in [true, false] {
        let server = server();
        let login = json!({ "type": "authorized_user", "client_id": "i", "client_secret": "s", "refresh_token": "r", "token_uri": format!("{}/oauth", server.url) });
        let mut file = match is_federated {
            true => federation(&server.url),
            false => json!({ "type": "impersonated_service_account", "source_credentials": login }),
        };
        let account = format!("{}/v1/projects/-/serviceAccounts/job@p.example", server.url);
        file["service_account_impersonation_url"] = format!("{account}:generateAccessToken").into();
        let url = shell(&server, &file).run(&["presign", "gs://b/k"]).ok();
        assert!(
            url.contains("X-Goog-Credential=job%40p.example%2F")
                && url.ends_with("&X-Goog-Signature=abcd")
        );
        let requests = server.take();
        let token_for = |part: &str| {
            requests.iter().find(|it| it.target.contains(part)).unwrap().header("authorization")
        };
        assert_eq!(token_for("/storage/"), Some("Bearer account"));
        assert_eq!(
            token_for(":signBlob"),
            Some(if is_federated { "Bearer account" } else { "Bearer sts2" })
        );
    }
}

#[test]
fn a_named_metadata_server_gives_the_token_and_a_project_pays() {
    let server = server();
    let shell = shell(&server, &Value::Null).unset("GOOGLE_APPLICATION_CREDENTIALS");
    let shell = shell.set("GCE_METADATA_HOST", server.url.trim_start_matches("http://"));
    shell.run(&["stat", "gs://b/k", "--request-payer"]).fails(2, "GOOGLE_CLOUD_PROJECT");
    shell.set("GOOGLE_CLOUD_PROJECT", "ours").run(&["stat", "gs://b/k", "--request-payer"]).ok();
    let stat = server.take().pop().unwrap();
    assert_eq!(
        (stat.header("authorization"), stat.query("userProject")),
        (Some("Bearer machine"), Some("ours".into()))
    );
}

#[tokio::test]
async fn the_newest_soft_deleted_generation_is_restored_but_not_under_plain_grants() {
    let server = Proxy::scripted(|request| {
        let gone = |name, generation| json!({ "name": name, "generation": generation, "softDeleteTime": "2026-01-01T00:00:00Z" });
        let items = request
            .query("softDeleted")
            .map(|_| [gone("k", "9"), gone("k", "10"), gone("k2", "11")]);
        if request.method == "POST" {
            ok(OBJECT)
        } else {
            ok(json!({ "kind": "storage#objects", "items": items }).to_string())
        }
    });
    let (client, blob) = (client_at(Store::FakeGcs, &server), path("gs://b/k"));
    let granted = client.with_grants(Grants::default().allow(Access::ALL, blob.root()));
    assert_eq!(kind_of(granted.restore(&blob, None).await), ErrorKind::DoesNotExist);
    client.restore(&blob, None).await.unwrap();
    assert_eq!(
        server.take().pop().unwrap().target,
        "/storage/v1/b/b/o/k/restore?generation=10&ifGenerationMatch=0"
    );
}

#[tokio::test]
#[ignore = "needs fake-gcs-server"]
async fn an_upload_to_a_missing_bucket_names_it() {
    let client = Store::FakeGcs.subject().await.client;
    let error = client.write(&path("gs://no-such-bucket/k"), "x").await.unwrap_err();
    assert_eq!(error.message(), "its bucket no-such-bucket does not exist");
}
