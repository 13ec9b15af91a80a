//! Changing a blob's headers and metadata in place.

use super::{MOST_RESTARTS, Source, Storage, about, attributes};
use crate::backend::{Backend, ReadRequest, WriteRequest};
use crate::{Attributes, BlobPath, Condition, Error, ErrorKind, Pairs, Result, Stat, Written};

/// The blob's headers and metadata, less the names in `removed` and under `given`.
fn changed(
    backend: &dyn Backend,
    blob: &Stat,
    given: &Attributes,
    removed: &Attributes,
) -> Attributes {
    // A store that ignores case gives names in lower case, whichever way they were written.
    let twins = Pairs::from(["a", "A"].map(|name| (name.to_owned(), String::new())));
    let ignores_case = backend.check_metadata(&twins).is_err();
    let stored =
        |name: &String| if ignores_case { name.to_ascii_lowercase() } else { name.clone() };
    let mut attributes = Attributes::of(blob, Pairs::new());
    attributes.headers.retain(|name, _| !removed.headers.contains_key(name));
    attributes.headers.extend(given.headers.clone());
    attributes.metadata.retain(|name, _| !removed.metadata.keys().any(|it| stored(it) == *name));
    attributes
        .metadata
        .extend(given.metadata.iter().map(|(name, value)| (stored(name), value.clone())));
    attributes
}

impl Storage {
    /// For a path that the grants have allowed. If the blob changes meanwhile, this begins again.
    pub(super) async fn update(
        &self,
        path: &BlobPath,
        given: &Attributes,
        removed: &Attributes,
    ) -> Result<Written> {
        let backend = self.backend(path)?;
        attributes::check(backend, given).map_err(about(path))?;
        let removed_headers =
            Attributes { headers: removed.headers.clone(), ..Attributes::default() };
        attributes::check(backend, &removed_headers).map_err(about(path))?;
        let mut restarts = 0;
        loop {
            match self.update_once(path, given, removed).await {
                Err(error)
                    if error.is(ErrorKind::PreconditionFailed) && restarts < MOST_RESTARTS =>
                {
                    restarts += 1
                }
                answer => return answer.map_err(about(path)),
            }
        }
    }

    async fn update_once(
        &self,
        path: &BlobPath,
        given: &Attributes,
        removed: &Attributes,
    ) -> Result<Written> {
        let backend = self.backend(path)?;
        let blob =
            self.look_up(path, None).await?.filter(|it| !it.is_dir).ok_or_else(Error::missing)?;
        let attributes = changed(backend, &blob, given, removed);
        if attributes == Attributes::of(&blob, Pairs::new()) {
            return Ok(blob.entry.into());
        }
        backend.check_metadata(&attributes.metadata)?;
        let set = self.request(path)?.set_attributes(&self.cx, &blob, &attributes).await;
        self.forget(path, None).await;
        match set? {
            Some(written) => Ok(written),
            None => self.write_again(&blob, attributes).await,
        }
    }

    /// For a store that cannot change a blob in place.
    async fn write_again(&self, blob: &Stat, mut attributes: Attributes) -> Result<Written> {
        let (path, no_etag) =
            (&blob.path, || Error::unsupported("ETags, which guard a change in place"));
        let etag = blob.etag.clone().ok_or_else(no_etag)?;
        let read = ReadRequest { if_match: Some(etag.clone()), ..ReadRequest::default() };
        let (source, body) = Source::open(self, path, &read).await?;
        if source.has_tags {
            attributes.tags = self.request(path)?.tags(&self.cx, path, None).await?;
        }
        let request = WriteRequest::new(Condition::IfMatch(etag), attributes);
        self.store(path, source.metered(body), &request).await
    }
}
