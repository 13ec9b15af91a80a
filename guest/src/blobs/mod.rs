//! What each operation means. The host's `storage` and `transfers` do the work.

mod batch;
mod blob;
mod exports;
pub mod filter;
mod listing;
mod location;
mod prefixes;
mod status;
mod sync;
mod tags;
mod transfer;
mod tree;
mod unchanged;
mod versions;

/// The WIT types that the operations speak in.
mod wit {
    pub use crate::bindings::blobs::{
        ListOptions, Listing, Report, Selection, SyncOptions, TreeOptions, Usage,
    };
    pub use crate::bindings::storage::{
        CopyOptions, PageRequest, ReadOptions, Reader, WriteOptions, Writer,
    };
    pub use crate::bindings::transfers::{Job, Journal, Outcome, Queue, QueueOptions};
    pub use crate::bindings::types::{
        Attributes, Capabilities, Condition, Entry, Info, Method, Operation, Written,
    };
}
