//! What a store tells of itself and of a blob, beyond a listing and a status.

use super::Checksum;
use crate::values::Storage;

/// The class that a blob has unless it is given another, on S3 and Cloud Storage and on Azure.
const USUAL_CLASSES: [&str; 2] = ["STANDARD", "Hot"];

bitflags::bitflags! {
    /// Habits of a store that its callers must allow for. Users are not shown these.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Traits: u32 {
        /// Gives the names of metadata in lower case, however they were written.
        const FOLDS_METADATA_CASE = 1;
        /// Says nothing of a blob's tags to a role that may not read them.
        const HIDES_TAGS = 1 << 1;
        /// Tells [`WriteRequest::upload_opened`](super::WriteRequest::upload_opened) the id of
        /// each upload in parts.
        const UPLOAD_IDS = 1 << 2;
    }
}

/// A digest that a store keeps of a blob's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Digest {
    /// A checksum of all the bytes.
    Whole(Checksum),
    /// That of an upload in parts.
    Parts {
        /// The MD5 of the parts' MD5s.
        md5: [u8; 16],
        /// The size of each part but the last.
        part_size: u64,
    },
}

/// What a move or an edit should keep of a blob, beside its headers, metadata and tags.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Properties {
    /// Its class, its encryption and its ACL.
    pub storage: Storage,
    /// The rest, which comes back as [`WriteRequest::settings`](super::WriteRequest::settings).
    pub settings: Vec<(String, String)>,
    /// The names of what no write can give a new blob, or of what could not be read.
    pub dropped: Vec<String>,
}

impl Properties {
    /// The names of what is lost where the blob goes to another store.
    pub(crate) fn lost(self) -> impl Iterator<Item = String> {
        let Storage { class, kms_key_id, .. } = &self.storage;
        let has_class = class.as_deref().is_some_and(|class| !USUAL_CLASSES.contains(&class));
        let names = [(has_class, "storage class"), (kms_key_id.is_some(), "encryption key")];
        let names = names.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, name)| name.into());
        let plainly = |(name, _): (String, _)| name.trim_start_matches("x-amz-").replace('-', " ");
        self.dropped.into_iter().chain(names).chain(self.settings.into_iter().map(plainly))
    }
}
