//! Rules that a host applies in the midst of its own work.

mod attributes;
mod names;
mod s3;

pub use self::attributes::{CONTENT_TYPE, fallback_type, guess_content_type};
use crate::Pair;
use crate::bindings::rules::{self, Carried, Checksum, Guarantees};
use crate::bindings::types::Attributes;
use crate::bindings::{Component, limits};

impl rules::Guest for Component {
    fn s3_guarantees(host: Option<String>, server: Option<String>) -> Guarantees {
        s3::guarantees(host.as_deref(), server.as_deref())
    }

    fn s3_checksums(bucket: String, headers: Vec<Pair>, shows_all: bool) -> Vec<Checksum> {
        s3::Reply { bucket: &bucket, headers: &headers, shows_all }.checksums()
    }

    fn carry(source: Attributes, given: Attributes, fallback_type: Option<String>) -> Carried {
        attributes::carry(source, given, fallback_type, limits::holds)
    }

    fn amend(
        own: Attributes,
        given: Attributes,
        removed: Attributes,
        folds_case: bool,
    ) -> Option<Attributes> {
        attributes::amend(own, given, &removed, folds_case)
    }

    fn header_in_ascii(name: String, value: String) -> String {
        attributes::header_in_ascii(&name, &value).unwrap_or(value)
    }

    fn guess_content_type(key: String) -> Option<String> {
        guess_content_type(&key)
    }

    fn windows_refusal(name: String) -> Option<String> {
        names::windows_refusal(&name).map(String::from)
    }

    fn first_clash(keys: Vec<String>) -> Option<u32> {
        names::first_clash(&keys)
    }

    fn resolve_dots(key: String) -> String {
        names::resolve_dots(&key)
    }

    fn walk_up(key: String, folder: String) -> String {
        names::walk_up(&key, &folder)
    }
}
