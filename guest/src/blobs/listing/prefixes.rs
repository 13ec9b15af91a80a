//! Which prefixes a glob must list.

use serde::{Deserialize, Serialize};

use super::split::Split;
use crate::glob::{Glob, Segment};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ListMode {
    /// The versions of the path's own key.
    Exact,
    OneLevel,
    Recursive,
}

/// What the host has been asked to fetch ahead for a request.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub enum Fetch {
    #[default]
    Unplanned,
    /// Its own first page.
    Narrow,
    /// A page of a recursive listing: the first, or the one after this relative key.
    Sweep(Option<String>),
}

impl Fetch {
    pub fn is_unplanned(&self) -> bool {
        *self == Self::Unplanned
    }
}

/// A listing that is still to be made, or to be continued.
#[derive(Serialize, Deserialize)]
pub struct Request {
    /// The key prefix, relative to the folder being listed.
    pub prefix: String,
    /// What to list under the prefix. The stored name is part of the cursor format.
    #[serde(rename = "reach")]
    pub mode: ListMode,
    pub token: Option<String>,
    #[serde(default, skip_serializing_if = "Fetch::is_unplanned")]
    pub fetch: Fetch,
    #[serde(default, skip_serializing_if = "Split::is_unused")]
    pub split: Split,
}

impl Request {
    pub fn new(prefix: impl Into<String>, mode: ListMode) -> Self {
        Self {
            prefix: prefix.into(),
            mode,
            token: None,
            fetch: Fetch::Unplanned,
            split: Split::default(),
        }
    }

    /// The glob's segments by which it may go on to list the folders that this finds.
    pub fn onward_segments<'a>(&'a self, glob: &'a Glob) -> impl Iterator<Item = &'a Segment> {
        let (folder, start) = self.prefix.split_at(self.prefix.rfind('/').map_or(0, |at| at + 1));
        let leads_on = move |(segment, is_last): &(&Segment, bool)| {
            self.mode == ListMode::OneLevel
                && (!is_last || segment.spans_folders())
                && segment.literal_start().0.starts_with(start)
        };
        glob.next_segments(folder).into_iter().filter(leads_on).map(|(segment, _)| segment)
    }
}

/// Listings that find every match below `folder` once, in order. To find folders, which a recursive
/// listing does not show, `**` goes down a level at a time.
pub fn plan(glob: &Glob, folder: &str, with_folders: bool) -> Vec<Request> {
    let mut requests = Vec::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(folder) = folders.pop() {
        let segments = glob.next_segments(&folder);
        if !with_folders && segments.iter().any(|(segment, _)| segment.spans_folders()) {
            requests.push(Request::new(folder, ListMode::Recursive));
            continue;
        }
        // A start that ends in a slash is a folder that is entered without being looked for.
        let mut starts: Vec<String> = (segments.into_iter())
            .map(|(segment, is_last)| match segment.literal_start() {
                (name, true) if !is_last => name + "/",
                // As a prefix, a dot or two would read as a dot segment.
                (start, _) if start == "." || start == ".." => String::new(),
                (start, _) => start,
            })
            .collect();
        starts.sort_unstable();
        starts.dedup_by(|later, earlier| later.starts_with(earlier.as_str()));
        for start in starts {
            let prefix = [folder.as_str(), &start].concat();
            if start.ends_with('/') {
                folders.push(prefix);
            } else {
                requests.push(Request::new(prefix, ListMode::OneLevel));
            }
        }
    }
    requests.sort_unstable_by(|left, right| left.prefix.cmp(&right.prefix));
    requests
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefixes(pattern: &str, folder: &str) -> Vec<String> {
        let requests = plan(&Glob::new(pattern).unwrap(), folder, false).into_iter();
        let depth = |mode| if mode == ListMode::Recursive { "**" } else { "*" };
        requests.map(|request| request.prefix + depth(request.mode)).collect()
    }

    #[test]
    fn literal_folders_are_entered_without_a_listing() {
        assert_eq!(prefixes("2024/*/summary.csv", ""), ["2024/*"]);
        assert_eq!(prefixes("2024/*/summary.csv", "2024/01/"), ["2024/01/summary.csv*"]);
        assert_eq!(prefixes("{b,a}/**/*.csv", ""), ["a/**", "b/**"]);
    }

    #[test]
    fn a_prefix_that_another_covers_is_not_listed_twice() {
        assert_eq!(prefixes("{log*,logs/x,log1,m?}", ""), ["log*", "m*"]);
    }

    #[test]
    fn a_folder_that_cannot_match_is_not_listed() {
        assert!(prefixes("a*/f", "b/").is_empty());
    }
}
