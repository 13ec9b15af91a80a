//! One page of a recursive listing, and the narrow listings that it can answer.

use crate::blobs::folders::{FolderSet, folders_of};
use crate::blobs::status::folder_entry;
use crate::blobs::wit::{Entry, Page};

/// Whether one key comes first both byte by byte and folder by folder, as stores list either way.
fn precedes(left: &str, right: &str) -> bool {
    left < right && left.split('/').lt(right.split('/'))
}

/// The key after which to sweep for a prefix: the folder of the prefix before it, at the level where
/// the two part. The page then holds an earlier key too, which proves that it has missed none.
pub fn start_between<'a>(earlier: &'a str, prefix: &str) -> Option<&'a str> {
    folders_of(earlier).find(|folder| !prefix.starts_with(folder))
}

pub struct SweptPage {
    /// In order of their keys.
    entries: Vec<Entry>,
    is_first: bool,
    is_last: bool,
}

impl SweptPage {
    /// Any page but a first must be from a store that lists in order.
    pub fn new(mut page: Page, is_first: bool) -> Self {
        page.entries.sort_by(|left, right| left.key.cmp(&right.key));
        Self { entries: page.entries, is_first, is_last: page.next.is_none() }
    }

    pub fn is_last(&self) -> bool {
        self.is_last
    }

    /// The files' keys. A folder's marker tells nothing of order, as Azure names it without a slash.
    fn files(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.entries.iter().filter(|entry| !entry.is_dir).map(|entry| entry.key.as_str())
    }

    /// The folders below this one that hold the page's files.
    pub fn folders_below(&self, folder: &str) -> FolderSet {
        let mut folders = FolderSet::default();
        let below = self.files().filter_map(|key| key.strip_prefix(folder));
        below.for_each(|relative| folders.insert_folders_of(relative));
        folders
    }

    /// Whether the page holds every key that begins with the prefix. Only its own keys can show
    /// that, since stores differ in what they make of a start key.
    pub fn covers(&self, prefix: &str) -> bool {
        if self.is_first {
            return self.is_last;
        }
        let is_past = |key: &str| precedes(prefix, key) && !key.starts_with(prefix);
        self.files().take_while(|key| *key < prefix).any(|key| precedes(key, prefix))
            && (self.is_last || self.files().rev().take_while(|key| *key > prefix).any(is_past))
    }

    /// What a listing of a covered prefix gives.
    pub fn list(&self, prefix: &str, one_level: bool) -> Vec<Entry> {
        let first = self.entries.partition_point(|entry| *entry.key < *prefix);
        let mut listed: Vec<Entry> = Vec::new();
        for entry in self.entries[first..].iter().take_while(|it| it.key.starts_with(prefix)) {
            let slash = entry.key[prefix.len()..].find('/').filter(|_| one_level);
            match slash.map(|slash| &entry.key[..=prefix.len() + slash]) {
                None => listed.push(entry.clone()),
                Some(folder) if listed.last().is_some_and(|last| last.key == folder) => {}
                Some(folder) => listed.push(folder_entry(folder.into())),
            }
        }
        listed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blobs::status::file_entry;

    fn page(keys: &[&str], is_first: bool, is_last: bool) -> SweptPage {
        let entries = keys.iter().map(|key| file_entry((*key).into(), 0)).collect();
        let next = (!is_last).then(String::new);
        SweptPage::new(Page { entries, failures: Vec::new(), next, types: Vec::new() }, is_first)
    }

    #[test]
    fn a_prefix_is_covered_only_if_the_page_spans_it_in_either_order() {
        let swept = page(&["a/1", "b/1", "c/1"], false, false);
        assert!(["a/2", "b/", "b/0", "bb/", "c/0"].iter().all(|prefix| swept.covers(prefix)));
        // A store that lists folder by folder gives `c.d/` after all of `c/`.
        assert!(!["A/", "a/", "c/", "c/1", "c.d/", "d/"].iter().any(|prefix| swept.covers(prefix)));
        assert!(!page(&["a.b/1"], false, true).covers("a/"));
    }

    #[test]
    fn a_first_page_covers_all_or_nothing() {
        assert!(page(&["a/1", "z/1"], true, true).covers("b/"));
        assert!(!page(&["a/1", "z/1"], true, false).covers("b/"));
    }

    #[test]
    fn one_level_folds_each_folder_into_one_entry() {
        let swept = page(&["d/a", "d/b//1", "d/b/2", "d/c", "e/a"], true, true);
        let keys =
            |one_level| Vec::from_iter(swept.list("d/", one_level).into_iter().map(|it| it.key));
        assert_eq!(keys(true), ["d/a", "d/b/", "d/c"]);
        assert_eq!(keys(false), ["d/a", "d/b//1", "d/b/2", "d/c"]);
    }
}
