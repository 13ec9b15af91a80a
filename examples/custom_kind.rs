//! A storage kind of one's own, added through the public API: `cargo run --example custom-kind`.
//!
//! `shelf://name/key` keeps blobs in a sorted map. Five methods give it parsing, records, globs,
//! trees, sync, grants and plugins, and `cargo test --example custom-kind` runs the conformance suite.

use std::collections::BTreeMap;
use std::time::SystemTime;

use blob_path::backend::*;
use blob_path::{
    BlobPath, Capabilities, Client, ClientBuilder, Entry, Error, ErrorKind, Field, Kind, Result,
    StandIn, Stat, SyncOptions, Written,
};
use tokio::sync::Mutex;

const KIND: &str = "example-shelf";

#[derive(Default)]
struct Shelves(Mutex<BTreeMap<BlobPath, (Entry, Bytes)>>);

fn missing() -> Error {
    Error::new(ErrorKind::DoesNotExist, "is not on the shelf")
}

#[async_trait]
impl Backend for Shelves {
    fn capabilities(&self) -> Capabilities {
        Capabilities::empty()
    }

    async fn stat(&self, _: &Context, path: &BlobPath, _: Option<&str>) -> Result<Stat> {
        if path.is_root() {
            return Ok(Entry::new(path, "", 0).into());
        }
        Ok(self.0.lock().await.get(path).ok_or_else(missing)?.0.clone().into())
    }

    async fn list(&self, _: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        let blobs = self.0.lock().await;
        let inside = |path: &BlobPath| {
            path.fields() == prefix.fields() && path.key().starts_with(prefix.key())
        };
        let mut entries: Vec<Entry> = (blobs.range(prefix..).take_while(|(path, _)| inside(path)))
            .map(|(path, (entry, _))| match path.key()[prefix.key().len()..].find('/') {
                Some(slash) if request.one_level => {
                    Entry::new(path, &path.key()[..=prefix.key().len() + slash], 0)
                }
                _ => entry.clone(),
            })
            .filter(|entry| Some(entry.path.key()) > request.token.as_deref())
            .collect();
        entries.dedup();
        let rest = entries.split_off(entries.len().min(request.size.unwrap_or(1000) as usize));
        let next = entries.last().filter(|_| !rest.is_empty()).map(|last| last.path.key().into());
        Ok(Page::new(entries, next))
    }

    async fn read(&self, _: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        let (entry, content) = self.0.lock().await.get(path).ok_or_else(missing)?.clone();
        Download::from_bytes(entry.into(), &content, request)
    }

    async fn write(
        &self,
        _: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        let content = body.bytes().await?;
        let mut entry = Entry::new(path, path.key(), content.len() as u64);
        entry.etag = Some(format!("{:016x}", fastrand::u64(..)));
        entry.last_modified = Some(SystemTime::now());
        // One lock covers the check and the write, so that only one of two racing writers wins.
        let mut blobs = self.0.lock().await;
        request.condition.check(blobs.get(path).and_then(|(old, _)| old.etag.as_deref()))?;
        blobs.insert(path.clone(), (entry.clone(), content));
        Ok(entry.into())
    }

    async fn delete(&self, _: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        let mut blobs = self.0.lock().await;
        if let Some(etag) = blobs.get(path).and_then(|(entry, _)| entry.etag.as_deref()) {
            request.check(etag)?;
        }
        blobs.remove(path);
        Ok(())
    }
}

fn with_shelves() -> Result<ClientBuilder> {
    Kind::new(KIND, "shelf").field(Field::new("shelf")).register()?;
    Ok(Client::builder().backend(KIND, Shelves::default()))
}

#[tokio::main]
async fn main() -> Result<()> {
    let scratch = StandIn::temporary()?;
    let client = with_shelves()?.state_dir(scratch.folder().join("state")).build()?;
    let poem: BlobPath = "shelf://top/poems/short.txt".parse()?;
    client.write_text(&poem, "fleas").await?;
    println!("{poem} travels as {}", poem.serialise());

    let report =
        client.sync(poem.root(), scratch.folder().join("copy"), SyncOptions::default()).await?;
    println!("synced {} file of {} bytes to disk", report.copied, report.bytes);
    Ok(())
}

#[cfg(test)]
async fn subject() -> blob_path::conformance::Subject {
    blob_path::conformance::Subject::new(
        with_shelves().unwrap(),
        "shelf://top/test/".parse().unwrap(),
    )
}

#[cfg(test)]
blob_path::conformance_tests!(subject(); blobs, create_only, if_match, races, attributes, listing, trees, odd_keys, versions);
