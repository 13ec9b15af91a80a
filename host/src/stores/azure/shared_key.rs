//! Shared Key signatures. The SDK's are refused where one metadata name has `_` and another a digit
//! in the same place, as it sorts headers by byte and the service does not.

use azure_core::Request;
use azure_core::auth::Secret;
use azure_core::headers::HeaderName;

use crate::error::{Error, Result};

const STANDARD_HEADERS: [&str; 11] = [
    "content-encoding",
    "content-language",
    "content-length",
    "content-md5",
    "content-type",
    "date",
    "if-modified-since",
    "if-match",
    "if-none-match",
    "if-unmodified-since",
    "range",
];

pub fn authorization(request: &Request, account: &str, key: &Secret) -> Result<String> {
    let (headers, url) = (request.headers(), request.url());
    let standard = STANDARD_HEADERS.map(|name| {
        let value = headers.get_optional_str(&HeaderName::from_static(name));
        value.filter(|value| (name, *value) != ("content-length", "0")).unwrap_or_default()
    });
    let all = headers.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let mut own: Vec<_> = all.filter(|(name, _)| name.starts_with("x-ms-")).collect();
    // The service puts `_` before the digits, where ASCII has `/`.
    own.sort_by_cached_key(|(name, _)| name.replace('_', "/"));
    let mut query: Vec<_> = url.query_pairs().collect();
    query.sort();

    let mut lines = vec![request.method().to_string(), standard.join("\n")];
    lines.extend(own.iter().map(|(name, value)| format!("{name}:{value}")));
    lines.push(format!("/{account}{}", url.path()));
    lines.extend(query.iter().map(|(name, value)| format!("{name}:{value}")));
    let signature = azure_core::hmac::hmac_sha256(&lines.join("\n"), key)
        .map_err(|_| Error::invalid_input("the Azure account key is not Base64"))?;
    Ok(format!("SharedKey {account}:{signature}"))
}
