//! The path algebra on many rows at once, at a small part of the cost of a call for each.
//!
//! ```
//! use blob_path::columns::{Column, Style};
//!
//! let rows: Column = ["s3://acme/a.csv", "data/b.csv"].into_iter().collect();
//! let stems = rows.get("stem", Style::Posix)?;
//! assert_eq!(stems.iter().collect::<Vec<_>>(), ["a", "b"]);
//! # Ok::<(), blob_path::Error>(())
//! ```

use crate::engine::pure::pure;
use crate::engine::wit;
use crate::error::{Error, ErrorKind, Result};

/// The most bytes in a column: well within a component's 4 GiB, with room for the answer.
const MAX_COLUMN: usize = 512 << 20;

/// How to read rows that are not URIs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// As `pathlib.PurePosixPath` does.
    Posix,
    /// As `pathlib.PureWindowsPath` does.
    Windows,
}

impl Style {
    fn wit(self) -> wit::Style {
        match self {
            Self::Posix => wit::Style::Posix,
            Self::Windows => wit::Style::Windows,
        }
    }
}

/// Rows of text laid end to end: URIs, plain paths, or their attributes. At most 512 MiB; columns
/// of some ten thousand rows are the fastest.
#[derive(Clone, Debug)]
pub struct Column(wit::Column);

impl Column {
    /// Adds a row.
    pub fn push(&mut self, row: &str) {
        self.0.text.push_str(row);
        self.0.ends.push(u32::try_from(self.0.text.len()).unwrap_or(u32::MAX));
    }

    /// The rows.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        let mut start = 0;
        self.0.ends.iter().map(move |end| {
            let end = *end as usize;
            self.0.text.get(std::mem::replace(&mut start, end)..end).unwrap_or_default()
        })
    }

    /// [`get`](Self::get), with these values for fields that a URI leaves out.
    pub(crate) fn get_with(
        &self,
        attribute: &str,
        style: Style,
        defaults: &[wit::Pair],
    ) -> Result<Self> {
        let rows = self.checked()?;
        Ok(Self(pure!(columns.call_get(rows, attribute, style.wit(), defaults))??))
    }

    /// [`edit`](Self::edit), with these values for fields that a URI leaves out.
    pub(crate) fn edit_with(
        &self,
        part: &str,
        values: &Self,
        style: Style,
        defaults: &[wit::Pair],
    ) -> Result<Self> {
        let (rows, values) = (self.checked()?, values.checked()?);
        Ok(Self(pure!(columns.call_edit(rows, part, values, style.wit(), defaults))??))
    }

    fn checked(&self) -> Result<&wit::Column> {
        if self.0.text.len() > MAX_COLUMN {
            return Err(Error::new(ErrorKind::LimitExceeded, "the column is over 512 MiB"));
        }
        Ok(&self.0)
    }
}

impl Default for Column {
    fn default() -> Self {
        Self(wit::Column { text: String::new(), ends: Vec::new() })
    }
}

impl<T: AsRef<str>> FromIterator<T> for Column {
    fn from_iter<I: IntoIterator<Item = T>>(rows: I) -> Self {
        let mut column = Self::default();
        rows.into_iter().for_each(|row| column.push(row.as_ref()));
        column
    }
}
