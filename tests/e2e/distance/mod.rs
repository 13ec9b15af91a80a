//! A store that is far, slow or throttled. Speed itself is the benchmark's to judge.

mod listings;
mod seeks;
mod throttling;
mod uploads;

use blob_path::{Client, ClientBuilder};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

/// A client of a scripted S3.
fn client_of(builder: ClientBuilder, server: &Proxy) -> Client {
    Store::Moto.add_at(builder, &server.url).build().unwrap()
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
