//! Files on disk: local-relative paths, OS paths and the stand-in.

mod place;
pub mod preserve;
mod read;
mod remove;
pub mod rename;
mod sidecar;
mod stand_in;
mod temporary;
mod walk;
mod write;

use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::utf8_percent_encode;

pub use self::place::Place;
pub use self::stand_in::StandIn;
use super::ESCAPED_IN_PATHS;
use crate::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, Storage,
    WriteRequest, async_trait,
};
use crate::engine::rules;
use crate::error::{Error, Result};
use crate::os::lock::lock_folder;
use crate::os::threads::{blocking, blocking_if_slow};
use crate::os::{names, real_path, user_dirs};
use crate::path::BlobPath;
use crate::values::{Attributes, Capabilities, Condition, Entry, Method, Pairs, Stat, Written};

const BASE_DIR: &str = "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR";
const BASE_URL: &str = "IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_URL";

/// The back end for files.
#[derive(Clone, Debug)]
pub enum Disk {
    /// Keys are absolute paths, reached with the process's own authority.
    Os,
    /// Keys lie under the root that an implicit variable names.
    Local,
    /// Each bucket is a folder under this one.
    StandIn(StandIn),
}

impl Disk {
    pub fn place(&self, cx: &Context, path: &BlobPath) -> Result<Place> {
        match self {
            Self::Os => Place::new(path, None, None),
            Self::Local => {
                let root = user_dirs::expand_home(&cx.required_variable(BASE_DIR)?);
                Place::new(path, Some(root), None)
            }
            Self::StandIn(stand_in) => stand_in::place(stand_in.folder(), path),
        }
    }

    fn check_stands_in(&self, wanted: &str) -> Result<()> {
        if let Self::StandIn(_) = self { Ok(()) } else { Err(Error::unsupported(wanted)) }
    }

    /// Does work at a path's place, on a blocking thread.
    pub async fn at<T: Send + 'static>(
        &self,
        cx: &Context,
        path: &BlobPath,
        work: impl FnOnce(Place) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let place = self.place(cx, path)?;
        blocking(move || work(place)).await
    }
}

#[async_trait]
impl Backend for Disk {
    fn capabilities(&self) -> Capabilities {
        Capabilities::REAL_FOLDERS
            | match self {
                Self::Os => Capabilities::empty(),
                Self::Local => Capabilities::PRESIGN_GET,
                Self::StandIn(_) => {
                    Capabilities::PRESIGN_GET | Capabilities::METADATA | Capabilities::TAGS
                }
            }
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, _: Option<&str>) -> Result<Stat> {
        self.at(cx, path, |place| read::stat(&place)).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        // What follows the last slash only begins a name, and so may be one that no file can have.
        let start = place::split(prefix.key()).1;
        let mut place = match rules::name_refusal(start) {
            Some(_) => self.place(cx, &prefix.at(place::split(prefix.key()).0))?,
            None => self.place(cx, prefix)?,
        };
        place.path = prefix.clone();
        let request = request.clone();
        blocking(move || walk::page(place, &request)).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        let (place, request) = (self.place(cx, path)?, request.clone());
        blocking_if_slow(move || read::open(&place, &request)).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        write::write(cx, self.place(cx, path)?, body, request.clone()).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        let request = request.clone();
        self.at(cx, path, move |place| remove::remove(&place, &request)).await
    }

    async fn make_dir(&self, cx: &Context, folder: &BlobPath) -> Result<()> {
        self.at(cx, folder, |place| {
            place.make_folder(place.key())?;
            place.sidecars.as_ref().map_or(Ok(()), |sidecars| sidecars.mark(place.key()))
        })
        .await
    }

    async fn tags(&self, cx: &Context, path: &BlobPath, _: Option<&str>) -> Result<Pairs> {
        self.at(cx, path, |place| read::stat(&place).and_then(|_| Ok(place.attributes()?.tags)))
            .await
    }

    async fn set_tags(
        &self,
        cx: &Context,
        path: &BlobPath,
        _: Option<&str>,
        tags: &Pairs,
    ) -> Result<()> {
        let tags = tags.clone();
        self.at(cx, path, move |place| {
            read::stat(&place)?;
            place.set_attributes(&Attributes { tags, ..place.attributes()? })
        })
        .await
    }

    async fn set_attributes(
        &self,
        cx: &Context,
        blob: &Stat,
        attributes: &Attributes,
    ) -> Result<Option<Written>> {
        let (etag, attributes) = (blob.etag.clone().unwrap_or_default(), attributes.clone());
        self.at(cx, &blob.path, move |place| {
            let _lock = lock_folder(&place.open_folder(place.folder_and_name().0)?, true)?;
            let now = read::stat(&place)?.entry;
            Condition::IfMatch(etag).check(now.etag.as_deref())?;
            let Attributes { tags, storage, .. } = place.attributes()?;
            place.set_attributes(&Attributes { tags, storage, ..attributes })?;
            Ok(Some(now.into()))
        })
        .await
    }

    async fn presign(
        &self,
        cx: &Context,
        path: &BlobPath,
        _: Method,
        _: Duration,
    ) -> Result<String> {
        let (base, path) = match self {
            Self::Local => (cx.required_variable(BASE_URL)?, format!("/{}", path.key())),
            _ => {
                let file = real_path(&self.place(cx, path)?.os_path());
                let (volume, key) = names::to_key(&file.to_string_lossy())?;
                ("file://".into(), volume.iter().chain([&key]).flat_map(|it| ["/", it]).collect())
            }
        };
        let base = if base.ends_with("://") { &base } else { base.trim_end_matches('/') };
        Ok(format!("{base}{}", utf8_percent_encode(&path, ESCAPED_IN_PATHS)))
    }

    fn os_path(&self, cx: &Context, path: &BlobPath) -> Result<Option<PathBuf>> {
        Ok(Some(self.place(cx, path)?.os_path()))
    }

    async fn clear_leftovers(
        &self,
        cx: &Context,
        destination: &BlobPath,
        _: &[String],
    ) -> Result<()> {
        self.at(cx, destination, |place| remove::clear_temporary_files(&place)).await
    }

    fn check_storage(&self, _: &Storage) -> Result<()> {
        self.check_stands_in("storage classes, encryption or ACLs")
    }

    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        self.check_stands_in("ACLs")?;
        self.at(cx, path, stand_in::acl).await
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        self.check_stands_in("listing buckets")?;
        let any = beside.clone();
        self.at(cx, beside, move |root| stand_in::buckets(&root.os_path(), &any)).await
    }
}
