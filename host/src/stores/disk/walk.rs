//! Listing a folder in byte order, a page at a time.
//!
//! A link to a file is listed as that file. Any other link is listed as an empty file, which fails
//! when it is read and goes when it is deleted: no walk loops, and no delete leaves its tree. On
//! request a link to a folder is listed as that folder, unless it leads to one that it lies in.

use std::collections::VecDeque;
use std::io;
use std::sync::{Mutex, PoisonError};

use cap_std::fs::Metadata;

use super::place::{Place, absent_or};
use crate::backend::{Page, PageRequest};
use crate::error::{Error, ErrorKind, Result, found};
use crate::os::FileType;
use crate::os::atomic::is_temporary;
use crate::os::files::{Dir, identity};
use crate::values::Entry;

const DEFAULT_PAGE_SIZE: u32 = 1000;
const MAX_PARKED: usize = 16;

/// Walks that await their next page, so that a large folder is read once and not once a page. A
/// token whose walk is gone begins again after its key.
static PARKED: Mutex<VecDeque<(String, Walk)>> = Mutex::new(VecDeque::new());

/// A folder's names, a subfolder's with its slash, packed so that a million take little room.
struct Level {
    folder: Dir,
    key: String,
    text: String,
    /// Where each unvisited name starts and ends, last first.
    names: Vec<(u32, u32)>,
}

/// A depth-first listing in progress, with a level for each open folder.
struct Walk {
    place: Place,
    one_level: bool,
    follows_links: bool,
    levels: Vec<Level>,
    /// The key to resume after. Keys up to this one are listed already.
    after: String,
}

impl Walk {
    /// Whether the link leads to a folder, and to none on the way to the link.
    fn can_follow(&self, link: &str) -> bool {
        let Some(target) = self.place.metadata(link).ok().filter(Metadata::is_dir) else {
            return false;
        };
        let mut above = link.match_indices('/').map(|(slash, _)| &link[..slash]).chain([""]);
        !above
            .any(|key| self.place.metadata(key).is_ok_and(|it| identity(&it) == identity(&target)))
    }

    /// Reads a folder's names that begin with `start` into a new level. Returns whether the folder
    /// holds anything at all.
    fn enter(
        &mut self,
        folder: Dir,
        key: String,
        start: &str,
        page: &mut Page,
    ) -> io::Result<bool> {
        let (mut text, mut names, mut is_empty) = (String::new(), Vec::new(), true);
        for item in folder.entries()? {
            let item = item?;
            let name = item.file_name();
            is_empty &= name.to_str().is_some_and(is_temporary);
            if !name.as_encoded_bytes().starts_with(start.as_bytes()) {
                continue;
            }
            match name.to_str() {
                Some(name) if is_temporary(name) => {}
                Some(name) => {
                    let (begin, file_type) = (text.len() as u32, item.file_type()?);
                    let follows = self.follows_links
                        && file_type.is_symlink()
                        && self.can_follow(&[&key, name].concat());
                    if follows {
                        page.types.push(([&key, name, "/"].concat(), FileType::LinkToFolder));
                    }
                    text.extend([name, if follows || file_type.is_dir() { "/" } else { "" }]);
                    names.push((begin, text.len() as u32));
                }
                None => page.failures.push(
                    Error::new(
                        ErrorKind::InvalidPath,
                        format!("the name {name:?} in it is not UTF-8"),
                    )
                    .with_path(self.place.path.at(&key))
                    .with_hint("rename that file"),
                ),
            }
        }
        let name = |(begin, end): &(u32, u32)| &text[*begin as usize..*end as usize];
        names.sort_unstable_by(|left, right| name(right).cmp(name(left)));
        self.levels.push(Level { folder, key, text, names });
        Ok(!is_empty)
    }

    fn fill(&mut self, page: &mut Page, size: usize) {
        while let Some(level) = self.levels.last_mut() {
            if !level.names.is_empty() && page.entries.len() >= size {
                return;
            }
            let Some((begin, end)) = level.names.pop() else {
                self.levels.pop();
                continue;
            };
            let key = [&level.key, &level.text[begin as usize..end as usize]].concat();
            match found(self.visit(&key, page).map_err(Error::from)) {
                Ok(entry) => page.entries.extend(entry.flatten()),
                Err(error) => page.failures.push(error.with_path(self.place.path.at(key))),
            }
        }
    }

    fn visit(&mut self, key: &str, page: &mut Page) -> io::Result<Option<Entry>> {
        let Some(level) = self.levels.last() else { return Ok(None) };
        let name = &key[level.key.len()..];
        let is_new = key > self.after.as_str();
        if let Some(subfolder) = name.strip_suffix('/').filter(|_| !self.one_level) {
            if !is_new && !self.after.starts_with(key) {
                return Ok(None);
            }
            // A link may lead out of its own folder, as far as the root allows.
            let folder = match self.follows_links {
                true => self.place.open_folder(key)?,
                false => level.folder.open_dir(subfolder)?,
            };
            let has_content = self.enter(folder, key.into(), "", page)?;
            return Ok((is_new && !has_content).then(|| Entry::new(&self.place.path, key, 0)));
        }
        if !is_new {
            return Ok(None);
        }
        let own = level.folder.symlink_metadata(name.strip_suffix('/').unwrap_or(name))?;
        if !own.is_symlink() {
            if !own.is_file() && !own.is_dir() {
                page.types.push((key.into(), FileType::Special));
            }
            return Ok(Some(self.place.entry(key, &own)));
        } else if name.ends_with('/') {
            return Ok(Some(Entry::new(&self.place.path, key, 0)));
        }
        let target = self.place.metadata(key).ok();
        page.types.push((key.into(), FileType::of_link(target.as_ref())));
        Ok(Some(target.filter(Metadata::is_file).map_or_else(
            || Entry::new(&self.place.path, key, 0),
            |file| self.place.entry(key, &file),
        )))
    }
}

fn unpark(token: &str, place: &Place, request: &PageRequest) -> Option<Walk> {
    let mut parked = PARKED.lock().unwrap_or_else(PoisonError::into_inner);
    let index = parked.iter().position(|(parked, walk)| {
        parked == token
            && (walk.one_level, walk.follows_links) == (request.one_level, request.follows_links)
            && walk.place.os_path() == place.os_path()
            && walk.place.path == place.path
    });
    parked.remove(index?).map(|(_, walk)| walk)
}

fn park(token: String, walk: Walk) {
    let mut parked = PARKED.lock().unwrap_or_else(PoisonError::into_inner);
    parked.truncate(MAX_PARKED - 1);
    parked.push_front((token, walk));
}

pub fn page(place: Place, request: &PageRequest) -> Result<Page> {
    let mut page = Page::default();
    let token = request.token.as_deref().unwrap_or_default();
    let mut walk = match unpark(token, &place, request) {
        Some(walk) => walk,
        None => {
            let (key, start) = place.folder_and_name();
            let Some(folder) = found(place.open_folder(key).map_err(absent_or))? else {
                return Ok(page);
            };
            let (key, start) = (key.to_owned(), start.to_owned());
            let after = token.split_once(':').map_or("", |(_, key)| key).to_owned();
            let PageRequest { one_level, follows_links, .. } = *request;
            let mut walk = Walk { place, one_level, follows_links, levels: Vec::new(), after };
            if !walk.enter(folder, key.clone(), &start, &mut page)?
                && start.is_empty()
                && !key.is_empty()
            {
                page.entries.push(Entry::new(&walk.place.path, key, 0));
            }
            walk
        }
    };
    walk.fill(
        &mut page,
        request.size.map_or(DEFAULT_PAGE_SIZE, |size| size.min(DEFAULT_PAGE_SIZE)) as usize,
    );
    if let (false, Some(last)) = (walk.levels.is_empty(), page.entries.last()) {
        let token = format!("{:x}:{}", fastrand::u64(..), last.path.key());
        page.next = Some(token.clone());
        park(token, walk);
    }
    Ok(page)
}
