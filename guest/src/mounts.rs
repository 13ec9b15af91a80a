//! Names in the tree that a program with mounts sees.

use crate::bindings::Component;
use crate::bindings::mounts::{Guest, Place, Refusal};
use crate::key;

/// Room for the longest key of any cloud, below a mount point.
const MAX_NAME: usize = 2048;
const MAX_TEXT: usize = 4096;

fn is_usable(text: &str) -> bool {
    !text.bytes().any(|byte| matches!(byte, b'\\' | 0))
}

fn resolve(folder: &str, text: &str) -> Result<Place, Refusal> {
    if text.is_empty() {
        return Err(Refusal::Empty);
    } else if text.starts_with('/') {
        return Err(Refusal::Outside);
    } else if text.len() > MAX_TEXT {
        return Err(Refusal::TooLong);
    } else if !is_usable(text) {
        return Err(Refusal::Unusable);
    }
    let mut place = Place { name: folder.into(), is_folder: false, passed: Vec::new() };
    for part in text.split('/') {
        place.is_folder = matches!(part, "" | "." | "..");
        if !place.is_folder {
            place.name.push('/');
            place.name.push_str(part);
        } else if part == ".." && place.name.len() > folder.len() {
            place.passed.push(place.name.clone());
            place.name.truncate(place.name.len() - key::name(&place.name).len() - 1);
        } else if part == ".." && !folder.is_empty() {
            return Err(Refusal::Outside);
        }
    }
    if place.name.len() > MAX_NAME { Err(Refusal::TooLong) } else { Ok(place) }
}

fn locate(points: &[String], name: &str) -> Option<(u32, String)> {
    let holding = (0..).zip(points).filter_map(|(index, point)| {
        let rest = name.strip_prefix(point.as_str())?;
        Some((index, if rest.is_empty() { rest } else { rest.strip_prefix('/')? }))
    });
    holding.min_by_key(|(_, key)| key.len()).map(|(index, key)| (index, key.into()))
}

fn entry_name(folder_key: &str, key: &str) -> Option<String> {
    let name = key.strip_prefix(folder_key)?;
    let name = name.strip_suffix('/').unwrap_or(name);
    (!matches!(name, "" | "." | "..") && !name.contains('/') && is_usable(name))
        .then(|| name.into())
}

impl Guest for Component {
    fn resolve(folder: String, text: String) -> Result<Place, Refusal> {
        resolve(&folder, &text)
    }

    fn locate(points: Vec<String>, name: String) -> Option<(u32, String)> {
        locate(&points, &name)
    }

    fn entry_name(folder_key: String, key: String) -> Option<String> {
        entry_name(&folder_key, &key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(folder: &str, text: &str) -> Result<String, Refusal> {
        resolve(folder, text).map(|place| place.name)
    }

    #[test]
    fn text_never_leaves_the_folder_that_it_starts_from() {
        assert_eq!(name("/in", "a//./b/../c/"), Ok("/in/a/c".into()));
        assert_eq!(name("", "../../in/../out"), Ok("/out".into()));
        for text in ["..", "a/../..", "../in/a", "/in/a"] {
            assert_eq!(name("/in", text), Err(Refusal::Outside), "{text}");
        }
        assert_eq!(resolve("", "a/b/../..").unwrap().passed, ["/a/b", "/a"]);
    }

    #[test]
    fn the_deepest_mount_holds_a_name() {
        let points = ["/in".into(), "/in/deep".into()];
        assert_eq!(locate(&points, "/in/deep/a"), Some((1, "a".into())));
        assert_eq!(locate(&points, "/in/deeper"), Some((0, "deeper".into())));
        assert_eq!(locate(&points, "/in"), Some((0, String::new())));
        assert_eq!(locate(&points, "/in2"), None);
    }

    #[test]
    fn odd_keys_have_no_name() {
        assert_eq!(entry_name("d/", "d/e/"), Some("e".into()));
        for key in ["d/", "d//", "d/../", "d/.", "d/a\\b", "d/a/b"] {
            assert_eq!(entry_name("d/", key), None, "{key}");
        }
    }
}
