//! Asking the host for a listing's pages before they are needed.

use super::split::Ranges;
use crate::Path;
use crate::bindings::transfers;
use crate::blobs::wit::{Page, PageRequest, PlannedListing};

/// The ranges of one prefix, in the host's store.
pub struct HostRanges<'a> {
    pub prefix: &'a Path,
    /// A request for the prefix's first page.
    pub request: PageRequest,
}

impl Ranges for HostRanges<'_> {
    fn fetch_ahead(&mut self, ranges: &[(String, String)]) -> bool {
        let planned = ranges.iter().map(|(start, end)| PlannedListing {
            prefix: self.prefix.clone(),
            page: self.request.clone(),
            start_after: Some(start.clone()),
            until: Some(end.clone()),
        });
        transfers::list_ahead(&Vec::from_iter(planned))
    }

    fn page_after(&mut self, start: &str) -> Option<Page> {
        transfers::list_after(self.prefix, &self.request, start).ok()
    }
}
