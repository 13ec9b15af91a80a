//! Making one valid path from another, and comparing two.

use std::cmp::Ordering;

use crate::{Error, Path, Result, key, kinds, uri};

fn with_key(path: Path, key: String) -> Result<Path> {
    kinds::named(&path.kind)?.checked(Path { key, ..path })
}

pub fn join(path: Path, text: &str) -> Result<Path> {
    let key = key::join(&path.key, text);
    with_key(path, key)
}

pub fn join_relative(path: Path, relative: &str) -> Result<Path> {
    let key = if relative.is_empty() { path.key.clone() } else { key::below(&path.key, relative) };
    with_key(path, key)
}

pub fn change(mut path: Path, part: &str, value: &str) -> Result<Path> {
    let kind = kinds::of(&path)?;
    if let Some(index) = kind.field_index(part) {
        path.fields[index] = value.to_owned();
    } else {
        let unknown = || Err(Error::invalid_input(format!("the path has no {part} to change")));
        let key = key::change(&path.key, part, value).unwrap_or_else(unknown);
        path.key = key.map_err(|error| error.with_path(&uri::print(&kind, &path)))?;
    }
    kind.checked(path)
}

/// The key of `path` relative to `base`. None unless it is inside `base`, in the same bucket.
/// Fields that do not identify a blob, such as the region, are ignored. An OS path has no
/// definition, and its drive or share always counts.
pub fn key_below<'a>(path: &'a Path, base: &Path) -> Option<&'a str> {
    let kind = kinds::named(&path.kind).ok();
    let fields = kind.as_ref().map_or(&[][..], |kind| &kind.definition.fields);
    let is_ignored = |index| fields.get(index).is_some_and(|it: &kinds::Field| !it.identifies);
    let same_bucket = path.kind == base.kind
        && (path.fields.iter().zip(&base.fields).enumerate())
            .all(|(index, (ours, theirs))| is_ignored(index) || ours == theirs);
    key::relative_to(&path.key, &base.key).filter(|_| same_bucket)
}

pub fn relative_to(path: &Path, base: &Path) -> Result<String> {
    let (kind, base_kind) = (kinds::of(path)?, kinds::of(base)?);
    key_below(path, base).map(String::from).ok_or_else(|| {
        Error::invalid_path(format!("it is not inside {}", uri::print(&base_kind, base)))
            .with_path(&uri::print(&kind, path))
    })
}

pub fn compare(left: &Path, right: &Path) -> Ordering {
    (&left.kind, &left.fields, &left.key).cmp(&(&right.kind, &right.fields, &right.key))
}
