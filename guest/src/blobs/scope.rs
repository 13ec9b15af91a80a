//! How far a tree's listing reaches: it enters no excluded folder, and no link unless it is told to.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::folders::{FolderSet, folders_of};
use super::location::{self, Overlap};
use super::patterns::Patterns;
use super::settings::LinkPolicy;
use super::wit::{FileType, Location, Page, PageRequest, Traits};
use crate::bindings::stores;
use crate::{Error, ErrorKind, Result, key};

type TypedPage = (Page, BTreeMap<String, FileType>);

/// What a walk leaves out, and what it does at a link. The default leaves nothing out.
#[derive(Default)]
pub struct Scope {
    pub patterns: Rc<Patterns>,
    on_disk: bool,
    links: LinkPolicy,
    /// Whether the listed files will be removed, so that no link may lead to them.
    removes: bool,
    /// The destination, where a followed link must not lead: the listing would meet its own copies.
    destination: Option<Location>,
    /// The links to folders that were followed.
    pub followed: FolderSet,
    /// The followed links that overlap the destination. Nothing behind them is listed.
    barred: FolderSet,
    /// A bucket's token, and the key of the excluded folder in which it lies.
    skip: Option<(String, String)>,
    /// Whether every page is asked for anew, by the token of the one before.
    pub is_plain: bool,
}

fn only_failures(failures: impl IntoIterator<Item = Error>) -> TypedPage {
    (
        Page {
            entries: Vec::new(),
            failures: Vec::from_iter(failures),
            next: None,
            types: Vec::new(),
        },
        BTreeMap::new(),
    )
}

/// The error for an attempt to remove anything behind a link.
pub fn through_link_error(link: &Location) -> Error {
    let link = link.with_key(key::to_file(&link.key));
    let error = link.error(ErrorKind::InvalidPath, "is a link, and nothing is removed through one");
    match link.real_name() {
        Ok(folder) if link.is_os() => error.hint(format!("name the folder itself, {folder}")),
        _ => error.hint("name the folder itself"),
    }
}

impl Scope {
    pub fn new(folder: &Location, patterns: &Rc<Patterns>, links: LinkPolicy) -> Self {
        let on_disk = folder.has_traits(Traits::DISK);
        Self { patterns: patterns.clone(), on_disk, links, ..Self::default() }
    }

    pub fn for_removal(self, removes: bool) -> Self {
        Self { removes, ..self }
    }

    pub fn plain(self) -> Self {
        Self { is_plain: true, ..self }
    }

    pub fn with_destination(self, destination: &Location) -> Self {
        Self { destination: Some(destination.clone()), ..self }
    }

    /// Whether each folder is listed on its own, so that an excluded one is never opened.
    pub fn lists_by_level(&self) -> bool {
        self.on_disk && !self.patterns.is_empty()
    }

    pub fn is_on_disk(&self) -> bool {
        self.on_disk
    }

    /// Whether the listing may go on by ranges. It does not where it is about to jump.
    pub fn may_split(&self) -> bool {
        !self.on_disk && self.skip.is_none()
    }

    /// Whether the folder that holds this prefix is listed at all.
    pub fn enters(&self, prefix: &str) -> bool {
        let inside = folders_of(prefix).next_back();
        inside.is_none_or(|it| self.patterns.should_enter(it) && !self.barred.covers(it))
    }

    /// One page of the keys that begin with `prefix` below the folder.
    pub fn list(
        &mut self,
        folder: &Location,
        prefix: &str,
        page: PageRequest,
    ) -> Result<TypedPage> {
        let path = folder.below(prefix);
        let inside = folders_of(prefix).next_back();
        if !self.enters(prefix) {
            return Ok(only_failures(None));
        }
        let mut types = BTreeMap::new();
        // A glob's literal parts lead through a link without a listing that would show it.
        for link in folders_of(prefix).filter(|_| self.on_disk).map(|part| folder.below(part)) {
            match self.links {
                LinkPolicy::Default if !self.removes => break,
                _ if link.file_type() != Some(FileType::LinkToFolder) => {}
                LinkPolicy::Default => return Ok(only_failures([through_link_error(&link)])),
                LinkPolicy::Skip => return Ok(only_failures(None)),
                LinkPolicy::Follow => drop(types.insert(link.path.key, FileType::LinkToFolder)),
            }
        }

        let may_skip = !self.on_disk && !self.is_plain && !page.one_level && !page.versions;
        let skip = self.skip.take().filter(|(token, _)| page.token.as_ref() == Some(token));
        let request = PageRequest {
            follow_links: self.on_disk && self.links == LinkPolicy::Follow,
            skip: skip.map(|(_, folder)| folder),
            ..page
        };
        let mut page = match stores::list_page(&path, &request) {
            // As in a recursive listing, a folder that cannot be read fails alone.
            Err(error) if self.on_disk && inside.is_some() => return Ok(only_failures([error])),
            walked => walked?,
        };
        types.extend(page.types.drain(..));
        if may_skip && !self.patterns.is_empty() {
            self.skip = page.next.clone().zip(self.excluded_folder_of(folder, &page));
        }
        self.bar_links_to_destination(folder, &types, &mut page)?;
        Ok((page, types))
    }

    /// The topmost excluded folder that holds the whole page. Only a store that lists in order gives
    /// such a page.
    fn excluded_folder_of(&self, folder: &Location, page: &Page) -> Option<String> {
        let last = page.entries.last()?.key.strip_prefix(&folder.key)?;
        let key =
            folder.below(folders_of(last).find(|it| !self.patterns.should_enter(it))?).path.key;
        page.entries.iter().all(|entry| entry.key.starts_with(&key)).then_some(key)
    }

    fn bar_links_to_destination(
        &mut self,
        folder: &Location,
        types: &BTreeMap<String, FileType>,
        page: &mut Page,
    ) -> Result<()> {
        let links = types.keys().filter_map(|key| key.strip_prefix(&folder.key));
        for link in links.filter(|link| key::is_dir(link) && self.patterns.should_enter(link)) {
            if self.followed.0.insert(link.to_owned())
                && let Some(destination) = &self.destination
                && location::overlap(&folder.below(link), destination)? != Overlap::Disjoint
            {
                let message = "is a link to the destination, or to a folder in or around it";
                page.failures.push(folder.below(link).error(ErrorKind::InvalidPath, message));
                self.barred.0.insert(link.to_owned());
            }
        }
        if self.barred.0.is_empty() {
            return Ok(());
        }
        let is_barred =
            |key: &str| self.barred.covers(key.strip_prefix(&folder.key).unwrap_or(key));
        page.entries.retain(|entry| !is_barred(&entry.key));
        Ok(())
    }
}
