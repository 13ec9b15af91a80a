//! Listing a folder, a page at a time.

mod ahead;
mod prefixes;
mod split;
mod stride;
mod sweep;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::ahead::HostRanges;
use self::prefixes::{ListMode, Request};
use self::sweep::Sweeps;
use super::filter::Filter;
use super::scope::Scope;
use super::wit::{Entry, FileType, ListOptions, Listing, Location, PageRequest, Selection, Usage};
use super::{patterns, status};
use crate::bindings::stores;
use crate::glob::Glob;
use crate::{Error, ErrorKind, Result, key};

const DEFAULT_PAGE_SIZE: u64 = 1000;

/// A listing's state between steps. The caller holds it, so that the component keeps nothing.
#[derive(Default, Serialize, Deserialize)]
struct Cursor {
    /// The requests still to make, as a stack: the last is next.
    pending: Vec<Request>,
    remaining: Option<u64>,
    /// Whether the store has shown anything, which proves that the path exists.
    seen: bool,
    /// Whether anything has matched the glob.
    #[serde(default)]
    matched: bool,
    #[serde(default)]
    sweeps: Sweeps,
}

/// The result of one listing request.
#[derive(Default)]
pub struct Step {
    pub entries: Vec<Entry>,
    pub failures: Vec<Error>,
    /// The links and special files among the entries, by key.
    pub types: BTreeMap<String, FileType>,
}

/// A listing in progress, narrowed by a glob, a filter and a scope.
pub struct Walk {
    path: Location,
    folder: String,
    options: ListOptions,
    glob: Option<Glob>,
    filter: Option<Filter>,
    cursor: Cursor,
    /// The glob's first prefixes that lead to further listings, and so may be swept.
    sweep_roots: Vec<String>,
    /// What a tree operation leaves out, and what it does at a link.
    pub scope: Scope,
    /// The error to return if nothing matches, for a glob that only odd keys could match.
    no_match_error: Option<Error>,
    /// Whether the path turned out to be a blob, which lists as itself.
    pub found_blob: bool,
}

impl Selection {
    pub(super) const ALL: Self = Self { glob: None, filter: None };

    pub(super) fn is_all(&self) -> bool {
        self.glob.is_none() && self.filter.is_none()
    }

    /// Refuses a glob that gives only folders, for an operation that takes only files.
    pub(super) fn check_takes_files(&self) -> Result<()> {
        match &self.glob {
            Some(glob) if !Glob::new(glob)?.can_match_files() => {
                let refusal = Error::invalid_input("the glob matches only folders, and no file");
                Err(refusal.with_path(glob).hint(format!("write {glob}** for the files in them")))
            }
            _ => Ok(()),
        }
    }
}

impl Walk {
    pub fn new(path: &Location, options: ListOptions) -> Result<Self> {
        path.check()?;
        let glob = options.selection.glob.as_deref().map(Glob::new).transpose()?;
        let filter = options.selection.filter.as_deref().map(Filter::parse).transpose()?;
        let no_match_error = match glob.as_ref().zip(options.selection.glob.as_deref()) {
            Some((glob, text)) => patterns::check_glob(glob, text, path)?,
            None => None,
        };
        let remaining = options.limit;
        let mut walk = Self {
            path: path.clone(),
            folder: key::to_dir(&path.key),
            options,
            glob,
            filter,
            cursor: Cursor { remaining, ..Cursor::default() },
            sweep_roots: Vec::new(),
            scope: Scope::default(),
            no_match_error,
            found_blob: false,
        };
        if walk.options.versions && walk.glob.is_none() && !key::is_dir(&walk.path.key) {
            walk.cursor.pending.push(Request::new("", ListMode::Exact));
        } else {
            walk.enter("");
        }
        if walk.looks_ahead() && !walk.options.versions {
            let roots = walk.cursor.pending.iter().filter(|request| walk.descends(request));
            walk.sweep_roots = roots.map(|request| request.prefix.clone()).collect();
        }
        Ok(walk)
    }

    /// A walk over every file at any depth and, where nothing narrows the selection, every marker.
    pub fn tree(
        path: &Location,
        selection: Selection,
        versions: bool,
        scope: Scope,
    ) -> Result<Self> {
        let (recursive, markers) = (true, selection.is_all());
        // With a set size, nothing is fetched ahead.
        let page_size = if scope.is_plain { DEFAULT_PAGE_SIZE as u32 } else { 0 };
        let options =
            ListOptions { recursive, markers, versions, selection, page_size, limit: None };
        Ok(Self { scope, ..Self::new(path, options)? })
    }

    pub fn is_done(&self) -> bool {
        self.cursor.pending.is_empty() || self.cursor.remaining == Some(0)
    }

    /// An entry's key below the folder.
    pub fn relative<'a>(&self, entry: &'a Entry) -> &'a str {
        entry.key.strip_prefix(&self.folder).unwrap_or_else(|| key::name(&entry.key))
    }

    fn key_of(&self, relative: &str) -> String {
        [&self.folder, relative].concat()
    }

    fn gives_folders(&self, glob: &Glob) -> bool {
        self.options.markers || glob.asks_for_folders()
    }

    fn enter(&mut self, folder: &str) {
        let requests = match &self.glob {
            Some(glob) => prefixes::plan(glob, folder, self.gives_folders(glob)),
            None if self.options.recursive => vec![Request::new(folder, ListMode::Recursive)],
            None => vec![Request::new(folder, ListMode::OneLevel)],
        };
        self.cursor.pending.extend(requests.into_iter().rev());
    }

    fn page_size(&self) -> u32 {
        match self.cursor.remaining {
            // The one more is for the folder's own marker.
            Some(remaining) if self.options.page_size == 0 && self.options.selection.is_all() => {
                remaining.saturating_add(1).min(DEFAULT_PAGE_SIZE) as u32
            }
            _ => self.options.page_size,
        }
    }

    fn page_request(&self, mode: ListMode, token: Option<String>) -> PageRequest {
        PageRequest {
            one_level: mode != ListMode::Recursive || self.scope.lists_by_level(),
            versions: self.options.versions,
            exact: mode == ListMode::Exact,
            size: self.page_size(),
            token,
            ..PageRequest::default()
        }
    }

    /// Takes the next page.
    pub fn step(&mut self) -> Result<Step> {
        if let Some(entries) = self.sweep()? {
            return Ok(Step { entries: self.end_step(entries)?, ..Step::default() });
        }
        self.plan_pending();
        let Some(mut request) = self.cursor.pending.pop() else { return Ok(Step::default()) };
        self.cursor.sweeps.pause = self.cursor.sweeps.pause.saturating_sub(1);
        let exact = request.mode == ListMode::Exact;
        let page = self.page_request(request.mode, request.token.take());
        let listed = if exact {
            stores::list_page(&self.path, &page).map(|page| (page, BTreeMap::new()))
        } else {
            self.scope.list(&self.path.with_key(&*self.folder), &request.prefix, page)
        };
        let (mut page, types) = match listed {
            Err(denial) if exact && status::is_not_granted(&denial) => {
                self.enter("");
                return Ok(Step::default());
            }
            // Some stores refuse to list an odd prefix.
            Err(error) if error.kind == ErrorKind::InvalidInput => {
                return Err(self.no_match_error.take().unwrap_or(error));
            }
            listed => listed?,
        };
        // Versions share their keys, so no key could prove that two pages meet.
        if self.looks_ahead() && !self.options.versions && self.scope.may_split() {
            let prefix = &self.path.with_key(self.key_of(&request.prefix));
            let mut ranges = HostRanges { prefix, request: self.page_request(request.mode, None) };
            request.split.extend(&prefix.key, &mut page, &mut ranges);
        }
        self.cursor.seen |= !page.entries.is_empty() || !page.failures.is_empty();
        let (mode, listed) = (request.mode, request.prefix.clone());
        if page.next.is_some() {
            self.cursor.pending.push(Request { token: page.next, ..request });
        } else if exact && !self.cursor.seen {
            self.enter("");
        }

        let mut entries = page.entries;
        if exact {
            self.found_blob = self.cursor.seen;
        } else {
            self.keep_wanted(&mut entries, mode, &listed);
        }
        Ok(Step { entries: self.end_step(entries)?, failures: page.failures, types })
    }

    /// The entries to give, once the filter and the limit have had their say.
    fn end_step(&mut self, mut entries: Vec<Entry>) -> Result<Vec<Entry>> {
        self.cursor.matched |= !entries.is_empty();
        if self.cursor.pending.is_empty() && !self.cursor.matched {
            self.no_match_error.take().map_or(Ok(()), Err)?;
        }
        if self.cursor.pending.is_empty() && !self.cursor.seen {
            entries.extend(self.blob_or_empty_folder()?);
        }
        self.select(entries)
    }

    /// Drops the entries that are not wanted, and plans the listings of the folders to enter.
    fn keep_wanted(&mut self, entries: &mut Vec<Entry>, mode: ListMode, listed: &str) {
        let mut deeper = Vec::new();
        entries.retain(|entry| {
            // A store that folds odd keys can answer with keys from elsewhere.
            let Some(relative) = entry.key.strip_prefix(&self.folder) else { return false };
            match (&self.glob, entry.is_dir, mode) {
                (None, false, _) => true,
                (_, true, ListMode::Recursive)
                    if self.scope.lists_by_level() && relative != listed =>
                {
                    let enters = self.scope.patterns.should_enter(relative);
                    deeper.extend(enters.then(|| relative.to_owned()));
                    !enters && self.options.markers
                }
                (None, true, ListMode::Recursive) => self.options.markers,
                (Some(glob), false, _) => glob.matches(relative),
                (Some(_), true, ListMode::Recursive) => false,
                (_, true, _) if relative == listed => false,
                (None, true, _) => true,
                (Some(glob), true, _) => {
                    deeper.push(relative.to_owned());
                    self.gives_folders(glob) && glob.matches(relative)
                }
            }
        });
        deeper.iter().rev().for_each(|folder| self.enter(folder));
    }

    fn blob_or_empty_folder(&mut self) -> Result<Option<Entry>> {
        let stat = status::stat(&self.path, None);
        let entry = stat.map_err(|error| status::explain_missing_folder(&self.path, error))?.entry;
        if !entry.is_dir && self.glob.is_some() {
            return Err(self
                .path
                .error(ErrorKind::NotAFolder, "is a file, and a glob needs a folder"));
        }
        self.found_blob = !entry.is_dir;
        Ok(self.found_blob.then_some(entry))
    }

    fn select(&mut self, mut entries: Vec<Entry>) -> Result<Vec<Entry>> {
        if let Some(filter) = &self.filter {
            let judged = entries.into_iter().filter_map(|entry| {
                filter.accepts(&self.path, &entry).map(|kept| kept.then_some(entry)).transpose()
            });
            entries = judged.collect::<Result<_>>()?;
        }
        if let Some(remaining) = &mut self.cursor.remaining {
            entries.truncate(usize::try_from(*remaining).unwrap_or(usize::MAX));
            *remaining -= entries.len() as u64;
        }
        Ok(entries)
    }
}

pub fn list(path: &Location, options: ListOptions, cursor: Option<&str>) -> Result<Listing> {
    let wrong_cursor = |_| Error::invalid_input("that is not the cursor of a listing");
    let mut walk = Walk::new(path, options)?;
    if let Some(cursor) = cursor {
        walk.cursor = serde_json::from_str(cursor).map_err(wrong_cursor)?;
    }
    let Step { entries, failures, .. } = walk.step()?;
    let cursor = (!walk.is_done()).then(|| serde_json::to_string(&walk.cursor));
    Ok(Listing { entries, failures, cursor: cursor.transpose().map_err(wrong_cursor)? })
}

pub fn measure(path: &Location, selection: Selection) -> Result<Usage> {
    selection.check_takes_files()?;
    let mut walk = Walk::tree(path, selection, false, Scope::default())?;
    let mut usage = Usage { files: 0, bytes: 0 };
    while !walk.is_done() {
        let step = walk.step()?;
        if let Some(failure) = step.failures.into_iter().next() {
            return Err(failure);
        }
        for entry in step.entries.iter().filter(|entry| !entry.is_dir) {
            usage.files += 1;
            usage.bytes += entry.size;
        }
    }
    Ok(usage)
}
