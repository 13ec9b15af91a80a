//! What each operation means. The host's `storage` and `transfers` do the work.

mod accounts;
mod batch;
mod blob;
mod destination;
mod existing_keys;
mod exports;
pub mod filter;
mod folders;
mod listing;
mod location;
mod patterns;
mod scope;
mod settings;
mod status;
mod sync;
mod sync_state;
mod tags;
mod transfer;
mod tree;
mod unicode;
mod versions;

/// The WIT types that the operations speak in.
mod wit {
    pub use crate::bindings::blobs::{
        ListOptions, Listing, Report, Selection, SyncOptions, TreeOptions, Usage,
    };
    pub use crate::bindings::storage::{
        CopyOptions, Page, PageRequest, ReadOptions, Reader, WriteOptions, Writer,
    };
    pub use crate::bindings::transfers::{
        DiskTraits, FileType, Job, Journal, Outcome, PlannedListing, Queue, QueueOptions, WalkPage,
        WalkRequest,
    };
    pub use crate::bindings::trees::Summary;
    pub use crate::bindings::types::{
        Attributes, Capabilities, Condition, Entry, Info, Method, Operation, Written,
    };
}
