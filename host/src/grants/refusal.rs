//! What a plugin was last refused, which may be why it has failed.

use std::sync::{Arc, Mutex, PoisonError};

use super::Access;
use crate::error::Error;
use crate::path::BlobPath;

#[derive(Debug)]
#[cfg_attr(not(feature = "plugins"), allow(dead_code))]
enum Refusal {
    NotGranted(Access, BlobPath),
    Other(Error),
}

#[derive(Clone, Debug, Default)]
pub struct LastRefusal(Arc<Mutex<Option<Refusal>>>);

impl LastRefusal {
    fn replace(&self, refusal: Option<Refusal>) -> Option<Refusal> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), refusal)
    }

    pub(super) fn note_missing_grant(&self, access: Access, path: &BlobPath) {
        self.replace(Some(Refusal::NotGranted(access, path.clone())));
    }

    pub fn note_error(&self, error: &Error) {
        self.replace(Some(Refusal::Other(error.clone())));
    }

    /// Adds it to a plugin's failure, with what would have permitted it.
    #[cfg(feature = "plugins")]
    pub fn explain(&self, failure: Error) -> Error {
        let after = |what: String| {
            Error::new(failure.kind(), format!("{}, after {what}", failure.message()))
        };
        match self.replace(None) {
            None => failure,
            Some(Refusal::Other(error)) => after(format!("this error: {error}")),
            Some(Refusal::NotGranted(access, path)) => {
                let is_folder = path.is_dir() || access == Access::List;
                let folder = if is_folder { path.to_dir() } else { path.parent().to_dir() };
                after(format!("it was denied {access} on {path}"))
                    .with_hint(format!("--allow {access}={folder} would permit that"))
            }
        }
    }
}
