//! The checks that every back end should pass, in groups. They panic, as tests do.
//!
//! Where a back end does not offer a capability, its checks assert a clear `Unsupported`.
//!
//! ```
//! use blob_path::backends::Memory;
//! use blob_path::conformance::Subject;
//! use blob_path::{Client, Kind};
//!
//! async fn subject() -> Subject {
//!     let builder = Client::builder().backend(Kind::S3, Memory::default());
//!     Subject::new(builder, "s3://bucket/empty-folder/".parse().unwrap())
//! }
//!
//! blob_path::conformance_tests!(subject(); blobs, create_only, attributes, listing, trees);
//! # fn main() {}
//! ```

// A check's name says what it checks.
#![allow(missing_docs)]

pub mod attributes;
pub mod blobs;
pub mod create_only;
pub mod if_match;
pub mod listing;
pub mod odd_keys;
pub mod purging;
pub mod races;
pub mod trees;
pub mod versions;

use bytes::Bytes;

use crate::client::{Client, ClientBuilder};
use crate::error::{ErrorKind, Result};
use crate::options::ListOptions;
use crate::path::{BlobPath, RelativePath};
use crate::values::Capabilities;

const PART: usize = 5 << 20;

/// The size of a large blob: more than two parts.
const LARGE: usize = 2 * PART + 12_345;

/// A client, and an empty folder that one check has to itself.
#[derive(Debug)]
#[non_exhaustive]
pub struct Subject {
    /// The client under test.
    pub client: Client,
    /// The check's own folder, which ends in `/`.
    pub folder: BlobPath,
    _state: tempfile::TempDir,
}

impl Subject {
    /// Builds the client with the smallest parts, and with sync state of its own.
    #[must_use]
    pub fn new(builder: ClientBuilder, folder: BlobPath) -> Self {
        let state = tempfile::tempdir().unwrap();
        let client = builder.part_size(PART).state_dir(state.path()).build().unwrap();
        Self { client, folder: folder.to_dir(), _state: state }
    }

    /// The path of exactly this key below the folder.
    #[must_use]
    pub fn path(&self, key: &str) -> BlobPath {
        self.folder.join_relative(&RelativePath::new(key)).unwrap()
    }

    /// Writes blobs that each hold their own key.
    pub async fn put(&self, keys: &[&str]) {
        for key in keys {
            self.client.write_text(&self.path(key), key).await.unwrap();
        }
    }

    /// A blob's text.
    pub async fn text(&self, key: &str) -> String {
        self.client.read_text(&self.path(key)).await.unwrap()
    }

    /// The files at any depth under a key, sorted.
    pub async fn keys(&self, under: &str) -> Vec<String> {
        self.listed(under, ListOptions::default().recursive(true)).await
    }

    /// A listing's keys below the subject's folder, sorted.
    pub async fn listed(&self, under: &str, options: ListOptions) -> Vec<String> {
        let entries = self.client.list_with(&self.path(under), options).entries().await.unwrap();
        let mut keys: Vec<_> = entries
            .iter()
            .map(|entry| entry.path.relative_to(&self.folder).unwrap().to_string())
            .collect();
        keys.sort();
        keys
    }

    fn can(&self, capability: Capabilities) -> bool {
        self.client.capabilities(&self.folder).unwrap().contains(capability)
    }
}

#[track_caller]
fn kind_of<T: std::fmt::Debug>(result: Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}

/// Bytes in which a misplaced part would show, and that are quick to make.
fn noise(size: usize) -> Bytes {
    let mut random = fastrand::Rng::with_seed(1);
    let period: Vec<u8> = (0..size.min(65_521)).map(|_| random.u8(..)).collect();
    Bytes::from(period.repeat(size.div_ceil(65_521))).slice(..size)
}

/// Makes a `#[tokio::test]` of each check in the named groups of
/// [`conformance`](crate::conformance). The expression is a future of a new [`Subject`]. One
/// attribute, such as `#[ignore]`, may lead.
#[macro_export]
macro_rules! conformance_tests {
    (#[$attribute:meta] $subject:expr; $($group:ident),+) => {
        $($crate::conformance_tests!(@$group #[$attribute] $subject);)+
    };
    (@blobs #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests blobs #[$attribute] $subject;
            a_blob_is_written_read_and_deleted
            a_missing_blob_is_named_in_the_error
            a_longer_name_does_not_make_a_blob_exist
            ranges_stop_at_the_end_of_the_blob
            an_empty_blob_reads_as_no_bytes
            a_reader_seeks
            a_large_blob_is_streamed_and_copied_whole
            a_dropped_writer_keeps_the_old_blob
            a_reader_never_mixes_two_versions
            everyday_odd_names_stay_as_they_are
            a_blob_travels_to_and_from_os_paths
            a_move_onto_itself_is_refused
            a_folder_is_not_read_or_written_as_a_blob
            create_only_keeps_an_existing_blob
            if_match_replaces_only_the_blob_that_was_seen
            an_edit_is_guarded_by_the_etag
            only_a_blob_that_exists_gets_a_download_url
        );
    };
    (@create_only #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests create_only #[$attribute] $subject;
            a_large_create_only_write_keeps_the_old_blob
            a_create_only_tree_copy_reports_what_it_kept
        );
    };
    (@if_match #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests if_match #[$attribute] $subject;
            a_stale_etag_stops_a_large_write_and_a_copy
            if_match_creates_nothing
        );
    };
    (@races #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests races #[$attribute] $subject;
            one_of_many_create_only_writes_wins
            a_read_during_overwrites_is_old_or_new
        );
    };
    (@attributes #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests attributes #[$attribute] $subject;
            headers_and_metadata_survive_a_write_a_copy_and_an_edit
            tags_are_written_merged_replaced_and_copied
            a_gzip_encoded_blob_is_read_as_it_is_stored
        );
    };
    (@listing #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests listing #[$attribute] $subject;
            one_level_gives_files_and_folders_with_their_facts
            pages_and_limits_lose_nothing
            a_blob_lists_itself_and_nothing_is_an_error
            a_marker_makes_a_folder_and_is_not_listed_in_it
            a_glob_finds_its_own_depth
        );
    };
    (@trees #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests trees #[$attribute] $subject;
            a_tree_is_copied_and_moved_by_its_contents
            deleting_a_tree_spares_its_neighbours
            a_tree_does_not_move_into_itself
            a_sync_sees_a_change_of_the_same_size_at_once
            a_sync_deletes_only_what_it_is_told_to
            a_sync_lets_files_and_folders_swap_places
        );
    };
    (@odd_keys #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests odd_keys #[$attribute] $subject;
            an_odd_key_is_kept_exactly_or_refused
            a_blob_and_a_folder_share_a_name_or_cannot
        );
    };
    (@versions #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests versions #[$attribute] $subject;
            versions_are_listed_newest_first_and_read_by_id
            an_old_version_is_copied_and_restored
            a_deleted_blob_comes_back
        );
    };
    (@purging #[$attribute:meta] $subject:expr) => {
        $crate::conformance_tests!(@tests purging #[$attribute] $subject;
            one_version_is_deleted_and_the_rest_stay
            every_version_of_a_blob_or_a_folder_is_deleted
        );
    };
    (@tests $group:ident #[$attribute:meta] $subject:expr; $($check:ident)+) => {$(
        #[tokio::test]
        #[$attribute]
        async fn $check() {
            $crate::conformance::$group::$check(&$subject.await).await;
        }
    )+};
    ($subject:expr; $($group:ident),+) => {
        $crate::conformance_tests!(#[cfg(test)] $subject; $($group),+);
    };
}
