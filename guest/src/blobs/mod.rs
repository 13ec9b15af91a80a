//! What each operation means. The host's `stores` and `transfers` do the work.

mod batch;
mod blob;
mod destination;
mod existing_keys;
mod exports;
pub mod filter;
mod folders;
mod listing;
mod location;
mod moves;
mod operations;
mod patterns;
mod queue;
mod rename;
mod scope;
mod settings;
mod status;
mod sync;
mod sync_state;
mod tags;
mod touch;
mod transfer;
mod tree;
mod unicode;
mod versions;

/// The WIT types that the operations speak in.
mod wit {
    pub use crate::bindings::blobs::{
        ListOptions, Report, Selection, SyncOptions, TreeOptions, Usage,
    };
    pub use crate::bindings::operations::{Listing, Mode, Pairing, Summary};
    pub use crate::bindings::options::{PageRequest, Settings};
    pub use crate::bindings::storage::{CopyOptions, ReadOptions, Reader, WriteOptions, Writer};
    pub use crate::bindings::stores::{PlannedListing, Traits};
    pub use crate::bindings::transfers::{
        Answer, Copied, Job, Journal, Knowledge, Operation, Outcome, Queue, Step, Terms, Version,
    };
    pub use crate::bindings::types::{Attributes, Capabilities, Condition, Method, Written};
    pub use crate::bindings::values::{Entry, FileType, Location, Page, Status};
}
