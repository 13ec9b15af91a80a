//! Building errors. All of it is cold, which keeps its callers small.

use crate::{Error, ErrorKind};

/// The most characters of input that an error quotes.
const MAX_QUOTE_CHARS: usize = 1200;

impl Error {
    #[cold]
    #[inline(never)]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), path: None, code: None, hint: None }
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn invalid_path(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidPath, message)
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn over_limit(what: &str, limit: usize, unit: &str) -> Self {
        Self::new(ErrorKind::LimitExceeded, format!("{what} is over the limit of {limit} {unit}"))
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn missing_variable(name: &str) -> Self {
        Self::new(ErrorKind::MissingVariable, format!("the variable {name} is not set"))
    }

    /// Sets the path, or other input, that the error is about, unless one is set already.
    #[cold]
    #[inline(never)]
    pub(crate) fn with_path(mut self, subject: &str) -> Self {
        self.path.get_or_insert_with(|| truncate(subject));
        self
    }

    #[cold]
    #[inline(never)]
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }
}

#[cold]
#[inline(never)]
pub(crate) fn truncate(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTE_CHARS) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}
