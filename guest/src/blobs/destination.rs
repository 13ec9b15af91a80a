//! Where the files of a tree may land: not in a source, not on each other, and not on a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use xxhash_rust::xxh3::xxh3_64;

use super::batch::Batch;
use super::existing_keys::ExistingKeys;
use super::folders::folders_of;
use super::settings::LinkPolicy;
use super::wit::{Entry, FileType, Location, Operation, Settings, Traits};
use crate::{Error, ErrorKind, Result, key};

/// The sources of one operation, and the destination names that each has taken. Links in names are
/// resolved, so that one file cannot have two.
#[derive(Default)]
pub struct Claims {
    sources: BTreeSet<String>,
    /// The source of each name, by the name's hash.
    names: BTreeMap<u64, u32>,
    /// Whether sources can collide with each other or with the destination.
    pub may_collide: bool,
    pub current_source: u32,
}

impl Claims {
    /// Registers a source, so that nothing is written over it or into it.
    pub fn protect(&mut self, source: &Location) -> Result<()> {
        self.sources.extend(source.name_at_destination()?);
        Ok(())
    }

    /// Claims a key that has arrived in this folder already, and the folders on the way to it.
    pub fn record(&mut self, folder: &str, relative: &str) {
        for name in folders_of(relative).chain(["", relative]).filter(|_| self.may_collide) {
            self.names.insert(xxh3_64([folder, name].concat().as_bytes()), self.current_source);
        }
    }

    fn owner(&self, name: &str) -> Option<u32> {
        self.names.get(&xxh3_64(name.as_bytes())).copied()
    }

    pub fn check_is_no_source(&self, name: &str) -> Result<()> {
        if folders_of(name).chain([name]).any(|part| self.sources.contains(part)) {
            let message = "it would land inside the source, on a file that may not be read yet";
            return Err(Error::invalid_path(message));
        }
        Ok(())
    }

    /// Claims a name for the current source, or fails if it is taken. Folders merge, and one
    /// source's `p` and `p/f` may both arrive, as a bucket can hold both.
    fn claim(&mut self, name: &str) -> Result<()> {
        let is_dir = key::is_dir(name);
        let other_form = if is_dir { key::to_file(name).into() } else { key::to_dir(name) };
        let rival = self.owner(&other_form).filter(|source| *source != self.current_source);
        match rival.or_else(|| self.owner(name).filter(|_| !is_dir)) {
            Some(source) if source == self.current_source => {
                let message = "it already exists: a link gives another file the same name";
                Err(Error::new(ErrorKind::AlreadyExists, message))
            }
            Some(_) => {
                let message = "it already exists: another source has the same name";
                Err(Error::new(ErrorKind::AlreadyExists, message)
                    .hint("--keep-names puts each folder under its own name"))
            }
            None => {
                self.names.entry(xxh3_64(name.as_bytes())).or_insert(self.current_source);
                Ok(())
            }
        }
    }
}

/// Refuses a new blob that has a folder's name. A bucket would accept it, and the name would then
/// no longer mean the folder.
pub fn check_hides_no_folder(existing_keys: &mut ExistingKeys, relative: &str) -> Result<()> {
    if existing_keys.contains(&key::to_dir(relative))? && !existing_keys.contains(relative)? {
        return Err(Error::new(ErrorKind::IsAFolder, "is a folder")
            .hint("end the destination with a slash to put a file in it"));
    }
    Ok(())
}

#[derive(Clone)]
struct Folder {
    real_name: Rc<str>,
    /// Whether it was missing, so that nothing in it needs a look.
    is_new: bool,
}

/// The folder that one source's files go to.
pub struct Destination {
    root: Location,
    /// The folder whose contents arrive. None for a single file.
    source: Option<Location>,
    on_disk: bool,
    between_disks: bool,
    moves: bool,
    /// Whether no blob may take a folder's name, or the reverse.
    guards_folders: bool,
    pub skips_existing: bool,
    /// Whether so many files come that the folders on their way are worth a look.
    is_listed: bool,
    links: LinkPolicy,
    existing_keys: ExistingKeys,
    folders: BTreeMap<String, Result<Folder>>,
    /// Whether two files could collide, so that each name must be claimed. If None, it is decided
    /// when the root is opened.
    pub claims_names: Option<bool>,
}

impl Destination {
    pub fn new(
        root: &Location,
        source: Option<&Location>,
        moves: bool,
        settings: &Settings,
    ) -> Self {
        let on_disk = root.has_traits(Traits::DISK);
        Self {
            root: root.clone(),
            source: source.cloned(),
            on_disk,
            between_disks: on_disk && source.is_some_and(|source| source.has_traits(Traits::DISK)),
            moves,
            guards_folders: moves && !on_disk,
            skips_existing: settings.skip_existing,
            is_listed: source.is_some(),
            links: settings.links(),
            existing_keys: if source.is_some() {
                ExistingKeys::new(root)
            } else {
                ExistingKeys::unlisted(root)
            },
            folders: BTreeMap::new(),
            claims_names: None,
        }
    }

    /// Has it list the root, which for many files costs less than a look for each.
    pub fn listed(self) -> Self {
        Self { existing_keys: ExistingKeys::new(&self.root), is_listed: true, ..self }
    }

    /// Queues one file or folder, unless it is to be skipped or may not land.
    pub fn send(
        &mut self,
        (batch, claims): (&mut Batch, &mut Claims),
        operation: Operation,
        entry: Entry,
        relative: String,
        reason: &str,
    ) {
        let admitted = self.admit(batch, claims, &relative);
        // A single file's batch has the whole target as its destination.
        let in_batch = if self.source.is_some() { relative } else { String::new() };
        match admitted {
            Ok(true) => batch.send(operation, entry, in_batch, reason),
            Ok(false) => batch.skip(in_batch),
            Err(error) => batch.fail_entry(entry, in_batch, error),
        }
    }

    /// Claims a name, and readies the folders above it. False for a file that is to be skipped.
    pub fn admit(&mut self, batch: &Batch, claims: &mut Claims, relative: &str) -> Result<bool> {
        if !(self.on_disk || self.guards_folders || self.skips_existing || claims.may_collide) {
            return Ok(true);
        }
        let parent = folders_of(relative).next_back().unwrap_or_default();
        // Nothing is made for a key that cannot exist there.
        self.root.below(relative).check()?;
        let folder = self.folder(batch, claims, parent)?;
        if parent == relative {
            return Ok(true);
        }
        let name = [&folder.real_name, &relative[parent.len()..]].concat();
        if claims.may_collide {
            claims.check_is_no_source(&name)?;
        }
        if self.claims_names == Some(true) {
            claims.claim(&name)?;
        }
        if !folder.is_new && self.skips_existing && self.has_file(relative)? {
            return Ok(false);
        }
        if !folder.is_new && self.guards_folders && claims.owner(&key::to_dir(&name)).is_none() {
            check_hides_no_folder(&mut self.existing_keys, relative)?;
        }
        Ok(true)
    }

    fn has_file(&mut self, relative: &str) -> Result<bool> {
        if self.on_disk {
            return Ok(self
                .root
                .below(relative)
                .file_type()
                .is_some_and(|it| it != FileType::Folder));
        }
        self.existing_keys.contains(relative)
    }

    /// The folder at `relative`. It and those above it are opened once each, the topmost first.
    fn folder(&mut self, batch: &Batch, claims: &mut Claims, relative: &str) -> Result<Folder> {
        if let Some(known) = self.folders.get(relative) {
            return known.clone();
        }
        let mut parent = None;
        for step in [""].into_iter().chain(folders_of(relative)) {
            if !self.folders.contains_key(step) {
                let opened = self.open(batch, claims, step, parent.as_ref());
                self.folders.insert(step.to_owned(), opened);
            }
            parent = Some(self.folders[step].clone()?);
        }
        self.folders[relative].clone()
    }

    fn open(
        &mut self,
        batch: &Batch,
        claims: &mut Claims,
        relative: &str,
        parent: Option<&Folder>,
    ) -> Result<Folder> {
        let path = self.root.below(relative);
        let mut real_name = match parent {
            Some(parent) => [&parent.real_name, key::name(relative), "/"].concat(),
            None => path.real_name()?,
        };
        let is_new = if parent.is_some_and(|parent| parent.is_new) {
            true
        } else if self.on_disk {
            let found = path.file_type();
            if parent.is_some() && found.is_some_and(FileType::is_link) {
                // The link may be one that an earlier source has just put there.
                if claims.may_collide {
                    claims.claim(&real_name)?;
                }
                real_name = self.follow(&path, found)?;
            }
            found.is_none() && !path.key.is_empty()
        } else {
            self.is_new_in_bucket(claims, &path, relative, &real_name)?
        };
        let can_meet = !is_new && (self.on_disk || self.guards_folders);
        claims.check_is_no_source(&real_name)?;
        if *self.claims_names.get_or_insert(claims.may_collide || can_meet) {
            claims.claim(&real_name)?;
        }
        if let Some(source) = self.source.as_ref().filter(|_| self.between_disks) {
            batch.jobs.queue.open_folder(&source.below(relative).key, &path.key, self.moves)?;
        }
        Ok(Folder { real_name: real_name.into(), is_new })
    }

    /// The real name of a link that stands where the source has a folder.
    fn follow(&self, link: &Location, found: Option<FileType>) -> Result<String> {
        let problem = match (found, self.links) {
            (Some(FileType::LinkToFolder), LinkPolicy::Skip) => "and links are skipped",
            (Some(FileType::LinkToFolder), _) => return link.real_name(),
            _ => "and leads to no folder that can be reached",
        };
        let message = format!("{} is a link, {problem}", key::to_file(&link.display()));
        Err(Error::new(ErrorKind::NotAFolder, message))
    }

    fn is_new_in_bucket(
        &mut self,
        claims: &Claims,
        folder: &Location,
        relative: &str,
        real_name: &str,
    ) -> Result<bool> {
        let looks = self.is_listed && (self.guards_folders || self.skips_existing);
        if !looks || self.existing_keys.contains(relative)? {
            return Ok(false);
        }
        let may_hide = self.guards_folders && claims.owner(key::to_file(real_name)).is_none();
        let is_blob = match relative {
            _ if !may_hide || folder.key.is_empty() => false,
            "" => {
                ExistingKeys::unlisted(&folder.parent_folder()).contains(key::name(&folder.key))?
            }
            _ => self.existing_keys.contains(key::to_file(relative))?,
        };
        if is_blob {
            let message = format!("{} is a file, not a folder", key::to_file(real_name));
            return Err(Error::new(ErrorKind::NotAFolder, message));
        }
        Ok(true)
    }
}
