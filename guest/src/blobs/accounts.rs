//! URIs that name an account, and no bucket in it.

use crate::bindings::{Component, accounts};
use crate::{Pair, Path, Result, uri};

/// Stands where the bucket would.
const ANY_BUCKET: &str = "any";

impl accounts::Guest for Component {
    fn parse(text: String, defaults: Vec<Pair>) -> Result<Option<Path>> {
        let Some((scheme, rest)) = text.split_once("://") else { return Ok(None) };
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let completed = match rest {
            _ if rest.contains('/') => return Ok(None),
            _ if rest.is_empty() || rest.starts_with('@') => {
                format!("{scheme}://{ANY_BUCKET}{rest}")
            }
            _ => format!("{scheme}://{rest}/{ANY_BUCKET}"),
        };
        match uri::parse(&completed, &defaults) {
            Ok(path) => Ok(Some(path).filter(|path| path.key.is_empty())),
            Err(error) => Err(crate::Error { path: None, ..error }.with_path(&text)),
        }
    }
}
