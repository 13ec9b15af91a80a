//! Tiers and encryption scopes.

use reqwest::Response;

use super::blob::header;
use crate::error::{Error, Result};
use crate::stores::cloud::http;
use crate::values::{Stat, Storage};

pub const SCOPE_HEADER: &str = "x-ms-encryption-scope";
const TIERS: [&str; 4] = ["Hot", "Cool", "Cold", "Archive"];

pub fn tier_header(storage: &Storage) -> Option<(String, String)> {
    let given = storage.class.as_deref()?;
    Some(header(
        "x-ms-access-tier",
        TIERS.into_iter().find(|it| it.eq_ignore_ascii_case(given)).unwrap_or(given),
    ))
}

pub fn scope_header(storage: &Storage) -> Option<(String, String)> {
    storage.kms_key_id.as_ref().map(|scope| header(SCOPE_HEADER, scope))
}

/// What a blob has of its own. An inferred tier is the account's default, and goes on following it.
pub fn kept(blob: &Stat, reply: &Response) -> Storage {
    let is_inferred = http::header(reply, "x-ms-access-tier-inferred") == Some("true");
    let own = Storage::of(blob);
    Storage { class: own.class.clone().filter(|_| !is_inferred), ..own }
}

pub fn check(storage: &Storage) -> Result<()> {
    match storage {
        Storage { acl: Some(_), .. } => Err(Error::unsupported("ACLs on blobs")),
        Storage { sse: Some(_), .. } => Err(Error::unsupported("S3's methods of encryption")
            .with_hint("name an encryption scope with --sse-kms-key-id alone")),
        _ => Ok(()),
    }
}
