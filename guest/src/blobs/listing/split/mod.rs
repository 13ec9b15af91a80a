//! Splitting a long listing into ranges of keys, which the host fetches together.
//!
//! Ranges begin at guessed keys. The listing changes over to a range only at a page that shares a
//! key with the page before it and has nothing new but later keys. So no guess can lose or repeat
//! an entry, whatever order the store lists in and whatever it makes of a start key.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::stride::Stride;
use crate::blobs::wit::{Entry, Page};

/// The pages that are listed one after another first, so that a short listing costs nothing more.
const PLAIN_PAGES: u32 = 3;
/// The pages that a range is meant to have. Its first overlaps the range before it.
const RANGE_PAGES: u64 = 4;
/// The pages that a guess is made from. One alone may lie in a folder, and miss how folders count.
const BASELINE: usize = 4;
const MAX_RANGES: usize = 8;
/// The most requests that a range has cost in vain, if it is never changed over to.
const LOST_RANGE: u32 = 6;
/// After this many changes in a row have failed, the listing goes on in one piece.
const MAX_MISSES: u32 = 3;

/// The requests that a split makes of its store.
pub trait Ranges {
    /// Begins to fetch each range: after its first key, until its second. False if none will be.
    fn fetch_ahead(&mut self, ranges: &[(String, String)]) -> bool;
    /// The first page after a key. None if that fails.
    fn page_after(&mut self, start: &str) -> Option<Page>;
}

/// The state of one prefix's listing, as far as its ranges go.
#[derive(Default, Serialize, Deserialize)]
pub struct Split {
    /// The pages so far, and the requests spent beyond them, which are never more.
    pages: u32,
    extra: u32,
    misses: u32,
    /// The greatest key so far.
    highest: String,
    /// The first key of each of the last pages.
    firsts: Vec<String>,
    /// The ranges that are being fetched, in order.
    ranges: Vec<(String, String)>,
}

fn highest_key(entries: &[Entry]) -> &str {
    entries.iter().map(|entry| entry.key.as_str()).max().unwrap_or_default()
}

impl Split {
    pub fn is_unused(&self) -> bool {
        self.pages == 0
    }

    /// Takes the listing's next page, lengthens it by the ranges that it reaches, and plans more.
    pub fn extend(&mut self, prefix: &str, page: &mut Page, store: &mut impl Ranges) {
        if page.next.is_none() || self.misses >= MAX_MISSES {
            return;
        }
        self.pages += 1;
        self.highest = highest_key(&page.entries).max(&self.highest).to_owned();
        self.firsts.extend(page.entries.first().map(|entry| entry.key.clone()));
        self.firsts.drain(..self.firsts.len().saturating_sub(BASELINE));
        let own = page.entries.len();
        while page.next.is_some() && self.ranges.first().is_some_and(|it| it.0 < self.highest) {
            let (start, _) = self.ranges.remove(0);
            if self.ranges.first().is_some_and(|next| next.0 < self.highest) {
                continue;
            }
            match store.page_after(&start).map(|range| self.join(page, range)) {
                Some(true) => {}
                Some(false) => {
                    (self.misses, self.extra) = (self.misses + 1, self.extra + LOST_RANGE)
                }
                None => self.misses = MAX_MISSES,
            }
        }
        if page.next.is_some() && self.pages >= PLAIN_PAGES && self.misses < MAX_MISSES {
            let keys: Vec<_> = page.entries[..own].iter().map(|entry| entry.key.as_str()).collect();
            let firsts: Vec<_> = self.firsts.iter().map(String::as_str).collect();
            if let Some(stride) = Stride::of(prefix, &firsts, &keys) {
                self.plan(&stride, store);
            }
        }
    }

    /// Adds the new entries of a range's first page, and goes on by its token. False if nothing
    /// proves that the two pages leave no gap.
    fn join(&mut self, page: &mut Page, range: Page) -> bool {
        let known: BTreeSet<_> = page.entries.iter().map(|entry| entry.key.as_str()).collect();
        let (shared, new): (Vec<_>, Vec<_>) =
            range.entries.into_iter().partition(|it| known.contains(&*it.key));
        if shared.is_empty() || new.iter().any(|entry| entry.key <= self.highest) {
            return false;
        }
        // A range that has only some of the page may end before it, so the page keeps its token.
        if !new.is_empty() || shared.len() == known.len() {
            (self.highest, self.misses) = (highest_key(&new).max(&self.highest).into(), 0);
            page.entries.extend(new);
            page.failures.extend(range.failures);
            page.next = range.next;
        }
        true
    }

    /// Begins further ranges, as far as the pages so far pay for them.
    fn plan(&mut self, stride: &Stride, store: &mut impl Ranges) {
        // Keys have become denser than when the ranges were planned, and the first is far off.
        let horizon = stride.advance(&self.highest, 4 * RANGE_PAGES);
        if self.ranges.first().zip(horizon).is_some_and(|(first, horizon)| first.0 > horizon) {
            self.extra += LOST_RANGE * std::mem::take(&mut self.ranges).len() as u32;
        }
        let planned = self.ranges.len();
        let wanted = MAX_RANGES.min((self.pages / PLAIN_PAGES) as usize);
        while self.ranges.len() < wanted && self.extra < self.pages {
            let last_end = self.ranges.last().map(|range| range.1.clone());
            let Some(start) = last_end.or_else(|| stride.advance(&self.highest, RANGE_PAGES))
            else {
                break;
            };
            let Some(end) = stride.advance(&start, RANGE_PAGES) else { break };
            self.ranges.push((start, end));
            self.extra += 1;
        }
        if self.ranges.len() > planned && !store.fetch_ahead(&self.ranges[planned..]) {
            (self.ranges, self.misses) = (Vec::new(), MAX_MISSES);
        }
    }
}

#[cfg(test)]
mod tests;
