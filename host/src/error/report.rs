//! The result of a tree operation, which its error carries too.

use super::Error;

/// What a tree operation did or, in a dry run, would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Files copied, moved or updated.
    pub copied: u64,
    /// Their total size.
    pub bytes: u64,
    /// Files or versions deleted, apart from the sources of a move.
    pub deleted: u64,
    /// Files that a sync left alone.
    pub unchanged: u64,
    /// Files and links that an option to skip them left alone, and sources that a pattern did.
    pub skipped: u64,
    /// The error of each file that failed. Empty, except in [`Error::report`].
    pub failures: Vec<Error>,
    /// What the destination could not hold: `metadata`, `tags`.
    pub dropped: Vec<String>,
    /// What deserves a look and is no failure, such as names that only look alike.
    pub warnings: Vec<String>,
}

impl Report {
    /// Keeps the first of the failures that lie with the credentials, and counts the rest in its hint.
    pub(crate) fn merge_credential_failures(&mut self) {
        let Some(first) = self.failures.iter().position(Error::is_about_credentials) else {
            return;
        };
        let (kept, before) = (self.failures[first].clone(), self.failures.len());
        self.failures.retain(|it| (it.code(), it.message()) != (kept.code(), kept.message()));
        let hint = match before - self.failures.len() {
            1 => None,
            files => Some(format!("{files} files failed for this reason")),
        };
        let hint = hint.map(|own| kept.hint().map_or(own.clone(), |rest| format!("{own}; {rest}")));
        self.failures.insert(first, hint.into_iter().fold(kept, Error::with_hint));
    }
}
