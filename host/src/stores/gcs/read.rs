//! Stat and download.

use bytes::Bytes;
use reqwest::Method;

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
        Ok(self.get_resource(version).await?.into_stat(&self.path))
    }

    /// Downloads an object. The JSON API sends metadata apart from bytes, so that takes two
    /// requests on one generation.
    pub async fn read(&self, request: &ReadRequest) -> Result<Download> {
        for _ in 0..MAX_RACES {
            let resource = self.get_resource(request.version_id.as_deref()).await?;
            let checksum = resource.crc32c().map(Checksum::Crc32c);
            let stat = resource.into_stat(&self.path);
            let (is_tail, request) = (request.tail.is_some(), &request.resolved(stat.size));
            request.check(stat.etag.as_deref())?;
            if request.range_in(stat.size).is_empty() {
                return Ok(Download::new(stat, Bytes::new().into()));
            }
            let query =
                [("alt", "media"), ("generation", stat.version_id.as_deref().unwrap_or_default())];
            let mut get = Request::new(Method::GET, self.url(), &query);
            // Otherwise the service unpacks an object that is stored with gzip, and ignores the
            // range.
            get.headers.push(("accept-encoding", "gzip".into()));
            get.headers.extend(replies::range_header(request).map(|range| ("range", range)));
            if let Some(response) =
                found(self.cx.retry(Effort::Quick, |_| self.send_once(&get)).await)?
            {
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
