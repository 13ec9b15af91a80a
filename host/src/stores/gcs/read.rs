//! Stat and download.

use bytes::Bytes;
use reqwest::{Method, Response};

use super::object::{Object, Request};
use crate::backend::{Checksum, Download, Effort, PageRequest, ReadRequest};
use crate::error::{Error, Result, found};
use crate::stores::cloud::{http, replies};
use crate::values::{Entry, Stat};

/// Times that an object may be replaced between its description and its bytes.
const MAX_RACES: u32 = 8;

impl Object {
    pub async fn stat(&self, version: Option<&str>) -> Result<Stat> {
        if self.path.key().is_empty() {
            // Roles that may use a bucket's objects may not read the bucket's own description.
            self.list(&PageRequest { size: Some(1), ..PageRequest::default() }).await?;
            return Ok(Entry::new(&self.path, "", 0).into());
        }
        self.get_resource(version).await?.into_stat(&self.path)
    }

    /// Asks for the bytes of a generation, or of the live object.
    async fn get_media(&self, generation: Option<&str>, range: Option<String>) -> Result<Response> {
        let mut query = vec![("alt", "media")];
        query.extend(generation.map(|generation| ("generation", generation)));
        let mut get = Request::new(Method::GET, self.url(), &query);
        // Otherwise the service unpacks an object that is stored with gzip, and ignores the range.
        get.headers.push(("accept-encoding", "gzip".into()));
        get.headers.extend(range.map(|range| ("range", range)));
        self.cx.retry(Effort::Quick, |_| self.send_once(&get)).await
    }

    /// A range or a tail in one request. None where the reply does not say what it is part of.
    async fn read_bytes(&self, request: &ReadRequest) -> Result<Option<Download>> {
        let wanted = request.version_id.as_deref().or(request.if_match.as_deref());
        let range = replies::range_header(request).or(replies::tail_header(request));
        let response = self.get_media(wanted, range).await?;
        let range = http::header(&response, "content-range");
        let generation = http::header(&response, "x-goog-generation").or(wanted).map(String::from);
        let Some(size) = range.and_then(replies::size_in_range).filter(|_| generation.is_some())
        else {
            return Ok(None);
        };
        replies::blob_size(&request.resolved(size), range, None)?;
        let entry = Entry::new(&self.path, self.path.key(), size);
        let stat = Entry { etag: generation.clone(), version_id: generation, ..entry }.into();
        let download = Download::new(stat, http::body(response));
        Ok(Some(Download { parallel: true, is_tail: request.tail.is_some(), ..download }))
    }

    /// Downloads an object. The JSON API sends metadata apart from bytes, so both take two requests
    /// on one generation.
    pub async fn read(&self, request: &ReadRequest) -> Result<Download> {
        if request.is_for_bytes
            && let Some(download) = Box::pin(self.read_bytes(request)).await?
        {
            return Ok(download);
        }
        for _ in 0..MAX_RACES {
            let resource = self.get_resource(request.version_id.as_deref()).await?;
            let checksum = resource.crc32c().map(Checksum::Crc32c);
            let stat = resource.into_stat(&self.path)?;
            let (is_tail, request) = (request.tail.is_some(), &request.resolved(stat.size));
            request.check(stat.etag.as_deref())?;
            if request.range_in(stat.size).is_empty() {
                return Ok(Download::new(stat, Bytes::new().into()));
            }
            let media = self.get_media(stat.version_id.as_deref(), replies::range_header(request));
            if let Some(response) = found(media.await)? {
                replies::blob_size(
                    request,
                    http::header(&response, "content-range"),
                    Some(stat.size),
                )?;
                return Ok(Download {
                    checksum,
                    parallel: true,
                    is_tail,
                    ..Download::new(stat, http::body(response))
                });
            }
        }
        Err(Error::replaced())
    }
}
