//! Parsing without a client. A field that a URI leaves out, such as a region, comes from the stores
//! that the environment sets up, and so these methods cannot live with their types.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::path::columns::{Column, Style};
use crate::path::{BlobPath, Location};
use crate::stores::defaults_from_environment;

/// Reads a URI, an ARN, an object or console URL, or a record. A missing S3 region or Azure account
/// comes from the environment; [`Client::parse`](crate::Client::parse) asks the client instead.
impl FromStr for BlobPath {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &defaults_from_environment())
    }
}

/// A URI or a record is a blob path; other text is an OS path. An unknown scheme is an error.
impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &defaults_from_environment())
    }
}

impl Column {
    /// One attribute of each row, as [`BlobPath::attribute`] names them; empty where a row has
    /// none. Also `parts` and `suffixes`, each item followed by a NUL.
    pub fn get(&self, attribute: &str, style: Style) -> Result<Self> {
        self.get_with(attribute, style, &defaults_from_environment())
    }

    /// Each row after `join` or `relative_to`, or with a new `name`, `stem`, `suffix`, `key`,
    /// `folder_name`, `folder_path` or field. A column of one row goes with every row of the other.
    pub fn edit(&self, part: &str, values: &Self, style: Style) -> Result<Self> {
        self.edit_with(part, values, style, &defaults_from_environment())
    }
}
