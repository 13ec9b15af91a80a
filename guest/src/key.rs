//! The algebra of keys. Nothing here normalises: `a//b` and `a/../b` are keys like any other.

use crate::{Error, Result};

pub fn is_dir(key: &str) -> bool {
    key.is_empty() || key.ends_with('/')
}

pub fn to_dir(key: &str) -> String {
    below(key, "")
}

pub fn to_file(key: &str) -> &str {
    key.strip_suffix('/').unwrap_or(key)
}

pub fn parts(key: &str) -> impl Iterator<Item = &str> {
    key.split_terminator('/')
}

/// Where the last part begins.
fn name_start(key: &str) -> usize {
    // Names are short, so a plain loop beats the set-up of a string search.
    to_file(key).bytes().rposition(|byte| byte == b'/').map_or(0, |slash| slash + 1)
}

pub fn name(key: &str) -> &str {
    &to_file(key)[name_start(key)..]
}

fn stem_and_suffix(key: &str) -> (&str, &str) {
    let name = name(key);
    match name.bytes().rposition(|byte| byte == b'.') {
        Some(dot) if dot > 0 && dot + 1 < name.len() => name.split_at(dot),
        _ => (name, ""),
    }
}

pub fn stem(key: &str) -> &str {
    stem_and_suffix(key).0
}

pub fn suffix(key: &str) -> &str {
    stem_and_suffix(key).1
}

pub fn suffixes(key: &str) -> Vec<String> {
    let name = name(key);
    if name.ends_with('.') {
        return Vec::new();
    }
    name.trim_start_matches('.').split('.').skip(1).map(|part| [".", part].concat()).collect()
}

pub fn parent(key: &str) -> &str {
    &key[..name_start(key).saturating_sub(1)]
}

pub fn parents(key: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(key), |key| (!key.is_empty()).then(|| parent(key))).skip(1)
}

pub fn folder_name(key: &str) -> &str {
    name(&key[..name_start(key)])
}

pub fn folder_path(key: &str) -> String {
    ["/", &key[..name_start(key)]].concat()
}

/// The key of exactly `relative` inside `folder`.
pub fn below(folder: &str, relative: &str) -> String {
    [folder, if is_dir(folder) { "" } else { "/" }, relative].concat()
}

pub fn join(key: &str, text: &str) -> String {
    if text.is_empty() { key.to_owned() } else { below(key, text.trim_start_matches('/')) }
}

pub fn relative_to<'a>(key: &'a str, base: &str) -> Option<&'a str> {
    match key.strip_prefix(base) {
        Some(rest) if is_dir(base) || rest.is_empty() => Some(rest),
        Some(rest) => rest.strip_prefix('/'),
        None => (key == to_file(base) && !is_dir(key)).then_some(""),
    }
}

/// Replaces one of the parts that `paths.change` names. None for any other name.
pub fn change(key: &str, part: &str, value: &str) -> Option<Result<String>> {
    Some(match part {
        "key" => Ok(value.to_owned()),
        "name" => with_name(key, value),
        "stem" => with_name(key, &[value, suffix(key)].concat()),
        "suffix" => with_suffix(key, value),
        "folder_name" => with_folder_name(key, value),
        "folder_path" => with_folder(key, value.strip_prefix('/').unwrap_or(value)),
        _ => return None,
    })
}

fn require_name(key: &str) -> Result<()> {
    if name(key).is_empty() {
        return Err(Error::invalid_path("the path has no name to change"));
    }
    Ok(())
}

/// Replaces the last part. A folder stays a folder, and a name that ends in `/` makes one.
fn with_name(key: &str, name: &str) -> Result<String> {
    require_name(key)?;
    let bare = to_file(name);
    if bare.is_empty() || bare == "." || bare.contains('/') {
        return Err(Error::invalid_path(format!("\"{name}\" is not a valid name")));
    }
    let slash = if is_dir(key) || is_dir(name) { "/" } else { "" };
    Ok([&key[..name_start(key)], bare, slash].concat())
}

fn with_suffix(key: &str, suffix: &str) -> Result<String> {
    if suffix.contains('/') || suffix == "." || !(suffix.is_empty() || suffix.starts_with('.')) {
        return Err(Error::invalid_path(format!("\"{suffix}\" is not a valid suffix"))
            .hint("begin it with a dot, or give an empty one to remove the suffix"));
    }
    require_name(key)?;
    let slash = if is_dir(key) { "/" } else { "" };
    Ok([&key[..name_start(key)], stem(key), suffix, slash].concat())
}

fn with_folder_name(key: &str, name: &str) -> Result<String> {
    with_folder(key, &with_name(&key[..name_start(key)], name)?)
}

fn with_folder(key: &str, folder: &str) -> Result<String> {
    require_name(key)?;
    Ok(below(folder, &key[name_start(key)..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_keys_survive_relative_to_and_join() {
        for (key, base) in [("d//f", "d"), ("/d/f", ""), ("d/e/", "d/"), ("a//b", "a//")] {
            assert_eq!(below(base, relative_to(key, base).unwrap()), key);
        }
    }

    #[test]
    fn a_folder_does_not_hold_its_neighbour() {
        assert_eq!(relative_to("d2/f", "d"), None);
        assert_eq!(relative_to("a/", "a//"), None);
        assert_eq!(relative_to("d", "d/"), Some(""));
        assert_eq!(relative_to("d/", "d"), Some(""));
    }

    #[test]
    fn parents_end_at_the_root() {
        assert_eq!(parents("a/b/c/").collect::<Vec<_>>(), ["a/b", "a", ""]);
        assert_eq!(parents("").count(), 0);
    }
}
