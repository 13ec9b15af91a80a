//! Choosing between a glob's narrow listings and sweeps, by what they cost.
//!
//! A sweep is one page of a recursive listing. It answers each narrow listing that lies wholly
//! within it, so the entries and their order are the same either way.

mod page;

use serde::{Deserialize, Serialize};

use self::page::{SweptPage, start_between};
use super::Walk;
use super::prefixes::{self, Fetch, ListMode, Request};
use crate::bindings::stores;
use crate::blobs::wit::{Entry, PageRequest, PlannedListing};
use crate::glob::Segment;
use crate::{ErrorKind, Result};

/// The narrow listings that a sweep must stand in for. Fewer are as quick when made together.
const MIN_FOLDERS: usize = 16;
/// The most sweeps that are fetched together.
const MAX_SWEEPS: usize = 8;
/// The fewest and the most narrow listings that follow a sweep with too few folders.
const MIN_PAUSE: usize = 8;
const MAX_PAUSE: usize = 1024;
const NEVER: usize = u32::MAX as usize;

/// What a glob has learnt from its sweeps so far.
#[derive(Default, Serialize, Deserialize)]
pub struct Sweeps {
    /// The narrow listings to make before the next sweep.
    pub pause: usize,
    /// The pending listings that one sweep is expected to cover. It is 0 until that is known.
    stride: usize,
    /// The pause after the next sweep with too few folders. None before the first sweep.
    next_pause: Option<usize>,
}

impl Sweeps {
    /// Learns from a sweep that covers so many of the pending listings.
    fn record(&mut self, reach: usize, is_worthwhile: bool) {
        let pause = match is_worthwhile {
            true => usize::from(reach == 0),
            false => self.next_pause.unwrap_or(MAX_PAUSE),
        };
        self.pause = self.pause.max(pause);
        self.next_pause = Some((8 * pause).clamp(MIN_PAUSE, MAX_PAUSE));
        // A little is held back for folders that are larger than these.
        self.stride = reach - reach / 8;
    }
}

impl Walk {
    /// Whether sweeps are an option for this request at all.
    pub(super) fn may_sweep(&self, request: &Request) -> bool {
        let is_costly = self.cursor.pending.len() >= MIN_FOLDERS || self.descends(request);
        is_costly && self.root_of(request).is_some()
    }

    pub(super) fn descends(&self, request: &Request) -> bool {
        self.glob.as_ref().is_some_and(|glob| request.onward_segments(glob).next().is_some())
    }

    /// Whether a sweep for this request is its root's first page, which may well be the only one.
    /// A root is listed narrowly first, to count its folders, unless there may be any depth of them.
    fn wants_first_page(&self, request: &Request, is_next: bool) -> bool {
        let has_any_depth = |glob| request.onward_segments(glob).any(Segment::spans_folders);
        match self.sweep_roots.contains(&request.prefix) {
            true => self.glob.as_ref().is_some_and(has_any_depth),
            false => is_next && self.cursor.sweeps.next_pause.is_none() && self.may_sweep(request),
        }
    }

    /// The prefix to sweep for a request, beyond which the glob names nothing.
    fn root_of(&self, request: &Request) -> Option<&str> {
        self.sweep_roots.iter().map(String::as_str).find(|root| request.prefix.starts_with(root))
    }

    fn sweep_for(&self, request: &Request, start: Option<&str>) -> Option<PlannedListing> {
        let start = start.map(|start| self.key_of(start));
        Some(PlannedListing {
            prefix: self.path.with_key(self.key_of(self.root_of(request)?)),
            until: start.clone(),
            page: PageRequest {
                start_after: start,
                ..self.page_request(ListMode::Recursive, None)
            },
        })
    }

    /// The sweeps to begin: first pages or, after those, one as soon as can be and one each stride.
    /// Each is the index of its first request, and its start.
    fn due_sweeps(&self) -> Vec<(usize, Option<String>)> {
        let (pending, stride) = (&self.cursor.pending, self.cursor.sweeps.stride);
        let (mut due, mut count, mut since) = (Vec::new(), 0, 0);
        for (index, request) in pending.iter().enumerate().rev() {
            since += 1;
            let is_due = count == 0 || (stride > 0 && since >= stride);
            let earlier = pending.get(index + 1).filter(|_| is_due);
            let start = earlier.and_then(|it| start_between(&it.prefix, &request.prefix));
            match request.fetch {
                _ if count == MAX_SWEEPS || request.token.is_some() => break,
                Fetch::Sweep(_) => {}
                Fetch::Unplanned if self.wants_first_page(request, index + 1 == pending.len()) => {
                    due.push((index, None))
                }
                Fetch::Unplanned if self.cursor.sweeps.next_pause.is_none() => break,
                Fetch::Unplanned if start.is_none() => continue,
                Fetch::Unplanned if self.may_sweep(request) => {
                    due.push((index, start.map(String::from)))
                }
                _ => break,
            }
            (count, since) = (count + 1, 0);
        }
        due
    }

    fn plan_sweeps(&mut self) {
        let due = self.due_sweeps();
        let planned = due.iter().filter_map(|(index, start)| {
            self.sweep_for(&self.cursor.pending[*index], start.as_deref())
        });
        if due.is_empty() || stores::list_ahead(&Vec::from_iter(planned)) {
            due.into_iter()
                .for_each(|(index, start)| self.cursor.pending[index].fetch = Fetch::Sweep(start));
        } else {
            self.cursor.sweeps.pause = NEVER;
        }
    }

    /// The sweep that begins at the next request. None if there is none, or the store refuses it.
    fn take_sweep(&mut self) -> Result<Option<SweptPage>> {
        let Some(next @ Request { fetch: Fetch::Sweep(start), .. }) = self.cursor.pending.last()
        else {
            return Ok(None);
        };
        let Some(sweep) = self.sweep_for(next, start.as_deref()) else { return Ok(None) };
        self.cursor.pending.last_mut().into_iter().for_each(|it| it.fetch = Fetch::Unplanned);
        match stores::list_page(&sweep.prefix, &sweep.page) {
            Ok(page) if page.failures.is_empty() => {
                return Ok(Some(SweptPage::new(page, sweep.page.start_after.is_none())));
            }
            Err(error) if error.kind == ErrorKind::Unavailable => return Err(error),
            // A role may be allowed to list one level only, and a store may refuse a start key.
            _ => self.cursor.sweeps.pause = NEVER,
        }
        Ok(None)
    }

    /// Whether the page holds enough folders that the glob would list.
    fn is_worthwhile(&self, swept: &SweptPage) -> bool {
        let Some(glob) = &self.glob else { return false };
        let is_listed = |folder: &&String| !prefixes::plan(glob, folder, true).is_empty();
        swept.folders_below(&self.folder).0.iter().filter(is_listed).nth(MIN_FOLDERS - 1).is_some()
    }

    /// The wanted entries of the next requests, if a sweep answers any.
    pub(super) fn sweep(&mut self) -> Result<Option<Vec<Entry>>> {
        if self.cursor.sweeps.pause == 0 && !self.sweep_roots.is_empty() {
            self.plan_sweeps();
        }
        let Some(swept) = self.take_sweep()? else { return Ok(None) };
        let root = self.cursor.pending.last().and_then(|next| self.root_of(next));
        let (root, folder) = (root.unwrap_or_default().to_owned(), self.folder.clone());
        let covers = |request: &Request| {
            request.token.is_none()
                && request.prefix.starts_with(&root)
                && swept.covers(&[&*folder, &request.prefix].concat())
        };
        let reach = self.cursor.pending.iter().rev().take_while(|request| covers(request)).count();
        self.cursor.sweeps.record(reach, swept.is_last() || self.is_worthwhile(&swept));
        if reach == 0 {
            return Ok(None);
        }

        let mut wanted = Vec::new();
        let is_answered = |it: &mut Request| {
            covers(it) && (!matches!(it.fetch, Fetch::Sweep(_)) || swept.is_last())
        };
        while let Some(request) = self.cursor.pending.pop_if(is_answered) {
            if self.scope.enters(&request.prefix) {
                let one_level = request.mode == ListMode::OneLevel;
                let mut entries = swept.list(&self.key_of(&request.prefix), one_level);
                self.cursor.seen |= !entries.is_empty();
                self.keep_wanted(&mut entries, request.mode, &request.prefix);
                wanted.append(&mut entries);
            }
        }
        Ok(Some(wanted))
    }
}
