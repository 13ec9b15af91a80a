//! Fitting a blob's attributes to the store that it goes to.

use crate::engine::rules;
use crate::engine::wit::{self, Sort};
use crate::error::{Error, Result};
use crate::grants::StoreInfo;
use crate::values::{Attributes, Pairs};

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
        if name != Attributes::CONTENT_TYPE {
            store.check(Sort::Headers, &attributes.headers)?;
        }
    }
    let is_name = |value: &str| is_header_text(value) && !value.trim().is_empty();
    if !attributes.storage.values().into_iter().flatten().all(is_name) {
        let message = "a storage class, an encryption, a key's id or an ACL must be printable ASCII, and not empty";
        return Err(Error::invalid_input(message));
    }
    store.check_storage(&attributes.storage)?;
    store.check(Sort::Metadata, &attributes.metadata)?;
    store.check(Sort::Tags, &attributes.tags)
}

fn is_header_text(value: &str) -> bool {
    value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

/// What a copy gets, and the names of what it goes without.
pub fn carry(
    store: StoreInfo<'_>,
    source: Attributes,
    given: &Attributes,
    fallback_type: Option<&str>,
) -> Result<(Attributes, Vec<String>)> {
    let as_lists = |Attributes { headers, metadata, tags, .. }| {
        let [headers, metadata, tags] = [headers, metadata, tags].map(Vec::from_iter);
        wit::Attributes { headers, metadata, tags }
    };
    let wit::Carried { attributes: carried, dropped } = rules::call(|rules, instance| {
        *instance.data_mut() = store.limits();
        rules.call_carry(instance, &as_lists(source), &as_lists(given.clone()), fallback_type)
    })?;
    let [headers, metadata, tags] =
        [carried.headers, carried.metadata, carried.tags].map(Pairs::from_iter);
    Ok((Attributes { headers, metadata, tags, storage: given.storage.clone() }, dropped))
}
