//! Pages of a listing, and the questions that only a listing answers.

use super::read_ahead::Planned;
use super::{Operator, require};
use crate::backend::{Page, PageRequest};
use crate::error::{Error, ErrorKind, Result, found};
use crate::grants::{Authorised, Lists, ToDelete, ToStat};
use crate::path::BlobPath;
use crate::values::{Capabilities, Entry};

impl Operator {
    /// One page of all that begins with the prefix's key or, with `exact`, of that key alone.
    pub async fn list(
        &self,
        prefix: &BlobPath,
        request: &PageRequest,
        exact: bool,
    ) -> Result<Page> {
        let prefix = &if exact { self.gate.allow(prefix) } else { self.gate.allow_prefix(prefix) }?;
        if request.follows_links && self.gate.is_under_grants(prefix) {
            let message = "links to folders are not followed under grants";
            return Err(Error::new(ErrorKind::Unsupported, message).with_path(prefix));
        }
        if request.versions {
            require(&self.gate, prefix, Capabilities::VERSIONS, "versions")?;
        }
        if exact {
            return self.page_of_key(prefix, request).await;
        }
        let refusal = || Error::unsupported("listing from a key").with_path(prefix);
        let may_jump = self.gate.lists_from_key(prefix);
        if request.start_after.is_some() && !may_jump {
            return Err(refusal());
        }
        let skip = request.skip.clone().filter(|_| may_jump);
        let mut page = self.page(prefix, &PageRequest { skip, ..request.clone() }).await?;
        if request.start_after.is_some() && !page.is_ordered {
            return Err(refusal());
        }
        // Neither a forged token nor a store that folds odd keys may lead outside the prefix.
        page.entries.retain(|entry| entry.path.key().starts_with(prefix.key()));
        Ok(page)
    }

    /// Keeps pages that are fetched ahead from one call of the guest to the next.
    pub fn keep_read_ahead(&mut self) {
        self.read_ahead.get_or_insert_default();
    }

    /// Begins to fetch a page and, with `until`, those after it up to that key. False on a disk,
    /// which gains nothing, under grants, whose quotas count every request, and for a page that
    /// `list` would refuse.
    pub fn list_ahead(
        &mut self,
        prefix: &BlobPath,
        request: PageRequest,
        until: Option<String>,
    ) -> bool {
        let gate = &self.gate;
        let is_allowed = request.start_after.is_none() || gate.lists_from_key(prefix);
        let is_worthwhile = is_allowed && !gate.has_grants() && !gate.is_on_disk(prefix);
        let Some(Ok(prefix)) = is_worthwhile.then(|| gate.allow_prefix(prefix)) else {
            return false;
        };
        if request.versions
            && require(&self.gate, &prefix, Capabilities::VERSIONS, "versions").is_err()
        {
            return false;
        }
        self.read_ahead.get_or_insert_default().start(gate, Planned { prefix, request, until });
        true
    }

    /// Whether the folder exists, or anything lies under it.
    pub async fn has_prefix(&self, folder: &BlobPath) -> Result<bool> {
        let folder = &self.gate.allow::<ToStat>(&folder.to_dir())?;
        if self.gate.store(folder)?.has(Capabilities::REAL_FOLDERS) {
            return Ok(self.gate.stat(folder, None).await?.is_some());
        }
        let mut request = PageRequest { size: Some(1), ..PageRequest::default() };
        loop {
            match found(self.page(folder, &request).await)? {
                Some(page) if !page.entries.is_empty() => return Ok(true),
                Some(Page { next: Some(token), .. }) => request.token = Some(token),
                _ => return Ok(false),
            }
        }
    }

    /// Whether the blob has a delete marker of this id. A stat does not show one.
    pub(super) async fn has_delete_marker(
        &self,
        path: &Authorised<ToDelete>,
        id: &str,
    ) -> Result<bool> {
        let mut request = PageRequest { one_level: true, versions: true, ..PageRequest::default() };
        loop {
            let page = self.page_of_key(path, &request).await?;
            let found = page.entries.iter().any(|entry| entry.version_id.as_deref() == Some(id));
            if found || page.next.is_none() {
                return Ok(found);
            }
            request.token = page.next;
        }
    }

    /// Whether a listing shows that there is no blob or marker of this key.
    pub(super) async fn is_unlisted(&self, path: &Authorised<ToDelete>) -> bool {
        let request = PageRequest { one_level: true, ..PageRequest::default() };
        let page = self.page(path, &request).await;
        let is_other = |entry: &Entry| entry.path.key() != path.key();
        page.is_ok_and(|page| page.next.is_none() && page.entries.iter().all(is_other))
    }

    async fn page_of_key(
        &self,
        path: &Authorised<impl Lists>,
        request: &PageRequest,
    ) -> Result<Page> {
        let Page { mut entries, next, .. } = self.page(path, request).await?;
        let listed = entries.len();
        entries.retain(|entry| entry.path.key() == path.key());
        // The key sorts before its neighbours, and a token could give one of them away.
        let next = next.filter(|_| entries.len() == listed);
        Ok(Page::new(entries, next))
    }

    async fn page(&self, prefix: &Authorised<impl Lists>, request: &PageRequest) -> Result<Page> {
        let page = if let Some(read_ahead) = &self.read_ahead
            && let Some(fetched) = read_ahead.take(prefix, request).await
        {
            fetched?
        } else {
            self.gate.list(prefix, request).await?
        };
        if page.next.is_some() && page.next == request.token {
            let message = "the store repeats one page of the listing without end";
            return Err(Error::new(ErrorKind::Other, message).with_path(prefix));
        }
        Ok(page)
    }
}
