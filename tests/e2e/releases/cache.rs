//! Cache entries, as a release wrote them.

use std::time::Duration;

use blob_path::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    async_trait,
};
use blob_path::{
    BlobPath, Cache, Capabilities, Client, Error, ErrorKind, Kind, Pairs, Result, Stat, Written,
};
use serde::Deserialize;
use serde_json::json;

use super::{refused, releases, shell_behind};
use crate::support::proxy::{Answer, Proxy};
use crate::support::{path, scratch};

#[derive(Deserialize)]
struct Cached {
    variables: Pairs,
    uris: Vec<String>,
    text: String,
    etag: String,
    #[serde(rename = "type")]
    content_type: String,
    metadata: Pairs,
}

#[test]
fn released_cache_entries_are_served_without_a_download() {
    for release in releases() {
        let Cached { variables, uris, text, etag, .. } = release.json("cache.json");
        // Cloud Storage is asked for the object's description, and the others by a condition.
        let description =
            json!({ "name": "blob", "generation": etag, "size": text.len().to_string() })
                .to_string();
        let server = Proxy::scripted(move |request| match request.header("if-none-match") {
            Some(asked) if asked.trim_matches('"') == etag => Answer::reply(304, &[], ""),
            None if request.target.contains("/storage/v1/") && request.query("alt").is_none() => {
                Answer::reply(200, &[], description.clone())
            }
            _ => refused(),
        });
        let shell = shell_behind(&server, &variables);
        release.unpack("cache.tar.gz", &shell.folder);
        for uri in &uris {
            let ran = shell.run(&["--cache=cache", "cat", uri]);
            assert_eq!(ran.stdout, text, "{}: {}", release.name, ran.stderr);
            assert_eq!(server.take().len(), 1, "{uri}");
        }
    }
}

/// A store at this endpoint that refuses every request, so that only the cache can answer.
struct Unreachable(String);

fn no_answer<T>() -> Result<T> {
    Err(Error::new(ErrorKind::PermissionDenied, "the store was asked"))
}

#[async_trait]
impl Backend for Unreachable {
    fn capabilities(&self) -> Capabilities {
        Capabilities::METADATA
    }

    async fn endpoint(&self, _: &Context, _: &BlobPath) -> Result<String> {
        Ok(self.0.clone())
    }

    async fn stat(&self, _: &Context, _: &BlobPath, _: Option<&str>) -> Result<Stat> {
        no_answer()
    }

    async fn list(&self, _: &Context, _: &BlobPath, _: &PageRequest) -> Result<Page> {
        no_answer()
    }

    async fn read(&self, _: &Context, _: &BlobPath, _: &ReadRequest) -> Result<Download> {
        no_answer()
    }

    async fn write(&self, _: &Context, _: &BlobPath, _: Body, _: &WriteRequest) -> Result<Written> {
        no_answer()
    }

    async fn delete(&self, _: &Context, _: &BlobPath, _: &DeleteRequest) -> Result<()> {
        no_answer()
    }
}

#[tokio::test]
async fn a_released_cache_entry_keeps_its_headers_and_metadata() {
    for release in releases() {
        let Cached { variables, uris, content_type, metadata, .. } = release.json("cache.json");
        let folder = scratch();
        release.unpack("cache.tar.gz", &folder);
        let client = Client::builder()
            .backend(Kind::S3, Unreachable(variables["AWS_ENDPOINT_URL"].clone()))
            .cache(Cache::new(folder.join("cache")).trust_for(Duration::MAX))
            .build()
            .unwrap();
        let uri = uris.iter().find(|uri| uri.starts_with("s3:")).unwrap();
        let reader = client.reader(&path(uri)).await.unwrap();
        assert_eq!(reader.stat().content_type(), Some(&*content_type));
        assert_eq!(reader.stat().metadata, metadata);
    }
}
