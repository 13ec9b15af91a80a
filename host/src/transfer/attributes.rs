//! Fitting a blob's attributes to the store that it goes to.

use crate::error::{Error, Result};
use crate::grants::StoreInfo;
use crate::values::{Attributes, Capabilities, Pairs};

fn check_metadata(store: StoreInfo<'_>, metadata: &Pairs) -> Result<()> {
    if metadata.is_empty() {
        Ok(())
    } else if store.has(Capabilities::METADATA) {
        store.check_metadata(metadata)
    } else {
        Err(Error::unsupported("metadata"))
    }
}

fn check_tags(store: StoreInfo<'_>, tags: &Pairs) -> Result<()> {
    if tags.is_empty() {
        Ok(())
    } else if store.has(Capabilities::TAGS) {
        store.check_tags(tags)
    } else {
        Err(Error::unsupported("tags"))
    }
}

/// Refuses attributes that the store would not keep. A disk alone takes a content type without
/// keeping it, since there the suffix is the type.
pub fn check(store: StoreInfo<'_>, attributes: &Attributes) -> Result<()> {
    for (name, value) in &attributes.headers {
        if !Attributes::HEADERS.contains(&name.as_str()) {
            return Err(Error::invalid_input(format!("{name:?} is not a content header"))
                .with_hint(format!("use metadata, or one of {}", Attributes::HEADERS.join(", "))));
        }
        if !is_header_text(value) {
            return Err(Error::invalid_input(format!("the header {name} must be printable ASCII")));
        }
        if name != Attributes::CONTENT_TYPE && !store.has(Capabilities::METADATA) {
            return Err(Error::unsupported("content headers"));
        }
    }
    let is_name = |value: &str| is_header_text(value) && !value.trim().is_empty();
    if !attributes.storage.values().into_iter().flatten().all(is_name) {
        let message = "a storage class, an encryption, a key's id or an ACL must be printable ASCII, and not empty";
        return Err(Error::invalid_input(message));
    }
    store.check_storage(&attributes.storage)?;
    check_metadata(store, &attributes.metadata)?;
    check_tags(store, &attributes.tags)
}

fn is_header_text(value: &str) -> bool {
    value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

/// The source's attributes under the caller's, less what the store cannot hold, which is named.
pub fn fit(
    store: StoreInfo<'_>,
    source: Attributes,
    given: &Attributes,
) -> (Attributes, Vec<String>) {
    let mut kept = source.overlaid(given);
    let mut dropped = Vec::new();
    let holds_headers = store.has(Capabilities::METADATA);
    let headers = kept.headers.len();
    kept.headers.retain(|name, value| {
        name == Attributes::CONTENT_TYPE || (holds_headers && is_header_text(value))
    });
    if kept.headers.len() < headers {
        dropped.push("headers".to_owned());
    }
    if check_metadata(store, &kept.metadata).is_err() {
        kept.metadata = given.metadata.clone();
        dropped.push("metadata".to_owned());
    }
    if check_tags(store, &kept.tags).is_err() {
        kept.tags = given.tags.clone();
        dropped.push("tags".to_owned());
    }
    (kept, dropped)
}
