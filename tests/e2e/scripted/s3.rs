use blob_path::{ErrorKind, ListOptions, TreeOptions, WriteOptions};

use super::{in_turn, scripted};
use crate::support::proxy::{Answer, Request};
use crate::support::*;

fn ok(body: impl Into<bytes::Bytes>) -> Answer {
    Answer::reply(200, &[("etag", "\"e\"")], body)
}

fn page(keys: &[&str], next: Option<&str>) -> Answer {
    let contents: String = keys
        .iter()
        .map(|key| format!("<Contents><Key>{key}</Key><Size>1</Size></Contents>"))
        .collect();
    let token = next
        .map(|token| format!("<NextContinuationToken>{token}</NextContinuationToken>"))
        .unwrap_or_default();
    ok(format!(
        "<ListBucketResult><EncodingType>url</EncodingType><IsTruncated>{}</IsTruncated>{token}{contents}</ListBucketResult>",
        next.is_some()
    ))
}

#[tokio::test]
async fn a_wrong_region_is_followed_once_and_remembered() {
    let (client, path, server) = scripted(Store::Moto, |request| {
        match request.header("authorization").unwrap().contains("/eu-west-3/") {
            true => ok(""),
            false => Answer::reply(301, &[("x-amz-bucket-region", "eu-west-3")], ""),
        }
    });
    for requests in [2, 1] {
        client.write(&path, "x").await.unwrap();
        assert_eq!(server.take().len(), requests);
    }
    server.script(|_| Answer::reply(301, &[("x-amz-bucket-region", "evil.example/")], ""));
    assert!(client.write(&path, "x").await.unwrap_err().to_string().contains("301"));
    assert_eq!(server.take().len(), 1);
}

#[tokio::test]
async fn a_wrong_clock_is_set_by_the_servers_and_remembered() {
    let (client, path, server) = scripted(Store::Moto, |request| {
        match request.header("x-amz-date").unwrap().starts_with("20010203T04") {
            true => ok(""),
            false => Answer::reply(403, &[("date", "Sat, 03 Feb 2001 04:05:06 GMT")], ""),
        }
    });
    for requests in [2, 1] {
        client.stat(&path).await.unwrap();
        assert_eq!(server.take().len(), requests);
    }
}

#[tokio::test]
async fn six_gib_are_copied_in_parts_with_metadata_and_tags() {
    let (client, path, server) = scripted(Store::Moto, |request| {
        match (&*request.method, request.query("uploadId")) {
            ("HEAD", _) => Answer::reply(
                200,
                &[
                    ("content-length", "6442450944"),
                    ("etag", "\"big\""),
                    ("x-amz-meta-m", "1"),
                    ("content-type", "a/b"),
                ],
                "",
            ),
            ("GET", _) => {
                ok("<Tagging><TagSet><Tag><Key>t</Key><Value>a b</Value></Tag></TagSet></Tagging>")
            }
            ("POST", None) => ok(
                "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>",
            ),
            ("PUT", Some(_)) => ok("<CopyPartResult><ETag>\"p\"</ETag></CopyPartResult>"),
            _ => ok(
                "<CompleteMultipartUploadResult><ETag>\"done\"</ETag></CompleteMultipartUploadResult>",
            ),
        }
    });
    assert_eq!(client.copy(path.with_key("a b+").unwrap(), &path).await.unwrap().size, 6 << 30);
    let requests = server.take();
    let begin = requests.iter().find(|request| request.method == "POST").unwrap();
    assert_eq!(
        ["x-amz-meta-m", "x-amz-tagging", "content-type"].map(|name| begin.header(name).unwrap()),
        ["1", "t=a%20b", "a/b"]
    );
    let mut parts: Vec<_> = requests.iter().filter(|request| request.method == "PUT").collect();
    parts.sort_by_key(|part| part.query("partNumber").unwrap().parse::<u32>().unwrap());
    let mut next = 0;
    for part in parts {
        assert_eq!(
            ["x-amz-copy-source", "x-amz-copy-source-if-match"]
                .map(|name| part.header(name).unwrap()),
            ["plain/a%20b%2B", "\"big\""]
        );
        let last = part
            .header("x-amz-copy-source-range")
            .unwrap()
            .strip_prefix(&format!("bytes={next}-"))
            .unwrap();
        next = last.parse::<u64>().unwrap() + 1;
    }
    assert_eq!(next, 6 << 30);
}

#[tokio::test]
async fn a_move_keeps_its_source_after_a_200_with_an_error_inside() {
    for body in ["<Error><Code>InternalError</Code></Error>", "", "<CopyObjectResult>"] {
        let (client, path, server) = scripted(Store::Moto, move |request| {
            ok(if request.method == "PUT" { body } else { "x" })
        });
        assert_eq!(
            kind_of(client.move_file(&path, path.with_key("to").unwrap()).await),
            ErrorKind::Unavailable,
            "{body}"
        );
        assert!(server.take().iter().all(|request| request.method != "DELETE"));
    }
}

#[tokio::test]
async fn a_move_keeps_a_source_that_changed_after_it_was_copied() {
    let copied = ok("<CopyObjectResult><ETag>\"e\"</ETag></CopyObjectResult>");
    let (no_folder, changed) = (page(&[], None), Answer::error(412, "PreconditionFailed"));
    let (client, path, server) =
        scripted(Store::Moto, in_turn([ok("x").by_amazon(), no_folder, copied, changed]));
    let error = client.move_file(&path, path.with_key("to").unwrap()).await.unwrap_err();
    assert!(error.to_string().contains("kept at the source"), "{error}");
    assert_eq!(server.take()[3].header("if-match"), Some("\"e\""));
}

#[tokio::test]
async fn a_protected_blob_is_named_and_the_rest_are_deleted() {
    let (client, path, _server) = scripted(Store::Moto, |request| match &*request.method {
        "GET" => page(&["k/a", "k/b"], None),
        "POST" => ok(
            "<DeleteResult><Error><Key>k/b</Key><Code>AccessDenied</Code></Error></DeleteResult>",
        ),
        _ => Answer::error(403, "AccessDenied"),
    });
    let error = client.delete_tree(&path, TreeOptions::default()).await.unwrap_err();
    let report = error.report().unwrap();
    assert_eq!((report.deleted, report.failures.len()), (1, 1));
    assert!(
        report.failures[0]
            .to_string()
            .starts_with("s3://plain/k/b: access denied: scripted (AccessDenied); check")
    );
}

#[tokio::test]
async fn a_store_that_refuses_batches_gets_single_deletes() {
    let deleted = || Answer::reply(204, &[], "");
    let answers = [
        page(&["k/a", "k/b"], None),
        Answer::error(400, "MissingContentMD5"),
        deleted(),
        deleted(),
        // The folder has no marker.
        Answer::error(404, "NoSuchKey"),
    ];
    let (client, path, _server) = scripted(Store::Moto, in_turn(answers));
    assert_eq!(client.delete_tree(&path, TreeOptions::default()).await.unwrap().deleted, 2);
}

#[tokio::test]
async fn empty_pages_are_followed_and_a_listing_that_breaks_off_fails() {
    let answers = [
        page(&[], Some("1")),
        page(&["k/a+b%2B"], Some("2")),
        page(&[], Some("3")),
        page(&["k/z"], None),
    ];
    let (client, path, server) = scripted(Store::Moto, in_turn(answers));
    let listed = client.list(&path).entries().await.unwrap();
    assert_eq!(listed.iter().map(|entry| entry.path.key()).collect::<Vec<_>>(), ["k/a b+", "k/z"]);
    server.script(in_turn([
        Answer::reply(404, &[], ""),
        page(&[], Some("1")),
        page(&["k/a"], None),
    ]));
    assert!(client.is_dir(&path).await.unwrap());
    let cut = "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>";
    for broken in [ok(cut), ok("<html>login</html>"), ok(""), page(&["k/a"], Some("same"))] {
        server.script(move |_| broken.clone());
        assert!(
            client
                .list_with(&path, ListOptions::default())
                .entries()
                .await
                .is_err_and(|error| error.kind() != ErrorKind::DoesNotExist)
        );
    }
}

#[tokio::test]
async fn stat_tells_when_a_blob_expires() {
    let expiry = r#"expiry-date="Fri, 23 Dec 2033 00:00:00 GMT", rule-id="r""#;
    let (client, path, _server) =
        scripted(Store::Moto, move |request| match request.is_listing() {
            true => page(&["k/a"], None),
            false => Answer::reply(200, &[("x-amz-expiration", expiry)], ""),
        });
    let expires = client.stat(&path).await.unwrap().expires.unwrap();
    assert_eq!(jiff::Timestamp::try_from(expires).unwrap().to_string(), "2033-12-23T00:00:00Z");
    let soon = ListOptions::default().filter(blob_path::Filter::new("expires < 2034-01-01"));
    assert_eq!(client.list_with(&path, soon).entries().await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_repeated_create_does_not_take_an_older_twin_for_its_own() {
    let refused = Answer::reply(412, &[("date", "Tue, 02 Jan 2024 00:00:00 GMT")], "");
    let twin = [
        ("etag", "\"d41d8cd98f00b204e9800998ecf8427e\""),
        ("last-modified", "Mon, 01 Jan 2024 00:00:00 GMT"),
    ];
    let (look, twin) = (Answer::reply(404, &[], ""), Answer::reply(200, &twin, ""));
    let (client, path, _server) =
        scripted(Store::Moto, in_turn([look, Answer::Reset, refused, twin]));
    assert_eq!(
        kind_of(client.write_with(&path, "", WriteOptions::default().create_only()).await),
        ErrorKind::AlreadyExists
    );
}

#[test]
fn a_proxy_is_used_and_checksums_can_be_turned_off() {
    let [endpoint, proxy] = [0; 2].map(|_| crate::support::proxy::Proxy::scripted(|_| ok("")));
    let shell = Shell::bare()
        .with_at(Store::Moto, &endpoint.url)
        .with_at(Store::Azurite, &endpoint.url)
        .set("HTTP_PROXY", &proxy.url);
    shell.pipe(b"x", &["cp", "-", "s3://b/k"]).ok();
    shell.pipe(b"x", &["cp", "-", "az://c/k"]).ok();
    let through = proxy.take();
    assert!(
        through.len() == 2
            && through[0].header("x-amz-checksum-crc32").is_some()
            && endpoint.take().is_empty()
    );
    shell
        .set("NO_PROXY", "127.0.0.1")
        .set("AWS_REQUEST_CHECKSUM_CALCULATION", "when_required")
        .pipe(b"x", &["cp", "-", "s3://b/k"])
        .ok();
    assert_eq!(endpoint.take()[0].header("x-amz-checksum-crc32"), None);
}

#[test]
fn a_profile_gives_the_endpoint_and_expiring_credentials_are_renewed() {
    let server = crate::support::proxy::Proxy::scripted(|request| {
        if request.method == "HEAD" { ok("") } else { Answer::reply(204, &[], "") }
    });
    let shell = Shell::bare().set("AWS_PROFILE", "dev");
    let issue = r#"echo >> issued; echo "{\"Version\":1,\"AccessKeyId\":\"key$(wc -l < issued)\",\"SecretAccessKey\":\"s\",\"Expiration\":\"$(date -u -d '+2 seconds' +%FT%TZ)\"}""#;
    write_tree(&shell.folder, [("issue.sh", issue)]);
    let config =
        format!("[profile dev]\nendpoint_url = {}\ncredential_process = sh issue.sh\n", server.url);
    write_tree(shell.get("HOME").as_ref(), [(".aws/config", config)]);
    shell.run(&["rm", "s3://b/k"]).ok();
    let key = |request: &Request| {
        request.header("authorization").unwrap().split('/').next().unwrap().to_owned()
    };
    let [first, second] = &server.take()[..] else { panic!("rm makes two requests") };
    assert!(key(first).contains("=key") && key(first) != key(second));
}

#[tokio::test]
async fn a_copy_begins_again_when_its_source_is_replaced() {
    let (newer, copied) = (
        Answer::reply(200, &[("etag", "\"new\"")], ""),
        ok("<CopyObjectResult><ETag>\"new\"</ETag></CopyObjectResult>"),
    );
    let (client, path, server) = scripted(
        Store::Moto,
        in_turn([ok("x"), Answer::error(412, "PreconditionFailed"), newer, copied]),
    );
    client.copy(&path, path.with_key("to").unwrap()).await.unwrap();
    assert_eq!(server.take()[3].header("x-amz-copy-source-if-match"), Some("\"new\""));
}

#[tokio::test]
async fn a_tree_stops_trying_a_store_that_stays_down_and_lists_every_file() {
    let ((client, path, server), folder) = (scripted(Store::Moto, |_| Answer::Reset), scratch());
    write_tree(&folder, (0..500).map(|n| (n.to_string(), "x")));
    let error = client.copy_tree(&folder, &path, TreeOptions::default()).await.unwrap_err();
    assert_eq!(error.report().unwrap().failures.len(), 500);
    assert!(server.take().len() <= 3 * (32 + 256));
}

#[tokio::test]
async fn a_copy_that_the_server_refuses_is_streamed() {
    let answers = [ok("x"), Answer::error(403, "AccessDenied"), ok("x"), ok("")];
    let (client, path, server) = scripted(Store::Moto, in_turn(answers));
    client.copy(&path, path.with_bucket("far").unwrap()).await.unwrap();
    assert_eq!(server.take()[3].text(), "x");
}

#[tokio::test]
async fn an_expired_token_is_named_though_the_reply_to_head_has_no_body() {
    let (client, path, _server) = scripted(Store::Moto, |_| Answer::error(400, "ExpiredToken"));
    let error = client.exists(&path).await.unwrap_err();
    assert_eq!((error.kind(), error.code()), (ErrorKind::PermissionDenied, Some("ExpiredToken")));
}

#[tokio::test]
async fn lifecycle_rules_in_the_older_form_are_read_and_kept() {
    let rules = "<LifecycleConfiguration><Rule><ID>old</ID><Prefix>k/</Prefix><Status>Enabled</Status>\
        <NoncurrentVersionExpiration><NoncurrentDays>9</NoncurrentDays></NoncurrentVersionExpiration></Rule></LifecycleConfiguration>";
    let (client, path, server) = scripted(Store::Moto, move |_| ok(rules));
    assert_eq!(client.version_expiry(&path).await.unwrap(), Some(9));
    client.set_version_expiry(&path.root(), Some(30)).await.unwrap();
    assert!(
        server
            .take()
            .pop()
            .unwrap()
            .text()
            .contains("<ID>old</ID><Filter><Prefix>k/</Prefix></Filter>")
    );
}
