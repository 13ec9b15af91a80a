//! Bytes are checked by an ETag where that is an MD5, and never where it only looks like one.

use aws_sdk_s3::config::RequestChecksumCalculation;
use blob_path::conformance::Subject;
use blob_path::{ErrorKind, SyncOptions, WriteOptions};

use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

/// Stores a blob as most tools do, with no checksum beside its ETag.
async fn put_plainly(store: Store, s: &Subject, key: &str, content: Vec<u8>) {
    let config = store.sdk().config().to_builder();
    let config = config.request_checksum_calculation(RequestChecksumCalculation::WhenRequired);
    let put = aws_sdk_s3::Client::from_conf(config.build()).put_object().bucket(store.bucket());
    put.key(s.path(key).key()).body(content.into()).send().await.unwrap();
}

fn is_download(request: &Request) -> bool {
    request.method == "GET" && !request.is_listing()
}

on_stores!(a_damaged_download_is_fetched_again_or_fails: ; Moto, Minio, Garage);
async fn a_damaged_download_is_fetched_again_or_fails(store: Store) {
    // The larger one is fetched in parts.
    for size in [1000, 11 << 20] {
        let ((s, proxy), folder, content) = (store.proxied().await, scratch(), noise(size, 1));
        put_plainly(store, &s, "k", content.clone()).await;
        let sync = || s.client.sync(&s.folder, &folder, SyncOptions::default());
        if size == 1000 {
            proxy.script(|it| if is_download(it) { Answer::FlipReplyByte } else { Answer::Pass });
            let error = s.client.read(&s.path("k")).await.unwrap_err();
            assert!(error.kind() == ErrorKind::Corrupt && error.hint().is_some(), "{error}");
            assert_eq!(
                kind_of(s.client.read_range(&s.path("k"), 0..2000).await),
                ErrorKind::Corrupt
            );
            assert!(sync().await.is_err() && read_tree(&folder).is_empty());
        }
        let is_last =
            move |it: &Request| is_download(it) && it.header("range").is_some() == (size > 1000);
        proxy.once(Answer::FlipReplyByte, is_last);
        sync().await.unwrap();
        assert!(read_tree(&folder)["k"] == content);
    }
}

/// Has moto, which checks no signature, ignore checksums as Ceph 16 does, and damages so many uploads.
fn damage_uploads(proxy: &Proxy, mut count: usize) {
    proxy.script(move |request| {
        let is_damaged = request.method == "PUT" && count > 0;
        count -= usize::from(is_damaged);
        let answer = if is_damaged { Answer::FlipRequestByte } else { Answer::Pass };
        Answer::Without("x-amz-checksum", answer.into())
    });
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs moto"]
async fn an_upload_that_a_server_has_taken_damaged_is_sent_again_or_fails() {
    let (s, proxy) = Store::Moto.proxied().await;
    for size in [100, 100 << 10, 6 << 20] {
        for options in [WriteOptions::default(), WriteOptions::default().create_only()] {
            let (path, content) = (s.path(&unique()), noise(size, 2));
            damage_uploads(&proxy, 1);
            s.client.write_with(&path, content.clone(), options).await.unwrap();
            assert!(s.client.read(&path).await.unwrap() == content, "{size}");
        }
    }
    damage_uploads(&proxy, usize::MAX);
    let shell = Shell::bare().with_at(Store::Moto, &proxy.url);
    let copy = ["cp", "-", &s.path("k").to_string()];
    shell.pipe(&noise(100 << 10, 3), &copy).fails(3, "other bytes than were sent");
}

#[tokio::test]
async fn an_upload_is_signed_whole_until_the_server_shows_that_it_knows_checksums() {
    for (header, is_signed) in
        [(("x-other", ""), true), (("x-amz-checksum-crc32", "AAAAAA=="), false)]
    {
        let server = Proxy::scripted(move |_| Answer::reply(200, &[("etag", "\"e\""), header], ""));
        let client = Store::Moto.add_at(blob_path::Client::builder(), &server.url).build().unwrap();
        for _ in 0..2 {
            client.write(&path("s3://b/k"), noise(100 << 10, 1)).await.unwrap();
        }
        let signed = |it: &Request| it.header("x-amz-content-sha256") != Some("UNSIGNED-PAYLOAD");
        assert_eq!(Vec::from_iter(server.take().iter().map(signed)), [true, is_signed]);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MinIO"]
async fn minio_under_kms_has_etags_that_are_not_taken_for_md5s() {
    let (s, proxy) = Store::Minio.proxied().await;
    proxy.script(|_| {
        Answer::Edited(|_, reply| drop(reply.headers_mut().remove("x-amz-checksum-crc32")))
    });
    for size in [100, 6 << 20] {
        let (content, options) =
            (noise(size, 1), WriteOptions::default().sse_kms_key_id("test-key"));
        s.client.write_with(&s.path("k"), content.clone(), options).await.unwrap();
        assert!(s.client.read(&s.path("k")).await.unwrap() == content);
    }
}

#[test]
fn an_etag_counts_unless_the_reply_the_bucket_or_the_user_says_otherwise() {
    const VALIDATION: &str = "AWS_RESPONSE_CHECKSUM_VALIDATION";
    let (none, sse) = (("x-other", ""), "x-amz-server-side-encryption");
    for (header, bucket, validation, status) in [
        (none, "b", "when_supported", 3),
        ((sse, "AES256"), "b", "when_supported", 3),
        ((sse, "aws:kms:dsse"), "b", "when_supported", 0),
        (("x-amz-server-side-encryption-customer-algorithm", "AES256"), "b", "when_supported", 0),
        (none, "b--use1-az4--x-s3", "when_supported", 0),
        (none, "b", "when_required", 0),
    ] {
        let headers = [("etag", "\"0123456789abcdef0123456789abcdef\""), header];
        let server = Proxy::scripted(move |_| Answer::reply(200, &headers, "text"));
        let shell = Shell::bare().with_at(Store::Moto, &server.url).set(VALIDATION, validation);
        let (uri, hint) = (format!("s3://{bucket}/k"), if status == 0 { "" } else { VALIDATION });
        shell.run(&["cat", &uri]).fails(status, hint);
        shell.pipe(b"text", &["cp", "-", &uri]).fails(status, hint);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nginx"]
async fn nginx_that_compresses_text_leaves_sizes_and_bytes_as_they_are_stored() {
    let (s, text) = (Store::Nginx.subject().await, "item,units\n".repeat(500));
    s.client.write_text(&s.path("a.csv"), &text).await.unwrap();
    assert_eq!(s.client.stat(&s.path("a.csv")).await.unwrap().size, text.len() as u64);
    let folder = scratch();
    s.client.move_file(s.path("a.csv"), s.path("b.csv")).await.unwrap();
    s.client.move_file(s.path("b.csv"), folder.join("c.csv")).await.unwrap();
    assert!(read_tree(&folder)["c.csv"] == text.as_bytes());
}
