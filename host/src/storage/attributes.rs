//! Fitting a blob's attributes to the store that it goes to.

use crate::backend::Backend;
use crate::{Attributes, Capabilities, Error, Pairs, Result};

fn check_metadata(backend: &dyn Backend, metadata: &Pairs) -> Result<()> {
    if metadata.is_empty() {
        Ok(())
    } else if backend.capabilities().contains(Capabilities::METADATA) {
        backend.check_metadata(metadata)
    } else {
        Err(Error::unsupported("metadata"))
    }
}

fn check_tags(backend: &dyn Backend, tags: &Pairs) -> Result<()> {
    if tags.is_empty() {
        Ok(())
    } else if backend.capabilities().contains(Capabilities::TAGS) {
        backend.check_tags(tags)
    } else {
        Err(Error::unsupported("tags"))
    }
}

/// What the caller asked for is stored or refused. A disk alone takes a content type without
/// keeping it, since there the suffix is the type.
pub fn check(backend: &dyn Backend, attributes: &Attributes) -> Result<()> {
    for (name, value) in &attributes.headers {
        if !Attributes::HEADERS.contains(&name.as_str()) {
            return Err(Error::invalid_input(format!("{name:?} is not a content header"))
                .with_hint(format!("use metadata, or one of {}", Attributes::HEADERS.join(", "))));
        }
        if !is_header_text(value) {
            return Err(Error::invalid_input(format!("the header {name} must be printable ASCII")));
        }
        if name != Attributes::CONTENT_TYPE
            && !backend.capabilities().contains(Capabilities::METADATA)
        {
            return Err(Error::unsupported("content headers"));
        }
    }
    check_metadata(backend, &attributes.metadata)?;
    check_tags(backend, &attributes.tags)
}

fn is_header_text(value: &str) -> bool {
    value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

/// The source's attributes under the caller's, less what the store cannot hold, which is named.
pub fn fit(
    backend: &dyn Backend,
    source: Attributes,
    given: &Attributes,
) -> (Attributes, Vec<String>) {
    let mut kept = source.overlaid(given);
    let mut dropped = Vec::new();
    let holds_headers = backend.capabilities().contains(Capabilities::METADATA);
    let headers = kept.headers.len();
    kept.headers.retain(|name, value| {
        name == Attributes::CONTENT_TYPE || (holds_headers && is_header_text(value))
    });
    if kept.headers.len() < headers {
        dropped.push("headers".to_owned());
    }
    if check_metadata(backend, &kept.metadata).is_err() {
        kept.metadata = given.metadata.clone();
        dropped.push("metadata".to_owned());
    }
    if check_tags(backend, &kept.tags).is_err() {
        kept.tags = given.tags.clone();
        dropped.push("tags".to_owned());
    }
    (kept, dropped)
}
