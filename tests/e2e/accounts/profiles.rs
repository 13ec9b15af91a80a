//! Proxies in front of the emulators that add each provider's documented habits, with the
//! conformance suite run through each.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;

use blob_path::conformance::Subject;
use blob_path::{BlobPath, Client, SyncOptions};
use bytes::Bytes;
use hyper::Response;

use super::{client_at, ok, refusal};
use crate::support::proxy::{Answer, Proxy, Request};
use crate::support::*;

fn is_complete(request: &Request) -> bool {
    request.method == "POST" && request.query("uploadId").is_some()
}

/// S3 itself wants a length on each upload and a checksum on a batch of deletes. It also sheds load.
fn aws() -> impl FnMut(&Request) -> Answer + Send {
    let mut count = 0;
    move |request| {
        count += 1;
        let has_checksum =
            request.header("content-md5").or(request.header("x-amz-checksum-crc32")).is_some();
        let is_upload = request.method == "PUT" && request.header("x-amz-copy-source").is_none();
        if is_upload && request.header("content-length").is_none() {
            Answer::error(411, "MissingContentLength")
        } else if request.query("delete").is_some() && !has_checksum {
            refusal(400, "InvalidRequest", "Missing required header for this request: Content-Md5")
        } else if count % 23 == 0 {
            Answer::error(503, "SlowDown")
        } else {
            Answer::Pass
        }
    }
}

/// MinIO before 2025-01-20 takes a checksum of the whole for one of checksums, and names no type.
fn old_minio() -> impl FnMut(&Request) -> Answer + Send {
    |request| match is_complete(request) && request.header("x-amz-checksum-crc32").is_some() {
        true => refusal(
            400,
            "XAmzContentChecksumMismatch",
            "The provided 'x-amz-checksum' header does not match what was computed.",
        ),
        false => {
            Answer::Edited(|_, response| drop(response.headers_mut().remove("x-amz-checksum-type")))
        }
    }
}

/// R2 has no CRC32 of a whole upload and no tags, and wants all parts but the last equal.
fn r2() -> impl FnMut(&Request) -> Answer + Send {
    let mut uploads = HashMap::<String, BTreeSet<(u32, usize)>>::new();
    move |request| {
        let parts = uploads.entry(request.query("uploadId").unwrap_or_default()).or_default();
        parts.extend(
            request.query("partNumber").map(|number| (number.parse().unwrap(), request.body.len())),
        );
        let sizes = BTreeSet::from_iter(parts.iter().rev().skip(1).map(|(_, size)| size));
        if request.header("x-amz-checksum-type") == Some("FULL_OBJECT")
            || request.query("tagging").is_some()
        {
            Answer::error(501, "NotImplemented")
        } else if is_complete(request) && sizes.len() > 1 {
            refusal(400, "InvalidPart", "All non-trailing parts must have the same length.")
        } else {
            Answer::Pass
        }
    }
}

fn in_reverse(_: &Request, response: &mut Response<Bytes>) {
    let text = String::from_utf8_lossy(response.body()).into_owned();
    if let Some((first, last)) = text.find("<Contents>").zip(text.rfind("</Contents>")) {
        let end = last + "</Contents>".len();
        let reversed = String::from_iter(
            text[first..end].split_inclusive("</Contents>").collect::<Vec<_>>().into_iter().rev(),
        );
        *response.body_mut() = [&text[..first], &reversed, &text[end..]].concat().into();
    }
}

/// A directory bucket lists whole folders, in no order and from no key.
fn directory_bucket() -> impl FnMut(&Request) -> Answer + Send {
    |request| match request.query("prefix").filter(|_| request.is_listing()) {
        Some(prefix)
            if !(prefix.is_empty() || prefix.ends_with('/'))
                || request.query("start-after").is_some() =>
        {
            refusal(
                400,
                "InvalidRequest",
                "This bucket does not support a prefix that does not end in a delimiter.",
            )
        }
        Some(_) => Answer::Edited(in_reverse),
        None => Answer::Pass,
    }
}

/// A hierarchical account has no tags and no name that ends in a slash, and deletes only empty folders.
fn hierarchical() -> impl FnMut(&Request) -> Answer + Send {
    let mut names = BTreeSet::new();
    move |request| {
        let name = request.target.split('?').next().unwrap().to_owned();
        let folder = format!("{name}/");
        if name.ends_with('/') {
            return Answer::error(400, "InvalidUri");
        } else if request.header("x-ms-tags").is_some()
            || request.query("comp").is_some_and(|it| it == "tags")
        {
            return Answer::error(400, "FeatureNotYetSupportedForHierarchicalNamespaceAccounts");
        } else if request.method == "DELETE"
            && names.iter().any(|it: &String| it.starts_with(&folder))
        {
            return Answer::error(409, "DirectoryIsNotEmpty");
        }
        match &*request.method {
            "PUT" => drop(names.insert(name)),
            "DELETE" => drop(names.remove(&name)),
            _ => {}
        }
        Answer::Pass
    }
}

async fn behind(
    store: Store,
    script: impl FnMut(&Request) -> Answer + Send + 'static,
    folder: BlobPath,
) -> Subject {
    /// A check is given only its subject, so the proxies are kept here.
    static PROXIES: Mutex<Vec<Proxy>> = Mutex::new(Vec::new());
    let proxy = Proxy::to(&store.endpoint());
    proxy.script(script);
    let subject = Subject::new(store.add_at(Client::builder(), &proxy.url), folder);
    PROXIES.lock().unwrap().push(proxy);
    subject
}

async fn in_directory_bucket() -> Subject {
    const BUCKET: &str = "plain--use1-az4--x-s3";
    // The SDK would ask for a session to make it.
    http().put(format!("{}/{BUCKET}", Store::Moto.endpoint())).send().await.unwrap();
    behind(Store::Moto, directory_bucket(), path(&format!("s3://{BUCKET}/{}/", unique()))).await
}

async fn on(store: Store, script: impl FnMut(&Request) -> Answer + Send + 'static) -> Subject {
    behind(store, script, store.folder().await).await
}

macro_rules! profile {
    ($name:ident: $subject:expr; $($group:ident),+) => {
        mod $name {
            use super::*;
            blob_path::conformance_tests!(#[ignore = "needs the test servers"] $subject; $($group),+);
        }
    };
}

profile!(on_aws: on(Store::SeaweedFs, aws()); blobs, create_only, if_match, attributes, listing, trees);
profile!(on_old_minio: on(Store::SeaweedFs, old_minio()); blobs, create_only, if_match, attributes, listing, trees);
profile!(on_r2: on(Store::SeaweedFs, r2()); blobs, create_only, if_match, listing, trees);
profile!(on_a_directory_bucket: in_directory_bucket(); blobs, create_only, listing, trees);
profile!(on_a_hierarchical_account: on(Store::Azurite, hierarchical()); blobs, create_only, if_match, listing, trees);

#[tokio::test]
#[ignore = "needs Azurite"]
async fn a_real_folder_that_holds_excluded_files_stays_after_a_sync() {
    let (s, folder) = (on(Store::Azurite, hierarchical()).await, scratch());
    s.client.make_dir(&s.path("stale")).await.unwrap();
    s.put(&["stale/old", "stale/keep.tmp"]).await;
    write_tree(&folder, [("new", "x")]);
    s.client
        .sync(&folder, &s.folder, SyncOptions::default().delete(true).exclude("*.tmp"))
        .await
        .unwrap();
    assert_eq!(s.keys("").await, ["new", "stale/keep.tmp"]);
}

#[tokio::test]
async fn an_object_that_is_stored_with_gzip_gives_its_stored_bytes() {
    let server = Proxy::scripted(|request| match request.header("accept-encoding") {
        Some("gzip") if !request.header("authorization").unwrap().contains("accept-encoding") => {
            Answer::reply(200, &[("content-encoding", "gzip")], "packed")
        }
        _ => {
            Answer::reply(200, &[("x-goog-stored-content-encoding", "gzip")], "not what is stored")
        }
    });
    let (client, blob) = (client_at(Store::Moto, &server), path("s3://b/k"));
    assert_eq!(
        (client.read_text(&blob).await.unwrap().as_str(), client.stat(&blob).await.unwrap().size),
        ("packed", 6)
    );
}

#[tokio::test]
async fn a_stores_own_lifecycle_elements_stay_as_they_were_sent() {
    let rule = "<Rule><ID>theirs</ID><Status>Enabled</Status><Filter><Prefix>x/</Prefix></Filter>\
        <DelMarkerExpiration><Days>3</Days></DelMarkerExpiration></Rule>";
    let server = Proxy::scripted(move |_| {
        ok(format!("<LifecycleConfiguration>{rule}</LifecycleConfiguration>"))
    });
    client_at(Store::Moto, &server)
        .set_version_expiry(&path("s3://b/a&b/"), Some(5))
        .await
        .unwrap();
    let sent = server.take().pop().unwrap();
    assert!(sent.text().contains(rule) && sent.text().contains("<Prefix>a&amp;b/</Prefix>"));
}
