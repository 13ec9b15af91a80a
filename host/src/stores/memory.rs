//! A store in memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use md5::{Digest, Md5};

use crate::backend::{
    Backend, Body, Bytes, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest,
    Storage, WriteRequest, async_trait,
};
use crate::error::{Error, Result};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Entry, Pairs, Stat, Written};

/// A store for unit tests, with exact keys, metadata, tags and versions. Every bucket exists, and
/// keeps every version. Clones share their contents.
///
/// ```
/// use blob_path::backends::Memory;
/// use blob_path::{Client, Kind};
///
/// let client = Client::builder().backend(Kind::S3, Memory::default()).build()?;
/// # Ok::<(), blob_path::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Memory {
    /// The buckets, by the URI of each root, which leaves the region out.
    buckets: Arc<Mutex<BTreeMap<String, Bucket>>>,
    last_version: Arc<AtomicU64>,
}

#[derive(Debug, Default)]
struct Bucket {
    /// Each key's versions, oldest first, and never none.
    blobs: BTreeMap<String, Vec<Version>>,
    expiry: BTreeMap<String, u32>,
}

/// One version of a blob, or a delete marker.
#[derive(Debug)]
struct Version {
    id: u64,
    /// The bytes. None for a delete marker.
    content: Option<Bytes>,
    md5: String,
    modified: SystemTime,
    attributes: Attributes,
}

impl Version {
    fn entry(&self, beside: &BlobPath, key: &str) -> Entry {
        let md5 = self.content.as_ref().map(|_| self.md5.clone());
        Entry {
            last_modified: Some(self.modified),
            etag: md5.clone(),
            md5,
            version_id: Some(self.id.to_string()),
            is_delete_marker: self.content.is_none(),
            storage_class: self.attributes.storage.class.clone(),
            ..Entry::new(beside, key, self.content.as_ref().map_or(0, Bytes::len) as u64)
        }
    }

    fn stat(&self, path: &BlobPath) -> Stat {
        let Attributes { headers, metadata, storage, .. } = self.attributes.clone();
        storage.shown_in(Stat { headers, metadata, ..self.entry(path, path.key()).into() })
    }
}

impl Bucket {
    fn find(&mut self, key: &str, version: Option<&str>) -> Result<&mut Version> {
        let mut newest_first = self.blobs.get_mut(key).into_iter().flatten().rev();
        let found = newest_first.find(|found| version.is_none_or(|id| id == found.id.to_string()));
        found.filter(|found| found.content.is_some()).ok_or_else(Error::missing)
    }

    fn etag(&mut self, key: &str) -> Option<String> {
        self.find(key, None).ok().map(|latest| latest.md5.clone())
    }

    fn page(&self, prefix: &BlobPath, request: &PageRequest) -> Page {
        // A token is the version and the key that the last page ended on.
        let token = request.token.as_deref().and_then(|token| token.split_once(':'));
        let (last_id, last_key) = token.map_or((0, ""), |(id, key)| (id.parse().unwrap_or(0), key));
        let keys = self.blobs.range(last_key.max(prefix.key()).to_owned()..);
        let mut page = Page::default();
        let mut position = (last_id, last_key);
        for (key, versions) in keys.take_while(|(key, _)| key.starts_with(prefix.key())) {
            let slash = key[prefix.key().len()..].find('/').filter(|_| request.one_level);
            let listed = slash.map_or(key.as_str(), |slash| &key[..=prefix.key().len() + slash]);
            for (age, version) in versions.iter().rev().enumerate() {
                let id = if slash.is_some() || !request.versions { 0 } else { version.id };
                let is_shown = request.versions || (age == 0 && version.content.is_some());
                if !is_shown || (listed == position.1 && id >= position.0) {
                    continue;
                }
                if page.entries.len() >= request.size.unwrap_or(1000) as usize {
                    page.next = Some(format!("{}:{}", position.0, position.1));
                    return page;
                }
                position = (id, listed);
                page.entries.push(match slash {
                    Some(_) => Entry::new(prefix, listed, 0),
                    None => Entry { is_latest: age == 0, ..version.entry(prefix, key) },
                });
            }
        }
        page
    }
}

impl Memory {
    fn in_bucket<T>(
        &self,
        path: &BlobPath,
        work: impl FnOnce(&mut Bucket) -> Result<T>,
    ) -> Result<T> {
        let root = path.root().to_string();
        work(self.buckets.lock().unwrap_or_else(PoisonError::into_inner).entry(root).or_default())
    }

    fn add(
        &self,
        bucket: &mut Bucket,
        path: &BlobPath,
        content: Option<Bytes>,
        attributes: Attributes,
    ) -> Written {
        let id = self.last_version.fetch_add(1, Ordering::Relaxed) + 1;
        let md5 = hex::encode(Md5::digest(content.as_deref().unwrap_or_default()));
        let version = Version { id, content, md5, modified: SystemTime::now(), attributes };
        let written = version.entry(path, path.key()).into();
        bucket.blobs.entry(path.key().to_owned()).or_default().push(version);
        written
    }
}

#[async_trait]
impl Backend for Memory {
    fn capabilities(&self) -> Capabilities {
        Capabilities::METADATA
            | Capabilities::TAGS
            | Capabilities::VERSIONS
            | Capabilities::VERSION_EXPIRY
    }

    async fn stat(&self, _: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        if path.is_root() {
            return Ok(Entry::new(path, "", 0).into());
        }
        self.in_bucket(path, |bucket| Ok(bucket.find(path.key(), version)?.stat(path)))
    }

    async fn list(&self, _: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.in_bucket(prefix, |bucket| Ok(bucket.page(prefix, request)))
    }

    async fn read(&self, _: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.in_bucket(path, |bucket| {
            let found = bucket.find(path.key(), request.version_id.as_deref())?;
            let content = found.content.clone().unwrap_or_default();
            let download = Download::from_bytes(found.stat(path), &content, request)?;
            Ok(Download { has_tags: !found.attributes.tags.is_empty(), ..download })
        })
    }

    async fn write(
        &self,
        _: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        let content = body.bytes().await?;
        self.in_bucket(path, |bucket| {
            request.condition.check(bucket.etag(path.key()).as_deref())?;
            Ok(self.add(bucket, path, Some(content), request.attributes.clone()))
        })
    }

    async fn delete(&self, _: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.in_bucket(path, |bucket| {
            if let Some(id) = &request.version_id {
                let mut versions = bucket.blobs.remove(path.key()).unwrap_or_default();
                versions.retain(|version| version.id.to_string() != *id);
                bucket.blobs.extend((!versions.is_empty()).then(|| (path.key().into(), versions)));
            } else if let Some(etag) = bucket.etag(path.key()) {
                request.check(&etag)?;
                self.add(bucket, path, None, Attributes::default());
            }
            Ok(())
        })
    }

    async fn tags(&self, _: &Context, path: &BlobPath, version: Option<&str>) -> Result<Pairs> {
        self.in_bucket(path, |bucket| Ok(bucket.find(path.key(), version)?.attributes.tags.clone()))
    }

    async fn set_tags(
        &self,
        _: &Context,
        path: &BlobPath,
        version: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        self.in_bucket(path, |bucket| {
            bucket.find(path.key(), version).map(|found| found.attributes.tags.clone_from(tags))
        })
    }

    async fn version_expiry(&self, _: &Context, folder: &BlobPath) -> Result<Option<u32>> {
        self.in_bucket(folder, |bucket| Ok(bucket.expiry.get(folder.key()).copied()))
    }

    async fn set_version_expiry(
        &self,
        _: &Context,
        folder: &BlobPath,
        days: Option<u32>,
    ) -> Result<()> {
        self.in_bucket(folder, |bucket| {
            bucket.expiry.remove(folder.key());
            bucket.expiry.extend(days.map(|days| (folder.key().to_owned(), days)));
            Ok(())
        })
    }

    async fn endpoint(&self, _: &Context, _: &BlobPath) -> Result<String> {
        Ok(format!("memory {} {:p}", std::process::id(), self.buckets))
    }

    fn check_storage(&self, _: &Storage) -> Result<()> {
        Ok(())
    }

    async fn acl(&self, _: &Context, path: &BlobPath) -> Result<String> {
        let acl =
            |bucket: &mut Bucket| Ok(bucket.find(path.key(), None)?.attributes.storage.acl.clone());
        Ok(self.in_bucket(path, acl)?.unwrap_or_else(|| "private".into()))
    }
}
