//! One instance's tree, and looking up a name in it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::sync::Arc;
use std::time::SystemTime;

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use super::failure::{Failure, Outcome};
use super::files::{File, FileId};
use super::mounts::{self, Location, Mounts};
use super::scratch::Scratch;
use super::status::{Status, StatusCache};
use super::stored::Readers;
use crate::client::Client;
use crate::engine::wit::Place;
use crate::error::{Error, ErrorKind};
use crate::grants::Access;
use crate::plugin::Limits;
use crate::values::Condition;

/// The most names that are held here and in no store.
const MAX_OWN_NAMES: usize = 32_768;

/// A name that the tree knows better than any store.
#[derive(Clone, Copy, PartialEq)]
pub enum Own {
    /// A file that is open, or in the scratch folder.
    File(FileId),
    /// A folder that the program has made, and that has had no blob yet.
    NewFolder,
    /// A folder that stays for the rest of the run, though it may hold no blob any more.
    Folder,
}

pub struct Tree {
    pub mounts: Mounts,
    pub client: Client,
    pub readers: Readers,
    pub scratch: Scratch,
    pub own: BTreeMap<Arc<str>, Own>,
    pub files: HashMap<FileId, File>,
    pub last_id: FileId,
    pub statuses: StatusCache,
    /// What the program has seen at a name, which a commit must still find there.
    pub expected: HashMap<String, Condition>,
    /// The ETag of each journal that this run has stored, and not removed.
    pub journals: HashMap<String, String>,
}

impl Tree {
    pub fn new(client: &Client, mounts: Mounts, limits: &Limits, scratch: u64) -> Self {
        Self {
            mounts,
            client: client.clone(),
            readers: Readers::new(client, limits),
            scratch: Scratch::new(scratch),
            own: BTreeMap::new(),
            files: HashMap::new(),
            last_id: 0,
            statuses: StatusCache::default(),
            expected: HashMap::new(),
            journals: HashMap::new(),
        }
    }

    /// The own names at any depth in a folder.
    pub fn own_in<'a>(&'a self, folder: &'a str) -> impl Iterator<Item = (&'a Arc<str>, Own)> {
        let first = format!("{folder}/");
        let names = self.own.range::<str, _>((Bound::Included(&*first), Bound::Unbounded));
        let inside = names.take_while(move |(name, _)| mounts::below(name, folder).is_some());
        inside.map(|(name, own)| (name, *own))
    }

    /// Follows a program's text from a folder.
    pub async fn resolve(&mut self, folder: &str, text: &str) -> Outcome<Place> {
        let place = mounts::resolve(folder, text)?;
        for passed in &place.passed {
            self.check_is_folder(passed).await?;
        }
        Ok(place)
    }

    /// What is at a name, if that takes no request.
    pub fn known(&self, name: &str, location: &Location) -> Option<Option<Status>> {
        match self.own.get(name) {
            Some(Own::File(id)) => Some(self.files.get(id).map(File::status)),
            Some(_) => Some(Some(Status::FOLDER)),
            None if self.mounts.is_fixed(name) => Some(Some(Status::FOLDER)),
            None if location.path.is_none() => Some(None),
            None => self.statuses.get(mounts::parent(name), name),
        }
    }

    pub async fn look_up(&mut self, name: &str) -> Outcome<Option<Status>> {
        let location = self.mounts.locate(name)?;
        let (None, Some(path)) = (self.known(name, &location), &location.path) else {
            return Ok(self.known(name, &location).flatten());
        };
        let status = match Box::pin(self.client.stat(path)).await {
            Ok(stat) => Some(Status::of(&stat)),
            Err(error) if is_absence(&error) => None,
            Err(error) => return Err(error.into()),
        };
        self.remember(name, status);
        Ok(status)
    }

    pub fn remember(&mut self, name: &str, status: Option<Status>) {
        self.statuses.put(name, status);
        let parent = mounts::parent(name);
        if status.is_some() && self.statuses.get(mounts::parent(parent), parent).flatten().is_none()
        {
            self.statuses.put(parent, Some(Status::FOLDER));
        }
    }

    /// Why a name is missing: a disk tells a file that stands where a folder should from nothing at all.
    pub async fn why_missing(&mut self, name: &str) -> Failure {
        for folder in mounts::ancestors(name) {
            match self.look_up(folder).await {
                Ok(None) => {}
                Ok(Some(status)) if !status.is_folder => return ErrorCode::NotDirectory.into(),
                _ => break,
            }
        }
        ErrorCode::NoEntry.into()
    }

    /// What is at a place, which must exist.
    pub async fn status(&mut self, place: &Place) -> Outcome<Status> {
        match self.look_up(&place.name).await? {
            Some(status) if place.is_folder && !status.is_folder => {
                Err(ErrorCode::NotDirectory.into())
            }
            Some(status) => Ok(status),
            None => Err(self.why_missing(&place.name).await),
        }
    }

    pub async fn check_is_folder(&mut self, name: &str) -> Outcome<()> {
        let place = Place { name: name.into(), is_folder: true, passed: Vec::new() };
        self.status(&place).await.map(drop)
    }

    /// Fails unless a name may be made, changed or removed.
    pub fn check_writable(&self, location: &Location, access: Access) -> Outcome<()> {
        if location.is_writable
            && location.path.as_ref().is_none_or(|it| !self.client.is_read_only(it))
        {
            return Ok(());
        }
        if let Some((path, mount)) = location.path.as_ref().zip(self.mounts.describe(location)) {
            let hint = match location.is_writable {
                true => "another mount shows this blob as read-only".into(),
                false => format!("--mount-rw {mount} would permit it"),
            };
            let refusal = Error::new(ErrorKind::PermissionDenied, "the mount is read-only");
            self.client.tell_denial(access, path, &refusal.with_path(path).with_hint(hint));
        }
        Err(ErrorCode::ReadOnly.into())
    }

    /// Fails unless a name that is missing can be made.
    pub async fn check_can_make(&mut self, name: &str, location: &Location) -> Outcome<()> {
        match self.check_is_folder(mounts::parent(name)).await {
            // A role that may only write cannot tell.
            Err(Failure::Store(error)) if error.is(ErrorKind::PermissionDenied) => {}
            checked => checked?,
        }
        self.check_writable(location, Access::Write)?;
        if self.own.len() < MAX_OWN_NAMES {
            Ok(())
        } else {
            Err(ErrorCode::InsufficientSpace.into())
        }
    }

    /// Keeps the folders of a blob that has come or gone for the rest of the run.
    pub fn keep_folders_of(&mut self, name: &str, has_gone: bool) {
        for folder in mounts::ancestors(name).take_while(|folder| !self.mounts.is_fixed(folder)) {
            let has_room = self.own.len() < MAX_OWN_NAMES;
            match self.own.get_mut(folder) {
                Some(own @ Own::NewFolder) => *own = Own::Folder,
                None if has_gone && has_room => drop(self.own.insert(folder.into(), Own::Folder)),
                _ => {}
            }
        }
    }

    /// Sets a time for the rest of the run. No store keeps it.
    pub async fn set_modified(&mut self, place: &Place, time: Option<SystemTime>) -> Outcome<()> {
        let status = self.status(place).await?;
        self.check_writable(&self.mounts.locate(&place.name)?, Access::Write)?;
        let modified = time.or(status.modified);
        match self.own.get(&*place.name) {
            Some(Own::File(id)) => self.file(*id)?.modified = modified,
            _ => self.statuses.put(&place.name, Some(Status { modified, ..status })),
        }
        Ok(())
    }
}

/// Whether an error says that no blob has a name, or that none can have it. A missing bucket is more
/// likely a mistyped mount, and is reported.
pub fn is_absence(error: &Error) -> bool {
    let is_missing_bucket = matches!(error.code(), Some("NoSuchBucket" | "ContainerNotFound"));
    (error.is(ErrorKind::DoesNotExist) && !is_missing_bucket)
        || matches!(error.kind(), ErrorKind::NotAFolder | ErrorKind::InvalidPath)
}
