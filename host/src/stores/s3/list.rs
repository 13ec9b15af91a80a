//! Listing objects and versions.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use aws_sdk_s3::config::interceptors::AfterDeserializationInterceptorContextRef;
use aws_sdk_s3::config::{ConfigBag, Intercept, RuntimeComponents};
use aws_sdk_s3::error::BoxError;
use aws_sdk_s3::primitives::DateTime;
use aws_sdk_s3::types::{CommonPrefix, EncodingType};
use percent_encoding::percent_decode_str;

use super::bucket::Bucket;
use super::read;
use crate::backend::{Effort, Page, PageRequest};
use crate::error::{Error, Result};
use crate::path::BlobPath;
use crate::stores::cloud::replies;
use crate::values::Entry;

/// Decodes a listed key. Keys are asked for percent-encoded, as XML cannot carry every character.
/// Not every store obliges.
fn decode(text: Option<&str>, encoding: Option<&EncodingType>) -> Result<String> {
    let text = text.ok_or_else(|| replies::malformed("an entry has no key"))?;
    if encoding != Some(&EncodingType::Url) || !text.contains(['%', '+']) {
        return Ok(text.to_owned());
    }
    let decoded = percent_decode_str(&text.replace('+', " ")).decode_utf8().map(String::from);
    decoded.map_err(|_| replies::malformed("a key is not UTF-8"))
}

fn entry(
    beside: &BlobPath,
    key: String,
    size: Option<i64>,
    etag: Option<&str>,
    modified: Option<DateTime>,
    class: Option<&str>,
) -> Result<Entry> {
    let size = size.and_then(|size| size.try_into().ok()).or(key.ends_with('/').then_some(0));
    let size = size.ok_or_else(|| replies::malformed("an object has no size"))?;
    let entry =
        read::entry(beside, key, size, etag, modified.and_then(|time| time.try_into().ok()));
    let is_blob = !entry.is_dir && etag.is_some();
    Ok(Entry {
        storage_class: class
            .or(is_blob.then_some(read::STANDARD))
            .filter(|_| !entry.is_dir)
            .map(String::from),
        ..entry
    })
}

fn folders(
    beside: &BlobPath,
    prefixes: &[CommonPrefix],
    encoding: Option<&EncodingType>,
) -> Result<Vec<Entry>> {
    prefixes
        .iter()
        .map(|folder| Ok(Entry::new(beside, decode(folder.prefix(), encoding)?, 0)))
        .collect()
}

/// The token for the next page. A reply that says neither that it is the last nor where to go on
/// must not pass for the end.
fn next_token(is_truncated: Option<bool>, token: Option<String>) -> Result<Option<String>> {
    match (is_truncated, token.filter(|token| !token.is_empty())) {
        (Some(false), _) => Ok(None),
        (_, Some(token)) => Ok(Some(token)),
        (_, None) => Err(replies::malformed("the listing breaks off")),
    }
}

/// Records the order of versions and delete markers in a reply, with true for a marker. The SDK
/// separates them, and times are whole seconds, so nothing else tells their order.
#[derive(Clone, Debug, Default)]
struct ReplyOrder(Arc<OnceLock<Vec<bool>>>);

impl Intercept for ReplyOrder {
    fn name(&self) -> &'static str {
        "ReplyOrder"
    }

    fn read_after_deserialization(
        &self,
        context: &AfterDeserializationInterceptorContextRef<'_>,
        _: &RuntimeComponents,
        _: &mut ConfigBag,
    ) -> Result<(), BoxError> {
        let response = context.response();
        if response.status().is_success() {
            let tags = response.body().bytes().unwrap_or_default().split(|byte| *byte == b'<');
            let entries = tags
                .filter(|tag| tag.starts_with(b"Version>") || tag.starts_with(b"DeleteMarker>"));
            self.0.get_or_init(|| entries.map(|tag| tag.starts_with(b"D")).collect());
        }
        Ok(())
    }
}

impl Bucket {
    pub async fn list(&self, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        if let Some(folder) = &request.skip
            && let Some(page) = Box::pin(self.list_after(prefix, request, folder)).await
        {
            return Ok(page);
        }
        let page = self.cx.retry(Effort::Quick, |_| async {
            if request.versions {
                self.list_versions(prefix, request).await
            } else {
                self.list_objects(prefix, request, request.start_after.as_deref()).await
            }
        });
        page.await
    }

    /// The page that follows all of a folder. None where the store refuses or ignores a start key.
    async fn list_after(
        &self,
        prefix: &BlobPath,
        request: &PageRequest,
        folder: &str,
    ) -> Option<Page> {
        let after = format!("{folder}{}", char::MAX);
        let page = self.list_objects(prefix, request, Some(&after)).await.ok()?;
        // Some stores list folder by folder, and so give `a.txt` after all of `a/`.
        let follows = |key: &str| key > &*after || key.split('/').gt(after.split('/'));
        let is_later =
            |entry: &Entry| follows(entry.path.key()) && !entry.path.key().starts_with(folder);
        page.entries.iter().all(is_later).then_some(page)
    }

    async fn list_objects(
        &self,
        prefix: &BlobPath,
        request: &PageRequest,
        after: Option<&str>,
    ) -> Result<Page> {
        // A directory bucket lists whole folders only.
        let folder_end = prefix.key().rfind('/').map_or(0, |slash| slash + 1);
        let asked =
            if self.name.ends_with("--x-s3") { &prefix.key()[..folder_end] } else { prefix.key() };
        let listed = self.call_once(|s3| {
            let list = s3
                .list_objects_v2()
                .bucket(&self.name)
                .prefix(asked)
                .encoding_type(EncodingType::Url);
            list.set_delimiter(request.one_level.then(|| "/".into()))
                .set_max_keys(request.size.map(|size| size.min(1000) as i32))
                .set_continuation_token(request.token.clone().filter(|_| after.is_none()))
                .set_start_after(after.map(String::from))
                .send()
        });
        let output = listed.await?;
        let encoding = output.encoding_type();
        let mut entries = folders(prefix, output.common_prefixes(), encoding)?;
        for object in output.contents() {
            entries.push(entry(
                prefix,
                decode(object.key(), encoding)?,
                object.size,
                object.e_tag(),
                object.last_modified,
                object.storage_class().map(|class| class.as_str()),
            )?);
        }
        entries.retain(|entry| asked == prefix.key() || entry.path.key().starts_with(prefix.key()));
        let next = next_token(output.is_truncated, output.next_continuation_token)?;
        Ok(Page::as_listed(entries, next).sorted())
    }

    async fn list_versions(&self, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        let after = request
            .token
            .as_deref()
            .map(serde_json::from_str::<(String, Option<String>)>)
            .transpose();
        let (after_key, after_version) =
            after.map_err(|_| Error::invalid_input("that is not a listing's token"))?.unzip();
        let order = ReplyOrder::default();
        let listed = self.call_once(|s3| {
            let list = s3
                .list_object_versions()
                .bucket(&self.name)
                .prefix(prefix.key())
                .encoding_type(EncodingType::Url);
            list.set_delimiter(request.one_level.then(|| "/".into()))
                .set_max_keys(request.size.map(|size| size.min(1000) as i32))
                .set_key_marker(after_key.clone())
                .set_version_id_marker(after_version.clone().flatten())
                .customize()
                .interceptor(order.clone())
                .send()
        });
        let output = listed.await?;
        let encoding = output.encoding_type();
        let mut versions = output.versions().iter().map(|version| {
            let listed = entry(
                prefix,
                decode(version.key(), encoding)?,
                version.size,
                version.e_tag(),
                version.last_modified,
                version.storage_class().map(|class| class.as_str()),
            )?;
            Ok(Entry {
                version_id: version.version_id.clone(),
                is_latest: version.is_latest == Some(true),
                ..listed
            })
        });
        let mut markers = output.delete_markers().iter().map(|marker| {
            let listed = entry(
                prefix,
                decode(marker.key(), encoding)?,
                Some(0),
                None,
                marker.last_modified,
                None,
            )?;
            let is_latest = marker.is_latest == Some(true);
            Ok(Entry {
                version_id: marker.version_id.clone(),
                is_latest,
                is_delete_marker: true,
                ..listed
            })
        });
        let in_order = order.0.get().into_iter().flatten();
        let mut entries: Vec<Entry> = in_order
            .filter_map(|is_marker| if *is_marker { markers.next() } else { versions.next() })
            .collect::<Result<_>>()?;
        entries.extend(markers.chain(versions).collect::<Result<Vec<_>>>()?);
        entries.extend(folders(prefix, output.common_prefixes(), encoding)?);
        // For stores that give all versions first, and all markers after them.
        entries.sort_by_cached_key(|entry| {
            (entry.path.clone(), !entry.is_latest, Reverse(entry.last_modified))
        });

        let next_key =
            output.next_key_marker().map(|key| decode(Some(key), encoding)).transpose()?;
        let next_version = output.next_version_id_marker().filter(|id| !id.is_empty());
        let token = next_key
            .filter(|key| !key.is_empty())
            .map(|key| serde_json::json!([key, next_version]).to_string());
        Ok(Page::new(entries, next_token(output.is_truncated, token)?))
    }
}
