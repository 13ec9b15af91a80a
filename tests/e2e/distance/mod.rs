//! A store that is far, slow or throttled. Speed itself is the benchmark's to judge.

mod bucket;
mod globs;
mod listings;
mod liveness;
mod seeks;
mod throttling;
mod uploads;

use blob_path::{Client, ClientBuilder, ListOptions};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const AZURE_FOLDER: &str = "az://box@devstoreaccount1/d/";

/// A client of a scripted S3.
fn client_of(builder: ClientBuilder, server: &Proxy) -> Client {
    Store::Moto.add_at(builder, &server.url).build().unwrap()
}

/// The keys that a listing of `s3://b/d/` gives.
async fn listed(client: &Client, options: ListOptions) -> Vec<String> {
    let entries = client.list_with(&path("s3://b/d/"), options).entries().await.unwrap();
    entries.iter().map(|entry| entry.path.key().to_owned()).collect()
}

/// S3's answer to a write.
fn stored() -> Answer {
    Answer::reply(200, &[("etag", "\"e\"")], "")
}

/// A page of an S3 listing, where a key that ends in `/` is a folder.
fn page<'a>(keys: impl IntoIterator<Item = &'a str>, next: Option<&str>) -> Answer {
    let entry = |key: &str| match key.ends_with('/') {
        true => format!("<CommonPrefixes><Prefix>{key}</Prefix></CommonPrefixes>"),
        false => format!("<Contents><Key>{key}</Key><Size>1</Size></Contents>"),
    };
    let end = next.map_or("<IsTruncated>false</IsTruncated>".into(), |token| {
        format!("<NextContinuationToken>{token}</NextContinuationToken>")
    });
    let entries: String = keys.into_iter().map(entry).collect();
    Answer::reply(200, &[], format!("<ListBucketResult>{end}{entries}</ListBucketResult>"))
}

/// A page of an Azure listing.
fn azure_page(keys: &[&String], next: Option<&&String>) -> Answer {
    let blob = |key| {
        format!(
            "<Blob><Name>{key}</Name><Properties><Content-Length>1</Content-Length></Properties></Blob>"
        )
    };
    let (blobs, next) = (String::from_iter(keys.iter().map(blob)), next.map_or("", |key| key));
    let body = format!("<Blobs>{blobs}</Blobs><NextMarker>{next}</NextMarker>");
    Answer::reply(200, &[], format!("<EnumerationResults>{body}</EnumerationResults>"))
}
