//! HEAD and GET.

use reqwest::Response;

use super::blob::{Blob, header, version_query};
use super::session::Method;
use super::storage::SCOPE_HEADER;
use crate::backend::{Checksum, Download, ReadRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::{from_base64, header_text, http, replies};
use crate::time::parse_http_date;
use crate::values::{Attributes, Entry, Pairs, Stat, unquote_etag};

pub const FOLDER_FLAG: &str = "hdi_isfolder";
pub const BLOCK_BLOB: &str = "BlockBlob";

/// Whether this is a page or an append blob.
pub fn has_special_type(response: &Response) -> bool {
    http::header(response, "x-ms-blob-type").is_some_and(|sort| sort != BLOCK_BLOB)
}

pub fn parse_md5(response: &Response) -> Option<[u8; 16]> {
    // Such a blob changes in place, and the service leaves its MD5 as it was.
    if has_special_type(response) {
        return None;
    }
    // In the reply to a range, `content-md5` would be the range's.
    let whole = http::header(response, "content-md5").filter(|_| response.status() == 200);
    from_base64(http::header(response, "x-ms-blob-content-md5").or(whole)?)
}

pub fn has_tags(response: &Response) -> bool {
    http::number(response, "x-ms-tag-count").is_some_and(|count| count > 0)
}

impl Blob {
    /// Reads a status from a reply's headers. `DoesNotExist` where the reply is about something
    /// other than what was asked for.
    pub fn parse_stat(
        &self,
        response: &Response,
        version: Option<&str>,
        size: u64,
    ) -> Result<Stat> {
        let text = |name: &str| http::header(response, name).filter(|value| !value.is_empty());
        let names = response.headers().keys().map(|name| name.as_str());
        let metadata = names.filter_map(|name| {
            Some((
                name.strip_prefix("x-ms-meta-")?.into(),
                header_text::decode(http::header(response, name)?),
            ))
        });
        let mut metadata: Pairs = metadata.collect();
        let is_flagged =
            metadata.get(FOLDER_FLAG).is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let is_dir = is_flagged || self.url.ends_with('/');
        if (self.path.key().ends_with('/') && !is_dir)
            || version.is_some_and(|id| text("x-ms-version-id") != Some(id))
        {
            return Err(Error::missing());
        }
        metadata.retain(|name, _| !is_dir || name != FOLDER_FLAG);
        let entry = Entry {
            last_modified: text("last-modified").and_then(parse_http_date),
            etag: text("etag").map(unquote_etag),
            md5: parse_md5(response).map(hex::encode),
            version_id: text("x-ms-version-id").map(String::from),
            storage_class: text("x-ms-access-tier").filter(|_| !is_dir).map(String::from),
            ..Entry::new(&self.path, [self.name(), if is_dir { "/" } else { "" }].concat(), size)
        };
        let headers = Attributes::HEADERS
            .iter()
            .filter_map(|name| Some(((*name).into(), text(name)?.into())));
        Ok(Stat {
            headers: headers.collect(),
            metadata,
            expires: text("x-ms-expiry-time").and_then(parse_http_date),
            sse_kms_key_id: text(SCOPE_HEADER)
                .filter(|scope| !scope.starts_with('$'))
                .map(String::from),
            ..entry.into()
        })
    }

    pub async fn head_reply(&self, version: Option<&str>) -> Result<(Stat, Response)> {
        let response = self.send(Method::Head, &version_query(version), &[]).await?;
        let size = http::number(&response, "content-length")
            .ok_or_else(|| replies::malformed("it has no size"))?;
        Ok((self.parse_stat(&response, version, size)?, response))
    }

    /// The blob's status, and whether that is the current version.
    pub async fn head(&self, version: Option<&str>) -> Result<(Stat, bool)> {
        let (stat, response) = self.head_reply(version).await?;
        Ok((stat, http::header(&response, "x-ms-is-current-version") == Some("true")))
    }

    pub async fn stat(&self, version: Option<&str>) -> Result<Stat> {
        if self.path.key().is_empty() {
            // A container's own SAS may list it, and may not read its properties.
            self.send(
                Method::Get,
                &[("restype", "container"), ("comp", "list"), ("maxresults", "1")],
                &[],
            )
            .await?;
            return Ok(Entry::new(&self.path, "", 0).into());
        }
        match self.head(version).await {
            Err(error) if error.is(ErrorKind::DoesNotExist) && self.path.key().ends_with('/') => {
                self.slashed_marker(version).await?.ok_or(error)
            }
            answer => Ok(answer?.0),
        }
    }

    pub async fn read(&self, request: &ReadRequest) -> Result<Download> {
        let conditions =
            [("if-match", &request.if_match), ("if-none-match", &request.if_none_match)];
        let conditions = conditions
            .into_iter()
            .filter_map(|(name, etag)| Some(header(name, replies::quoted(etag.as_ref()?))));
        let headers: Vec<_> = conditions
            .chain(replies::range_header(request).map(|range| header("x-ms-range", range)))
            .collect();
        let version = request.version_id.as_deref();
        let response = self.send(Method::Get, &version_query(version), &headers).await?;
        let size = replies::blob_size(
            request,
            http::header(&response, "content-range"),
            http::number(&response, "content-length"),
        )?;
        let stat = self.parse_stat(&response, version, size)?;
        if stat.is_dir && !self.path.key().ends_with('/') {
            return Err(Error::is_a_folder());
        }
        let (checksum, has_tags) = (parse_md5(&response).map(Checksum::Md5), has_tags(&response));
        Ok(Download {
            checksum,
            has_tags,
            parallel: true,
            ..Download::new(stat, http::body(response))
        })
    }
}
