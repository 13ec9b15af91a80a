//! What the clouds' back ends share.

// Each helper serves some of the clouds, and a build may have any of them.
#![cfg_attr(not(all(feature = "s3", feature = "azure", feature = "gcs")), allow(dead_code))]

pub mod content;
pub mod credential_cache;
pub mod denials;
pub mod header_text;
#[cfg(any(feature = "azure", feature = "gcs"))]
pub mod http;
pub mod parts;
pub mod replies;
#[cfg(any(feature = "azure", feature = "gcs"))]
pub mod tool;
pub mod upload;
pub mod versions;

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::{AsciiSet, utf8_percent_encode};

use super::ESCAPED_IN_PATHS;
use crate::backend::trimmed;
use crate::error::{Error, ErrorKind, Result};
use crate::values::Pairs;

const MAX_KEY: usize = 1024;
pub const MAX_URL_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const ESCAPED_EVERYWHERE: &AsciiSet = &ESCAPED_IN_PATHS.add(b'/');

/// One of a cloud's own variables, which a provider of implicit variables does not replace.
pub fn env_var(name: &str) -> Option<String> {
    trimmed(&std::env::var(name).ok()?)
}

/// Whether a credential chain must leave instance metadata alone. The clouds share its address, so
/// either switch serves for Azure and Google.
pub fn metadata_is_off() -> bool {
    let is_set = |name| env_var(name).is_some_and(|value| value.eq_ignore_ascii_case("true"));
    is_set("AWS_EC2_METADATA_DISABLED") || is_set("NO_GCE_CHECK")
}

pub fn encode_path(key: &str) -> String {
    utf8_percent_encode(key, ESCAPED_IN_PATHS).to_string()
}

pub fn encode_query<N: AsRef<str>, V: AsRef<str>>(
    pairs: impl IntoIterator<Item = (N, V)>,
) -> String {
    let pair =
        |(name, value): (N, V)| format!("{}={}", encode(name.as_ref()), encode(value.as_ref()));
    pairs.into_iter().map(pair).collect::<Vec<_>>().join("&")
}

pub fn encode(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED_EVERYWHERE).to_string()
}

pub fn to_base64(bytes: impl AsRef<[u8]>) -> String {
    STANDARD.encode(bytes)
}

/// Decodes Base64. None for anything but exactly `N` bytes.
pub fn from_base64<const N: usize>(text: &str) -> Option<[u8; N]> {
    STANDARD.decode(text).ok()?.try_into().ok()
}

pub fn check_key_length(length: usize) -> Result<()> {
    if length > MAX_KEY {
        let message = format!("the key is {length} long, and the store allows {MAX_KEY}");
        return Err(Error::new(ErrorKind::InvalidPath, message));
    }
    Ok(())
}

pub fn check_lifetime(lifetime: Duration) -> Result<()> {
    if lifetime > MAX_URL_LIFETIME {
        return Err(Error::invalid_input("a presigned URL lasts at most 604800 seconds (7 days)"));
    }
    Ok(())
}

/// Checks the number and lengths of tags against the limits that S3 and Azure share.
pub fn check_tag_sizes(tags: &Pairs) -> Result<()> {
    if tags.len() > 10 {
        return Err(Error::invalid_input(format!("a blob holds 10 tags, not {}", tags.len())));
    }
    let fits = |name: &str, value: &str| {
        (1..=128).contains(&name.chars().count()) && value.chars().count() <= 256
    };
    match tags.iter().find(|(name, value)| !fits(name, value)) {
        Some((name, _)) => Err(Error::invalid_input(format!("the tag {name:?} does not fit"))
            .with_hint("a name has 1 to 128 characters, and a value up to 256")),
        None => Ok(()),
    }
}

/// The host in an endpoint's URL, in lower case.
pub fn host_of(url: &str) -> String {
    let authority = url.split('/').nth(2).and_then(|it| it.rsplit('@').next()?.split(':').next());
    authority.unwrap_or_default().to_ascii_lowercase()
}
