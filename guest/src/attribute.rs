//! A path's attributes by name, as `inspect`, filters and columns use them.

use std::borrow::Cow;

use crate::kinds::{self, Kind};
use crate::{Path, Result, json, key, record, uri};

/// The text attributes that are not fields of a kind.
pub const NAMES: [&str; 14] = [
    "uri",
    "kind",
    "key",
    "name",
    "stem",
    "suffix",
    "parent",
    "root",
    "abspath",
    "folder_name",
    "folder_path",
    "arn",
    "https_url",
    "console_url",
];

pub fn is_reserved(name: &str) -> bool {
    let inspected = ["parts", "suffixes", "is_dir", "is_root", "globally_unique", "record"];
    NAMES.contains(&name) || inspected.contains(&name)
}

pub fn is_known(name: &str) -> bool {
    NAMES.contains(&name) || kinds::find(|kind| kind.field_index(name).is_some()).is_some()
}

/// The accessor of an attribute that is a slice of the key.
pub fn key_accessor(name: &str) -> Option<fn(&str) -> &str> {
    Some(match name {
        "key" => |key| key,
        "name" => key::name,
        "stem" => key::stem,
        "suffix" => key::suffix,
        "folder_name" => key::folder_name,
        _ => return None,
    })
}

/// An attribute that the key alone decides.
pub fn of_key<'a>(key: &'a str, name: &str) -> Option<Cow<'a, str>> {
    match name {
        "abspath" => Some(["/", key].concat().into()),
        "folder_path" => Some(key::folder_path(key).into()),
        _ => key_accessor(name).map(|piece| piece(key).into()),
    }
}

pub fn get(kind: &Kind, path: &Path, name: &str) -> Option<String> {
    match name {
        "kind" => Some(path.kind.clone()),
        "uri" => Some(uri::print(kind, path)),
        // Every HTTP client would resolve the dots, and so fetch another blob.
        "https_url" if key::parts(&path.key).any(|part| part == "." || part == "..") => None,
        "root" => Some(uri::root(kind, &path.fields)),
        "parent" => Some(uri::root(kind, &path.fields) + key::parent(&path.key)),
        _ => (kind.field_index(name).and_then(|index| path.fields.get(index).cloned()))
            .or_else(|| of_key(&path.key, name).map(Cow::into_owned))
            .or_else(|| (kind.attribute)(path, name)),
    }
}

pub fn inspect(path: &Path) -> Result<String> {
    let kind = kinds::of(path)?;
    let fields = kind.definition.fields.iter().map(|field| field.name.as_str());
    let mut object = String::from("{");
    for name in NAMES.into_iter().chain(fields) {
        if let Some(value) = get(&kind, path, name) {
            json::push_member(&mut object, name, &value);
        }
    }
    object.push_str("\"parts\":");
    json::push_list(&mut object, key::parts(&path.key));
    object.push_str(",\"suffixes\":");
    json::push_list(&mut object, key::suffixes(&path.key).iter().map(String::as_str));
    Ok(format!(
        "{object},\"is_dir\":{},\"is_root\":{},\"globally_unique\":{},\"record\":{}}}",
        key::is_dir(&path.key),
        path.key.is_empty(),
        kind.definition.globally_unique,
        record::serialise(path)?,
    ))
}
