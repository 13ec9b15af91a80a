//! Listing blobs and versions.

use bytes::Bytes;
use percent_encoding::percent_decode_str;

use super::blob::{Blob, header};
use super::folders::GivenFolders;
use super::read::{BLOCK_BLOB, FOLDER_FLAG};
use super::session::Method;
use super::xml::{self, Element};
use crate::backend::{Effort, Page, PageRequest};
use crate::error::Result;
use crate::stores::cloud::{self, from_base64, http, replies};
use crate::values::{Entry, unquote_etag};

const DEFAULT_PAGE_SIZE: u32 = 1000;
const MAX_PAGE_SIZE: u32 = 5000;
/// The first version of the service that has `startFrom`.
const START_FROM_VERSION: &str = "2026-02-06";
/// How many timeouts a page may take. The service allows itself 30 seconds.
const PAGE_TIMEOUTS: u32 = 3;

impl Blob {
    pub async fn list(&self, request: &PageRequest) -> Result<Page> {
        cloud::versions::newest_first(request, |token| self.page(request, token)).await
    }

    async fn page(&self, request: &PageRequest, token: Option<String>) -> Result<Page> {
        let size =
            request.size.map_or(DEFAULT_PAGE_SIZE, |size| size.min(MAX_PAGE_SIZE)).to_string();
        let include = if request.versions { "metadata,versions" } else { "metadata" };
        let mut query = vec![
            ("restype", "container"),
            ("comp", "list"),
            ("include", include),
            ("maxresults", &size),
        ];
        query.extend(Some(("prefix", self.path.key())).filter(|(_, prefix)| !prefix.is_empty()));
        query.extend(request.one_level.then_some(("delimiter", "/")));
        let (marker, given) = token.as_deref().map(GivenFolders::from_token).unzip();
        query.extend(marker.map(|marker| ("marker", marker)));
        let mut headers = Vec::new();
        if let Some(start) = request.start_after.as_deref().filter(|_| token.is_none()) {
            query.push(("startFrom", start));
            headers.push(header("x-ms-version", START_FROM_VERSION));
        }
        let patient = self.cx.with_longer_timeout(PAGE_TIMEOUTS);
        let reply = patient.retry(Effort::Quick, |_| async {
            let response = self.send_once(Method::Get, &query, &headers, Bytes::new()).await?;
            xml::parse(&http::bytes(response).await?, "EnumerationResults")
        });
        let probe = || Box::pin(self.send(Method::Head, &[("restype", "container")], &[]));
        let reply = self.cx.unless_server_is_dead(reply, || true, probe).await?;
        let items = reply.child("Blobs").into_iter().flat_map(|blobs| &blobs.children);
        let entries = items.clone().map(|item| self.entry(item)).collect::<Result<Vec<_>>>()?;
        let mut page = Page::as_listed(entries, reply.text_of("NextMarker").map(String::from));
        if !request.versions || request.one_level {
            let last_name = items.filter_map(|item| item.text_of("Name")).max();
            given.unwrap_or_default().apply(&mut page, last_name);
        }
        Ok(if request.one_level { page.sorted() } else { page })
    }

    fn entry(&self, item: &Element) -> Result<Entry> {
        let name = item.child("Name").ok_or_else(|| replies::malformed("an entry has no name"))?;
        let mut key = match name.is_encoded {
            true => percent_decode_str(&name.text)
                .decode_utf8()
                .map_err(replies::malformed)?
                .into_owned(),
            false => name.text.clone(),
        };
        if item.name == "BlobPrefix" {
            return Ok(Entry::new(&self.path, key, 0));
        }
        let property = |name| item.child("Properties")?.text_of(name);
        let flag = item.child("Metadata").and_then(|metadata| metadata.text_of(FOLDER_FLAG));
        if flag.is_some_and(|flag| flag.eq_ignore_ascii_case("true")) && !key.ends_with('/') {
            key.push('/');
        }
        let size = property("Content-Length").and_then(|size| size.parse().ok());
        let md5 = property("Content-MD5")
            .filter(|_| property("BlobType").is_none_or(|it| it == BLOCK_BLOB));
        let version_id = item.text_of("VersionId").map(String::from);
        Ok(Entry {
            last_modified: property("Last-Modified").and_then(crate::time::parse_http_date),
            etag: property("Etag").map(unquote_etag),
            md5: md5.and_then(from_base64::<16>).map(hex::encode),
            storage_class: property("AccessTier").filter(|_| !key.ends_with('/')).map(String::from),
            is_latest: version_id.is_none() || item.text_of("IsCurrentVersion") == Some("true"),
            version_id,
            ..Entry::new(
                &self.path,
                key,
                size.ok_or_else(|| replies::malformed("a blob has no size"))?,
            )
        })
    }
}
