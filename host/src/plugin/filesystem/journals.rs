//! The journals of databases, which SQLite and others keep beside the file and replay when they next
//! open it. A journal of an older version of the file would undo what another run has committed.

use super::failure::{Failure, Outcome};
use super::tree::Tree;
use crate::error::{Error, ErrorKind, Result, WithPath, found};

const SUFFIXES: [&str; 4] = ["-journal", "-wal", ".journal", ".wal"];

/// Whether an error says that someone else has been first to change a blob.
pub fn is_conflict(error: &Error) -> bool {
    error.is(ErrorKind::PreconditionFailed) || error.is(ErrorKind::AlreadyExists)
}

impl Tree {
    /// The name of the open database whose journal this is.
    pub fn database_of<'a>(&self, name: &'a str) -> Option<&'a str> {
        let database = SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix))?;
        (self.own.contains_key(database) && self.expected.contains_key(database))
            .then_some(database)
    }

    /// Fails if this is a journal, and its database is no longer what the program has seen.
    async fn check_database(&mut self, journal: &str) -> Result<()> {
        let Some(database) = self.database_of(journal) else { return Ok(()) };
        let Some(path) = self.mounts.locate(database)?.path else { return Ok(()) };
        let etag = found(Box::pin(self.client.stat(&path)).await)?.and_then(|it| it.entry.etag);
        self.expected[database].check(etag.as_deref()).with_path(path)
    }

    /// Stops the program before it stores a journal whose database's commit is bound to be refused.
    pub async fn check_journal(&mut self, name: &str) -> Outcome<()> {
        self.check_database(name).await.map_err(Failure::Fatal)
    }

    /// Removes the journals that this run has stored for databases that another has changed since.
    pub async fn withdraw_journals(&mut self) -> Result<()> {
        for (name, etag) in std::mem::take(&mut self.journals) {
            let Some(path) = self.mounts.locate(&name)?.path else { continue };
            match self.check_database(&name).await {
                Err(error) if is_conflict(&error) => {}
                checked => {
                    checked.with_path(&path)?;
                    continue;
                }
            }
            match found(Box::pin(self.client.delete_if_match(&path, etag)).await) {
                // It is the other run's by now.
                Err(error) if is_conflict(&error) => {}
                deleted => drop(deleted?),
            }
        }
        Ok(())
    }
}
