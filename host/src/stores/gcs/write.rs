//! Uploads, and changes of headers and metadata.

use std::time::Instant;

use crc_fast::{CrcAlgorithm, Digest};
use reqwest::{Method, Response};
use serde_json::{Value, json};

use super::admin::storage_query;
use super::object::{HEADER_FIELDS, Object, Request, Resource, generation, parse};
use crate::backend::{Body, Effort, WriteRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::content::Content;
use crate::stores::cloud::parts::{self, Parts, Payload};
use crate::stores::cloud::upload::{Commit, OpenUpload, look_first};
use crate::stores::cloud::{http, replies, to_base64};
use crate::values::{Attributes, Condition, Stat, Written};

pub const JSON: &str = "application/json; charset=UTF-8";

/// The limit on chunks. A resumable upload has none, and this keeps its chunks at the usual size.
const MAX_CHUNKS: u64 = 1 << 40;

pub fn resource_json(attributes: &Attributes) -> Value {
    let mut resource = json!({ "metadata": attributes.metadata });
    for (header, field) in Attributes::HEADERS.iter().zip(HEADER_FIELDS) {
        if let Some(value) = attributes.headers.get(*header) {
            resource[field] = value.as_str().into();
        }
    }
    if let Some(class) = &attributes.storage.class {
        resource["storageClass"] = class.to_ascii_uppercase().into();
    }
    resource
}

/// The same for an upload, with what an edit keeps. Each such setting is a field and its JSON.
fn upload_json(request: &WriteRequest) -> Value {
    let mut resource = resource_json(&request.attributes);
    for (field, json) in &request.settings {
        resource[field] = serde_json::from_str(json).unwrap_or_default();
    }
    resource
}

pub fn condition_query(condition: &Condition) -> Result<Vec<(&str, &str)>> {
    Ok(match condition {
        Condition::Always => Vec::new(),
        Condition::CreateOnly => vec![("ifGenerationMatch", "0")],
        Condition::IfMatch(etag) => vec![("ifGenerationMatch", generation(etag, Error::changed)?)],
    })
}

fn new_crc() -> Digest {
    Digest::new(CrcAlgorithm::Crc32Iscsi)
}

impl Object {
    pub async fn write(&self, body: Body, request: &WriteRequest) -> Result<Written> {
        match parts::split(&self.cx, body, MAX_CHUNKS).await? {
            Payload::Whole(content) => self.put(&content, request).await,
            Payload::Parts(parts) => {
                let upload = self.begin_upload(request).await?;
                let outcome = self.put_chunks(&upload.id, *parts, &request.condition).await;
                upload.end(outcome).await
            }
        }
    }

    fn upload_request(
        &self,
        upload_type: &str,
        request: &WriteRequest,
    ) -> Result<Request<'static>> {
        let url = format!("{}/upload/storage/v1/b/{}/o", self.session.endpoint, self.bucket);
        let query = [
            vec![("uploadType", upload_type), ("name", self.path.key())],
            condition_query(&request.condition)?,
            storage_query(&request.attributes.storage, ["kmsKeyName", "predefinedAcl"])?,
        ]
        .concat();
        Ok(Request::new(Method::POST, url, &query))
    }

    /// Commits, and checks that the store has the bytes that were sent.
    pub async fn commit<F>(
        &self,
        condition: &Condition,
        effort: Effort,
        crc: Option<u32>,
        send: impl Fn() -> F,
    ) -> Result<Written>
    where
        F: Future<Output = Result<Resource>>,
    {
        let send = || async {
            let stored = send().await?;
            if crc.zip(stored.crc32c()).is_some_and(|(sent, stored)| sent != stored) {
                return Err(Error::new(
                    ErrorKind::Corrupt,
                    "the stored bytes do not match their checksum",
                ));
            }
            Ok(stored.into_stat(&self.path)?.entry.into())
        };
        let ours = || async {
            let stored =
                Some(self.get_resource(None).await?).filter(|stored| stored.crc32c() == crc);
            stored.map(|stored| Ok(stored.into_stat(&self.path)?.entry)).transpose()
        };
        let send = || async {
            if !self.session.is_google {
                Box::pin(look_first(condition, self.live_generation())).await?;
            }
            send().await
        };
        Commit { cx: &self.cx, condition, effort, began: Instant::now() }.send(send, ours).await
    }

    async fn put(&self, content: &Content, request: &WriteRequest) -> Result<Written> {
        let crc = content.digest(new_crc(), Digest::update).await?.finalize() as u32;
        let mut resource = upload_json(request);
        resource["name"] = self.path.key().into();
        resource["crc32c"] = to_base64(crc.to_be_bytes()).into();
        let boundary = format!("blob-path-{:032x}", fastrand::u128(..));
        let content_type = resource["contentType"].as_str().unwrap_or("application/octet-stream");
        let opening = format!(
            "--{boundary}\r\nContent-Type: {JSON}\r\n\r\n{resource}\r\n--{boundary}\r\nContent-Type: {content_type}\r\n\r\n"
        );
        let mut post = self.upload_request("multipart", request)?;
        post.body = content.framed(&opening, &format!("\r\n--{boundary}--\r\n"));
        post.headers.push(("content-type", format!("multipart/related; boundary={boundary}")));
        self.commit(&request.condition, Effort::Upload(content.size()), Some(crc), || {
            self.json_once(&post)
        })
        .await
    }

    async fn begin_upload(&self, request: &WriteRequest) -> Result<OpenUpload> {
        let mut post = self.upload_request("resumable", request)?;
        post.headers.push(("content-type", JSON.into()));
        post.body = upload_json(request).to_string().into();
        let (object, is_create) = (self.clone(), request.condition == Condition::CreateOnly);
        let begin = async move {
            let response = match object.cx.retry(Effort::Quick, |_| object.send_once(&post)).await {
                Err(error) if is_create && error.is(ErrorKind::PreconditionFailed) => {
                    return Err(Error::already_exists());
                }
                answer => answer?,
            };
            // The token goes with each chunk, so only the query of the given address is taken.
            let query = http::header(&response, "location").and_then(|url| url.split_once('?'));
            let (_, query) = query.ok_or_else(|| replies::malformed("it names no upload"))?;
            Ok(format!(
                "{}/upload/storage/v1/b/{}/o?{query}",
                object.session.endpoint, object.bucket
            ))
        };
        let object = self.clone();
        OpenUpload::begin(&self.cx, begin, |url| Box::pin(async move { object.cancel(url).await }))
            .await
    }

    async fn cancel(&self, url: String) -> Result<()> {
        let delete = Request::new(Method::DELETE, url, &[]);
        match self.cx.retry(Effort::Quick, |_| self.send_once(&delete)).await {
            // The service's word for success here is 499.
            Err(error) if error.is(ErrorKind::Other) => Ok(()),
            answer => answer.map(drop),
        }
    }

    async fn put_chunks(
        &self,
        url: &str,
        mut parts: Parts,
        condition: &Condition,
    ) -> Result<Written> {
        let (mut digest, mut offset) = (new_crc(), 0);
        loop {
            let chunk = parts.next().await?.unwrap_or_default();
            digest = chunk.digest(digest, Digest::update).await?;
            let effort = Effort::Upload(chunk.size());
            if parts.is_finished().await? {
                parts.confirm().await?;
                let crc = digest.finalize() as u32;
                let send =
                    || async { parse(self.put_chunk(url, offset, &chunk, Some(crc)).await?).await };
                return self.commit(condition, effort, Some(crc), send).await;
            }
            self.cx.retry(effort, |_| self.put_chunk(url, offset, &chunk, None)).await?;
            offset += chunk.size();
        }
    }

    /// Sends one chunk of a resumable upload. The last chunk comes with the whole object's
    /// checksum. The service ignores bytes that it has already, so a repeat sends the chunk again
    /// and needs no status query.
    async fn put_chunk(
        &self,
        url: &str,
        offset: u64,
        chunk: &Content,
        final_crc: Option<u32>,
    ) -> Result<Response> {
        let (mut first, end) = (offset, offset + chunk.size());
        let total = final_crc.map_or_else(|| "*".into(), |_| end.to_string());
        loop {
            let mut put = Request::new(Method::PUT, url.to_owned(), &[]);
            put.headers.push(("content-range", format!("bytes {first}-{}/{total}", end - 1)));
            put.headers
                .extend(final_crc.map(|crc| {
                    ("x-goog-hash", format!("crc32c={}", to_base64(crc.to_be_bytes())))
                }));
            put.body = chunk.skip(first - offset);
            let response = self.send_once(&put).await?;
            let last_kept = http::header(&response, "range")
                .and_then(|range| range.rsplit('-').next()?.parse::<u64>().ok());
            match (response.status() == 308, final_crc, last_kept.map_or(0, |last| last + 1)) {
                (false, Some(_), _) => return Ok(response),
                (true, None, kept) if kept == end => return Ok(response),
                // The service may keep less than it was sent.
                (true, _, kept) if first < kept && kept < end => first = kept,
                _ => return Err(replies::malformed("the upload is not where it should be")),
            }
        }
    }

    /// Patches headers and metadata. It names only what changes, so that another's change to
    /// anything else survives.
    pub async fn set_attributes(&self, blob: &Stat, attributes: &Attributes) -> Result<Written> {
        let mut patch = json!({});
        for (header, field) in Attributes::HEADERS.iter().zip(HEADER_FIELDS) {
            if attributes.headers.get(*header) != blob.headers.get(*header) {
                patch[field] = json!(attributes.headers.get(*header));
            }
        }
        for name in blob.metadata.keys().chain(attributes.metadata.keys()) {
            if attributes.metadata.get(name) != blob.metadata.get(name) {
                patch["metadata"][name] = json!(attributes.metadata.get(name));
            }
        }
        // Where nothing changes, the request is for the sake of a new time.
        if patch == json!({}) {
            patch["contentType"] = json!(blob.content_type());
        }
        let condition = blob.etag.clone().map_or(Condition::Always, Condition::IfMatch);
        let mut request = Request::new(Method::PATCH, self.url(), &condition_query(&condition)?);
        request.headers.push(("content-type", JSON.into()));
        request.body = patch.to_string().into();
        let stored: Resource = self.cx.retry(Effort::Quick, |_| self.json_once(&request)).await?;
        Ok(stored.into_stat(&self.path)?.entry.into())
    }
}
