//! Folders' markers. Ours is the blob `d` with a flag, which is also how a hierarchical account shows a
//! real folder. Other tools write a blob `d/` on a flat account.

use std::collections::BTreeSet;

use super::blob::{Blob, header};
use super::read::FOLDER_FLAG;
use super::session::Method;
use crate::backend::{Page, WriteRequest};
use crate::error::{Error, ErrorKind, Result, found};
use crate::stores::cloud::content::Content;
use crate::stores::cloud::{http, replies};
use crate::values::{Attributes, Condition, Stat, unquote_etag};

impl Blob {
    /// Writes a folder's marker. It is create-only, since it takes the name that a blob `d` would
    /// have.
    pub async fn make_folder(&self) -> Result<()> {
        let metadata = [(FOLDER_FLAG.into(), "true".into())].into();
        let request = WriteRequest::new(
            Condition::CreateOnly,
            Attributes { metadata, ..Attributes::default() },
        );
        match self.put(Content::default(), &request).await {
            Err(error) if error.is(ErrorKind::AlreadyExists) => {
                let message = "a blob has the name that the folder's marker needs";
                let blocked = || Error::new(ErrorKind::NotAFolder, message);
                found(self.head(None).await)?.map(drop).ok_or_else(blocked)
            }
            answer => answer.map(drop),
        }
    }

    pub fn slashed(&self) -> Self {
        Self { url: format!("{}/", self.url), ..self.clone() }
    }

    /// The status of the blob `d/`. A hierarchical account refuses that name, and a server that drops
    /// the slash answers for the blob `d`.
    pub async fn slashed_marker(&self, version: Option<&str>) -> Result<Option<Stat>> {
        let marker = match self.slashed().head(version).await {
            Err(error) if error.is(ErrorKind::InvalidInput) || error.is(ErrorKind::InvalidPath) => {
                None
            }
            answer => found(answer)?.map(|(stat, _)| stat),
        };
        let Some(marker) = marker else { return Ok(None) };
        let plain = found(self.send(Method::Head, &[], &[]).await)?;
        let etag = plain.as_ref().and_then(|it| http::header(it, "etag").map(unquote_etag));
        Ok((plain.is_none() || etag != marker.etag).then_some(marker))
    }

    /// Deletes whichever of the two markers there are. Each is looked at first, so that no file goes.
    pub async fn delete_folder(&self) -> Result<()> {
        let delete = async |blob: &Self, marker: Stat| {
            let condition =
                marker.entry.etag.map(|etag| header("if-match", replies::quoted(&etag)));
            found(blob.send(Method::Delete, &[], &Vec::from_iter(condition)).await).map(drop)
        };
        if let Some((marker, reply)) = found(self.head_reply(None).await)? {
            delete(self, marker).await?;
            if reply.headers().contains_key("x-ms-resource-type") {
                return Ok(());
            }
        }
        match self.slashed_marker(None).await? {
            Some(marker) => delete(&self.slashed(), marker).await,
            None => Ok(()),
        }
    }
}

/// The folders that a listing has given, and may meet again. A marker `d` sorts before `d.txt`, and
/// the prefix `d/` after it, perhaps on a later page. They travel in the token, each on a line.
#[derive(Default)]
pub struct GivenFolders(BTreeSet<String>);

impl GivenFolders {
    /// Splits a token into the service's own marker and these.
    pub fn from_token(token: &str) -> (&str, Self) {
        let mut lines = token.split('\n');
        (lines.next().unwrap_or_default(), Self(lines.map(String::from).collect()))
    }

    /// Drops the folders that have been given, and passes on those that are still to come.
    pub fn apply(mut self, page: &mut Page, last_name: Option<&str>) {
        page.entries.retain(|entry| !entry.is_dir || self.0.insert(entry.path.key().to_owned()));
        let may_return = |folder: &&String| {
            let name = folder.trim_end_matches('/');
            last_name.is_none_or(|last| last.starts_with(name) && last < folder.as_str())
        };
        for folder in self.0.iter().filter(may_return) {
            page.next.iter_mut().for_each(|token| token.extend(["\n", folder]));
        }
    }
}
