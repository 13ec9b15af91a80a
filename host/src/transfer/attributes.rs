//! Fitting a blob's attributes to the store that it goes to.

use crate::backend::Traits;
use crate::engine::rules::{self, rule};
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

fn lower(Attributes { headers, metadata, tags, .. }: Attributes) -> wit::Attributes {
    let [headers, metadata, tags] = [headers, metadata, tags].map(Vec::from_iter);
    wit::Attributes { headers, metadata, tags }
}

fn lift(wit::Attributes { headers, metadata, tags }: wit::Attributes) -> Attributes {
    let [headers, metadata, tags] = [headers, metadata, tags].map(Pairs::from_iter);
    Attributes { headers, metadata, tags, ..Attributes::default() }
}

/// What a copy gets, and the names of what it goes without.
pub fn carry(
    store: StoreInfo<'_>,
    source: Attributes,
    given: &Attributes,
    fallback_type: Option<&str>,
) -> Result<(Attributes, Vec<String>)> {
    let wit::Carried { attributes, dropped } = rules::call(|rules, instance| {
        *instance.data_mut() = store.limits();
        rules.call_carry(instance, &lower(source), &lower(given.clone()), fallback_type)
    })?;
    Ok((Attributes { storage: given.storage.clone(), ..lift(attributes) }, dropped))
}

/// What an update makes of a blob's headers and metadata. None if they stay as they are.
pub fn amend(
    store: StoreInfo<'_>,
    own: Attributes,
    given: &Attributes,
    removed: &Attributes,
) -> Result<Option<Attributes>> {
    let [own, given, removed] = [own, given.clone(), removed.clone()].map(lower);
    let folds_case = store.has_trait(Traits::FOLDS_METADATA_CASE);
    Ok(rule!(call_amend(&own, &given, &removed, folds_case))?.map(lift))
}
