//! Making files and new folders appear in their stores.

use futures::{StreamExt, TryStreamExt, stream};
use tokio::io::AsyncWriteExt;

use super::failure::{Failure, Outcome};
use super::files::{Content, FileId, MAX_READ};
use super::scratch::Staged;
use super::stored::Stored;
use super::tree::{Own, Tree};
use crate::client::Client;
use crate::error::{Error, Result};
use crate::transfer::Writer;
use crate::values::Condition;

/// The most markers that are written at once.
const MARKERS_AT_ONCE: usize = 16;

impl Tree {
    /// Opens a writer, and gives it all that a file holds.
    async fn send_content(&mut self, id: FileId, client: &Client) -> Result<Writer> {
        let file = &self.files[&id];
        let (Some(name), Some(path)) = (&file.name, &file.path) else {
            return Err(Error::invalid_input("the file has no blob"));
        };
        let condition = self.expected.get(&**name).cloned().unwrap_or_default();
        let (size, original) = (file.status().size, &file.original);
        let mut writer = client.writer_over(path, condition, original).await?;
        for offset in (0..size).step_by(MAX_READ) {
            writer.write_all(&self.read(id, offset, MAX_READ).await?).await?;
        }
        Ok(writer)
    }

    /// Turns a file into an upload, which frees its scratch space. Several may be open at once, so
    /// each sends one part at a time.
    pub async fn begin_streaming(&mut self, id: FileId) -> Result<()> {
        let writer = Box::new(self.send_content(id, &self.client.clone()).await?);
        let file = self.file(id)?;
        let streamed = Content::Streamed { writer, size: file.status().size };
        if let Content::Staged(staged) = std::mem::replace(&mut file.content, streamed) {
            self.scratch.release(staged);
        }
        Ok(())
    }

    /// Makes a file that has changed appear, whole.
    pub async fn commit(&mut self, id: FileId) -> Outcome<()> {
        let file = self.file(id)?;
        let (true, Some(name), Some(path)) = (file.is_dirty, file.name.clone(), file.path.clone())
        else {
            return Ok(());
        };
        self.check_journal(&name).await?;
        let file = self.file(id)?;
        let fatal = |error: Error| Failure::Fatal(error.with_path(&path));
        let written = match std::mem::replace(&mut file.content, Content::Staged(Staged::default()))
        {
            Content::Streamed { writer, .. } => {
                let written = Box::pin(writer.commit()).await.map_err(fatal)?;
                let stored = Stored::new(path, written.size, written.etag.clone());
                self.file(id)?.content = Content::Stored(stored);
                written
            }
            content => {
                file.content = content;
                let is_large = file.status().size > self.client.part_size() as u64;
                let client =
                    if is_large { self.readers.wide_client() } else { self.client.clone() };
                Box::pin(async { self.send_content(id, &client).await?.commit().await })
                    .await
                    .map_err(fatal)?
            }
        };
        let file = self.file(id)?;
        (file.is_dirty, file.is_in_store) = (false, true);
        if !written.dropped.is_empty() {
            tracing::warn!(%name, dropped = ?written.dropped, "an edit could not keep everything");
        }
        if let Some(etag) = written.etag.clone().filter(|_| self.database_of(&name).is_some()) {
            self.journals.insert(name.to_string(), etag);
        }
        if let Some(expected) = self.expected.get_mut(&*name) {
            *expected = written.etag.map_or(Condition::Always, Condition::IfMatch);
        }
        self.keep_folders_of(&name, false);
        Ok(())
    }

    /// Commits every open file, and writes a marker for each new folder that is still empty.
    pub async fn finish(&mut self) -> Outcome<()> {
        let mut open = Vec::from_iter(self.files.keys().copied());
        open.sort_unstable();
        for id in open {
            self.commit(id).await?;
        }
        let mut empty = Vec::new();
        for (name, _) in self.own.iter().filter(|(_, own)| **own == Own::NewFolder) {
            if self.own_in(name).next().is_none() {
                empty.extend(self.mounts.locate(name).map_err(Failure::Fatal)?.path);
            }
        }
        let client = &self.client;
        let made = stream::iter(empty).map(|folder| async move { client.make_dir(&folder).await });
        Box::pin(made.buffer_unordered(MARKERS_AT_ONCE).try_collect()).await.map_err(Failure::Fatal)
    }
}
