//! Changing a blob's headers, metadata or time in place.

use super::{Operator, attributes, refuse_root};
use crate::backend::{ReadRequest, WriteRequest};
use crate::engine::wit::Sort;
use crate::error::{Error, ErrorKind, MAX_RESTARTS, Result, WithPath};
use crate::grants::{Authorised, CacheUse, ToRead, ToWrite};
use crate::path::BlobPath;
use crate::values::{Attributes, Condition, Pairs, Stat, Written};

/// A blob that may be read, and written again.
pub type Updatable = (Authorised<ToRead>, Authorised<ToWrite>);

impl Operator {
    /// Sets `given` and removes the names in `removed`. If the blob changes meanwhile, this begins
    /// again.
    pub(super) async fn update(
        &self,
        target: &Updatable,
        given: &Attributes,
        removed: &Attributes,
    ) -> Result<Written> {
        let path = &target.0;
        let store = self.gate.store(path)?;
        attributes::check(store, given).with_path(path)?;
        let removed_headers =
            Attributes { headers: removed.headers.clone(), ..Attributes::default() };
        attributes::check(store, &removed_headers).with_path(path)?;
        self.change_in_place(target, |own| attributes::amend(store, own, given, removed)).await
    }

    /// Gives a blob the present time. A bucket does that only when it is given attributes anew.
    pub async fn renew(&self, path: &BlobPath) -> Result<()> {
        let writable = self.gate.allow(path)?;
        refuse_root(path)?;
        if !self.gate.touch_file(&writable).await? {
            self.change_in_place(&(self.gate.allow(path)?, writable), |own| Ok(Some(own))).await?;
        }
        Ok(())
    }

    /// Gives the blob the attributes that `change` makes of its own, if any.
    async fn change_in_place(
        &self,
        target: &Updatable,
        change: impl Fn(Attributes) -> Result<Option<Attributes>>,
    ) -> Result<Written> {
        let mut restarts = 0;
        loop {
            match self.change_once(target, &change).await {
                Err(error)
                    if error.is(ErrorKind::PreconditionFailed) && restarts < MAX_RESTARTS =>
                {
                    restarts += 1
                }
                answer => return answer.with_path(&target.0),
            }
        }
    }

    async fn change_once(
        &self,
        target: &Updatable,
        change: impl Fn(Attributes) -> Result<Option<Attributes>>,
    ) -> Result<Written> {
        let path = &target.0;
        let blob =
            self.gate.stat(path, None).await?.filter(|it| !it.is_dir).ok_or_else(Error::missing)?;
        let Some(attributes) = change(Attributes::of(&blob, Pairs::new()))? else {
            return Ok(blob.entry.into());
        };
        self.gate.store(path)?.check(Sort::Metadata, &attributes.metadata)?;
        let attributes = attributes.in_ascii()?;
        match self.gate.set_attributes((&target.1, blob.clone()), &attributes).await? {
            Some(written) => Ok(written),
            None => self.write_again(target, &blob, attributes).await,
        }
    }

    /// Reads the blob and writes it back, for a store that cannot change one in place.
    async fn write_again(
        &self,
        (path, destination): &Updatable,
        blob: &Stat,
        mut attributes: Attributes,
    ) -> Result<Written> {
        let no_etag = || Error::unsupported("ETags, which guard a change in place");
        let etag = blob.etag.clone().ok_or_else(no_etag)?;
        let read = ReadRequest { if_match: Some(etag.clone()), ..ReadRequest::default() };
        let (source, body) = self.gate.open(path, &read, CacheUse::Bypass).await?;
        let original = self.original(&source).await?;
        attributes.tags.clone_from(&original.attributes.tags);
        let mut request = WriteRequest::new(Condition::IfMatch(etag), attributes);
        let dropped = original.pass_on(&mut request);
        let written = self.gate.write(destination, body, &request).await?;
        Ok(Written { dropped: [written.dropped, dropped].concat(), ..written })
    }
}
