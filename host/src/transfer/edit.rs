//! What a blob keeps when its bytes are changed.

use super::Operator;
use crate::backend::{Properties, Source, Traits, WriteRequest};
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::grants::ToRead;
use crate::values::{Attributes, Capabilities, Pairs};

/// All that a blob has beside its bytes. The default is that of a new blob.
#[derive(Clone, Debug, Default)]
pub struct Original {
    /// Its headers, metadata and tags.
    pub attributes: Attributes,
    /// The rest. Keeping that is no choice of the caller's, and so needs no grant.
    properties: Properties,
}

impl Original {
    /// Has a write keep what the blob has beyond its attributes, and names what it cannot.
    pub(super) fn pass_on(&self, request: &mut WriteRequest) -> Vec<String> {
        let Properties { storage, settings, dropped } = self.properties.clone();
        (request.attributes.storage, request.settings) = (storage, settings);
        dropped
    }
}

impl Operator {
    /// Describes the blob that is being read, for a writer that will replace it.
    pub async fn original(&self, source: &Source) -> Result<Original> {
        let gate = &self.gate;
        let path = &gate.allow::<ToRead>(&source.stat.path)?;
        let (store, mut blob) = (gate.store(path)?, source.stat.clone());
        // On S3, metadata and tags change under one ETag, so a cache's may be stale.
        let is_cached = gate.is_cached(path);
        if is_cached {
            let fresh = gate.stat(path, None).await?.filter(|fresh| fresh.etag == blob.etag);
            blob = fresh.ok_or_else(Error::replaced).with_path(path)?;
        }
        let mut properties = gate.properties(path, &blob, true).await?;

        // A request under grants counts against their quota.
        let may_be_hidden = store.has_trait(Traits::HIDES_TAGS) && !gate.has_grants();
        let mut tags = Pairs::new();
        if source.has_tags || (store.has(Capabilities::TAGS) && (is_cached || may_be_hidden)) {
            match gate.tags(path, None).await {
                Err(error) if error.is_refusal() && !source.has_tags => {
                    properties
                        .dropped
                        .extend(error.is(ErrorKind::PermissionDenied).then(|| "tags".into()));
                }
                answer => tags = answer?,
            }
        }
        Ok(Original { attributes: Attributes::of(&blob, tags), properties })
    }
}
