//! Parsing without a client. A field that a URI leaves out, such as a region, comes from the stores
//! that the environment sets up, and so these methods cannot live with their types.

use std::cell::Cell;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::path::columns::{Column, Style};
use crate::path::{BlobPath, Kind, Location};
use crate::stores::defaults_from_environment;

thread_local! {
    /// The kind of the path that this thread has parsed last.
    static LAST_KIND: Cell<&'static str> = const { Cell::new(Kind::S3) };
}

/// Reads a URI, an ARN, an object or console URL, or a record. A missing S3 region or Azure account
/// comes from the environment; [`Client::parse`](crate::Client::parse) asks the client instead.
impl FromStr for BlobPath {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Reading every cloud's variables takes as long as parsing, and most programs use one cloud.
        let likely = LAST_KIND.get();
        let parsed = Self::parse_with(text, &defaults_from_environment(Some(likely)));
        if parsed.as_ref().is_ok_and(|path| path.kind() == likely) {
            return parsed;
        }
        let path = Self::parse_with(text, &defaults_from_environment(None))?;
        let built_in = [Kind::S3, Kind::AZURE, Kind::GCS, Kind::LOCAL];
        LAST_KIND.set(built_in.into_iter().find(|kind| *kind == path.kind()).unwrap_or(likely));
        Ok(path)
    }
}

/// A URI or a record is a blob path; other text is an OS path. An unknown scheme is an error.
impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &defaults_from_environment(None))
    }
}

impl Column {
    /// One attribute of each row, as [`BlobPath::attribute`] names them; empty where a row has
    /// none. Also `parts` and `suffixes`, each item followed by a NUL.
    pub fn get(&self, attribute: &str, style: Style) -> Result<Self> {
        self.get_with(attribute, style, &defaults_from_environment(None))
    }

    /// Each row after `join` or `relative_to`, or with a new `name`, `stem`, `suffix`, `key`,
    /// `folder_name`, `folder_path` or field. A column of one row goes with every row of the other.
    pub fn edit(&self, part: &str, values: &Self, style: Style) -> Result<Self> {
        self.edit_with(part, values, style, &defaults_from_environment(None))
    }
}
