//! Asking the host for a listing's pages before they are needed.

use super::Walk;
use super::prefixes::Fetch;
use super::split::Ranges;
use crate::bindings::stores;
use crate::blobs::wit::{Location, Page, PageRequest, PlannedListing};

/// How many prefixes must be pending for them to be listed together, and the most that are.
const MIN_AHEAD: usize = 4;
const MAX_AHEAD: usize = 128;
/// Under a limit of fewer entries than this, nothing is asked for before it is needed.
const MIN_LIMIT_AHEAD: u64 = 10_000;

impl Walk {
    /// Whether pages may be fetched before they are needed. A store that is asked for pages of a
    /// set size is being spared, and gets one request at a time.
    pub(super) fn looks_ahead(&self) -> bool {
        self.options.page_size == 0 && self.cursor.remaining.is_none_or(|it| it >= MIN_LIMIT_AHEAD)
    }

    /// Has the host fetch the first pages of the next prefixes together, up to the next sweep.
    pub(super) fn plan_pending(&mut self) {
        if self.cursor.pending.len() < MIN_AHEAD || !self.looks_ahead() || self.scope.is_on_disk() {
            return;
        }
        let mut planned = Vec::new();
        for (turn, index) in (0..self.cursor.pending.len()).rev().take(MAX_AHEAD).enumerate() {
            let request = &self.cursor.pending[index];
            if !request.fetch.is_unplanned() {
                continue;
            } else if turn >= self.cursor.sweeps.pause && self.may_sweep(request) {
                break;
            } else if request.token.is_none() && self.scope.enters(&request.prefix) {
                let prefix = self.path.with_key(self.key_of(&request.prefix));
                let page = self.page_request(request.mode, None);
                planned.push(PlannedListing { prefix, page, until: None });
            }
            self.cursor.pending[index].fetch = Fetch::Narrow;
        }
        if !planned.is_empty() {
            stores::list_ahead(&planned);
        }
    }
}

/// The ranges of one prefix, in the host's store.
pub struct HostRanges<'a> {
    pub prefix: &'a Location,
    /// A request for the prefix's first page.
    pub request: PageRequest,
}

impl HostRanges<'_> {
    fn after(&self, start: &str) -> PageRequest {
        PageRequest { start_after: Some(start.to_owned()), ..self.request.clone() }
    }
}

impl Ranges for HostRanges<'_> {
    fn fetch_ahead(&mut self, ranges: &[(String, String)]) -> bool {
        let planned = ranges.iter().map(|(start, end)| PlannedListing {
            prefix: self.prefix.clone(),
            page: self.after(start),
            until: Some(end.clone()),
        });
        stores::list_ahead(&Vec::from_iter(planned))
    }

    fn page_after(&mut self, start: &str) -> Option<Page> {
        stores::list_page(self.prefix, &self.after(start)).ok()
    }
}
