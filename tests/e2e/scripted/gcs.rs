use std::time::Duration;

use base64::Engine;
use blob_path::backends::Gcs;
use blob_path::{Client, CopyOptions, ErrorKind, Kind, Method, WriteOptions};
use serde_json::json;

use super::{in_turn, scripted};
use crate::support::proxy::Answer;
use crate::support::*;

const PART: usize = 5 << 20;
const MAKE_KEY: &str = r#"
import json
from cryptography.hazmat.primitives import serialization as s
from cryptography.hazmat.primitives.asymmetric import rsa
pem = rsa.generate_private_key(65537, 2048).private_bytes(s.Encoding.PEM, s.PrivateFormat.PKCS8, s.NoEncryption())
print(json.dumps({"type": "service_account", "project_id": "p", "private_key": pem.decode(),
                  "client_email": "signer@p.example", "token_uri": "http://127.0.0.1:1/token"}))
"#;

fn crc32c(content: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(crc_fast::crc32_iscsi(content).to_be_bytes())
}

fn resource(content: &[u8]) -> serde_json::Value {
    json!({ "name": "k", "generation": "7", "size": content.len().to_string(), "crc32c": crc32c(content) })
}

fn ok(body: &serde_json::Value) -> Answer {
    Answer::reply(200, &[], body.to_string())
}

fn begun() -> Answer {
    Answer::reply(200, &[("location", "http://127.0.0.1:1/elsewhere?upload_id=u")], "")
}

/// The answer to the look that a server other than Google's gets before a conditional request.
fn found(generation: Option<&str>) -> Answer {
    let there = |id| ok(&json!({ "name": "k", "generation": id, "size": "1" }));
    generation.map_or(Answer::reply(404, &[], "{}"), there)
}

fn kept(bytes: usize) -> Answer {
    Answer::reply(308, &[("range", &format!("bytes=0-{}", bytes - 1))], "")
}

#[tokio::test]
async fn a_resumable_upload_carries_its_condition_and_checksum_and_sends_what_was_not_kept() {
    let content = noise(PART + 10, 1);
    let (look, done) = (found(Some("5")), ok(&resource(&content)));
    let answers = [begun(), kept(1 << 20), Answer::Reset, kept(PART), look, done];
    let (client, path, server) = scripted(Store::FakeGcs, in_turn(answers));
    client.write_with(&path, content.clone(), WriteOptions::default().if_match("5")).await.unwrap();
    let mut requests = server.take();
    assert_eq!(requests.remove(4).method, "GET");
    assert_eq!(
        ["uploadType", "ifGenerationMatch"].map(|name| requests[0].query(name).unwrap()),
        ["resumable", "5"]
    );
    let ranges: Vec<_> =
        requests[1..].iter().map(|request| request.header("content-range").unwrap()).collect();
    assert_eq!(
        ranges,
        [
            "bytes 0-5242879/*",
            "bytes 1048576-5242879/*",
            "bytes 0-5242879/*",
            "bytes 5242880-5242889/5242890"
        ]
    );
    assert!(requests[2].body == content[1 << 20..PART]);
    assert_eq!(requests[4].header("x-goog-hash").unwrap(), format!("crc32c={}", crc32c(&content)));
}

#[tokio::test]
async fn a_refused_large_write_cancels_its_upload() {
    let (refused, cancelled) = (Answer::reply(412, &[], "{}"), Answer::reply(499, &[], ""));
    let answers = [begun(), kept(PART), found(None), refused, cancelled];
    let (client, path, server) = scripted(Store::FakeGcs, in_turn(answers));
    let written =
        client.write_with(&path, noise(PART + 1, 1), WriteOptions::default().create_only()).await;
    assert_eq!(kind_of(written), ErrorKind::AlreadyExists);
    let requests = server.take();
    assert_eq!(
        (requests[0].query("ifGenerationMatch").unwrap(), &*requests[4].method),
        ("0".into(), "DELETE")
    );
}

#[tokio::test]
async fn a_rewrite_goes_on_with_its_token_and_a_move_deletes_only_that_generation() {
    let source = || ok(&resource(b"abc"));
    let steps = [
        ok(&json!({ "done": false, "rewriteToken": "t" })),
        ok(&json!({ "done": true, "resource": resource(b"abc") })),
    ];
    let [first, last] = steps;
    let no_folder = ok(&json!({ "kind": "storage#objects" }));
    let deleted = Answer::reply(204, &[], "");
    let answers = [source(), no_folder, source(), found(None), first, last, source(), deleted];
    let (client, path, server) = scripted(Store::FakeGcs, in_turn(answers));
    client
        .move_file_with(&path, path.with_key("d/to").unwrap(), CopyOptions::default().create_only())
        .await
        .unwrap();
    let changes = server.take().into_iter().filter(|request| request.method != "GET");
    let targets: Vec<_> = changes.map(|request| request.target).collect();
    let rewrite =
        "/storage/v1/b/plain/o/k/rewriteTo/b/plain/o/d%2Fto?sourceGeneration=7&ifGenerationMatch=0";
    assert_eq!(
        targets,
        [
            rewrite,
            &format!("{rewrite}&rewriteToken=t"),
            "/storage/v1/b/plain/o/k?ifGenerationMatch=7"
        ]
    );
}

#[tokio::test]
async fn each_step_of_a_rewrite_has_attempts_of_its_own() {
    let mut fails = false;
    let (client, path, server) = scripted(Store::FakeGcs, move |request| {
        let step: u32 = request.query("rewriteToken").map_or(0, |token| token.parse().unwrap());
        fails = step > 0 && !fails;
        match step {
            _ if request.method == "GET" => ok(&resource(b"abc")),
            _ if fails => Answer::error(500, "backendError"),
            6 => ok(&json!({ "done": true, "resource": resource(b"abc") })),
            _ => ok(&json!({ "done": false, "rewriteToken": (step + 1).to_string() })),
        }
    });
    client.copy(&path, path.with_key("to").unwrap()).await.unwrap();
    let tokens: String = server.take().iter().filter_map(|it| it.query("rewriteToken")).collect();
    assert_eq!(tokens, "112233445566");
}

#[tokio::test]
async fn reads_and_deletes_name_their_generation() {
    let (client, path, server) = scripted(Store::FakeGcs, |request| match request.query("alt") {
        Some(_) => Answer::reply(206, &[("content-range", "bytes 1-2/3")], "bc"),
        None => ok(&resource(b"abc")),
    });
    assert_eq!(client.read_range(&path, 1..3).await.unwrap(), "bc");
    let get = server.take().pop().unwrap();
    assert_eq!(
        (get.query("generation").unwrap(), get.header("range"), get.header("accept-encoding")),
        ("7".into(), Some("bytes=1-2"), Some("gzip"))
    );
    assert!(client.delete_version(&path, "7").await.unwrap());
    assert_eq!(server.take().pop().unwrap().target, "/storage/v1/b/plain/o/k?generation=7");
    assert_eq!(
        kind_of(client.write_with(&path, "x", WriteOptions::default().if_match("0")).await),
        ErrorKind::PreconditionFailed
    );
}

#[tokio::test]
#[ignore = "needs Python's google-cloud-storage"]
async fn signed_urls_equal_those_of_googles_own_signer() {
    let sign = r#"
import json, sys
from urllib.parse import quote
from google.cloud.storage._signing import generate_signed_url_v4
from google.oauth2.service_account import Credentials
key, name, method, time = sys.argv[1:]
print(generate_signed_url_v4(Credentials.from_service_account_info(json.loads(key)), "/b/" + quote(name, safe="/~"), 600,
                             api_access_endpoint="https://storage.googleapis.com", method=method, _request_timestamp=time))
"#;
    let (shell, name) = (Shell::bare(), "d/a b+ü#?~=.txt");
    let key = python(&shell, MAKE_KEY, &[]);
    let blob = path(&format!("gs://b/{name}"));
    // Signing an upload makes no request, so this client can name the real service.
    let real =
        Client::builder().backend(Kind::GCS, Gcs::default().service_account(&key)).build().unwrap();
    let server = crate::support::proxy::Proxy::scripted(|_| ok(&resource(b"")));
    let local = Client::builder()
        .backend(Kind::GCS, Gcs::default().service_account(&key).emulator(&server.url))
        .build()
        .unwrap();
    for (client, method, verb, endpoint) in [
        (real, Method::Put, "PUT", "https://storage.googleapis.com"),
        (local, Method::Get, "GET", &server.url),
    ] {
        let ours = client.presign(&blob, method, Duration::from_secs(600)).await.unwrap();
        let time = &ours.split_once("X-Goog-Date=").unwrap().1[..16];
        assert_eq!(
            ours,
            python(
                &shell,
                &sign.replace("https://storage.googleapis.com", endpoint),
                &[&key, name, verb, time]
            )
        );
    }
}

#[test]
fn a_token_is_fetched_once_and_through_the_proxy() {
    let proxy = crate::support::proxy::Proxy::scripted(|request| match &*request.method {
        "POST" => ok(&json!({ "access_token": "SECRET", "expires_in": 3600 })),
        _ => Answer::reply(403, &[], ""),
    });
    let login = json!({ "type": "authorized_user", "client_id": "i", "client_secret": "s", "refresh_token": "r", "token_uri": "http://127.0.0.1:1/token" });
    let shell = Shell::bare().set("HTTP_PROXY", &proxy.url).set("HTTPS_PROXY", &proxy.url);
    write_tree(
        shell.get("HOME").as_ref(),
        [(".config/gcloud/application_default_credentials.json", login.to_string())],
    );
    let ran = shell
        .run(&["--timeout", "1", "stat", "gs://b/k"])
        .fails(3, "the connection to the server failed");
    let requests = proxy.take();
    assert_eq!(
        requests[0].text(),
        "grant_type=refresh_token&client_id=i&client_secret=s&refresh_token=r"
    );
    assert!(requests.len() > 2 && requests[1..].iter().all(|request| request.method == "CONNECT"));
    assert!(!ran.stderr.contains("SECRET"));
}

#[test]
#[ignore = "needs Python's google-cloud-storage"]
fn a_service_account_asks_for_its_token_with_a_jwt_that_googles_library_accepts() {
    let verify = r#"
import json, sys
from cryptography.hazmat.primitives import serialization as s
from google.auth import jwt
key, assertion = json.loads(sys.argv[1]), sys.argv[2]
public = s.load_pem_private_key(key["private_key"].encode(), None).public_key()
pem = public.public_bytes(s.Encoding.PEM, s.PublicFormat.SubjectPublicKeyInfo)
print(jwt.decode(assertion, certs=pem, audience=key["token_uri"])["iss"])
"#;
    let proxy = crate::support::proxy::Proxy::scripted(|_| {
        Answer::reply(400, &[], r#"{"error":"invalid_grant"}"#)
    });
    let shell = Shell::bare()
        .set("HTTP_PROXY", &proxy.url)
        .set("HTTPS_PROXY", &proxy.url)
        .set("GOOGLE_APPLICATION_CREDENTIALS", "key.json");
    let key = python(&shell, MAKE_KEY, &[]);
    write_tree(&shell.folder, [("key.json", &key)]);
    shell.run(&["stat", "gs://b/k"]).fails(3, "refused them (invalid_grant)");
    let assertion = proxy.take()[0].text().split_once("&assertion=").unwrap().1.to_owned();
    assert_eq!(python(&shell, verify, &[&key, &assertion]), "signer@p.example");
}
