//! The code that wasmtime makes from `wit/` for `blobs.wasm`.

pub mod blobs {
    wasmtime::component::bindgen!({
        path: ["wit", "wit/internal"],
        world: "blob-path:internal/blobs-component",
        imports: {
            "blob-path:internal/transfers.[method]queue.push": trappable,
            "blob-path:internal/transfers.[method]queue.advance": trappable,
            default: async | trappable,
        },
        exports: {
            "blob-path:core/blobs": async,
            "blob-path:core/registry": async,
            "blob-path:internal/operations": async,
        },
        with: {
            "blob-path:core/types": crate::engine::bindings::paths::blob_path::core::types,
            "blob-path:core/storage.reader": crate::transfer::Reader,
            "blob-path:core/storage.writer": crate::imports::OpenWriter,
            "blob-path:internal/limits": crate::engine::bindings::rules::blob_path::internal::limits,
            "blob-path:internal/options": crate::engine::bindings::options::blob_path::internal::options,
            "blob-path:internal/transfers.queue": crate::transfer::Queue,
            "blob-path:internal/transfers.journal": crate::transfer::Journal,
        },
    });
}

/// The types of the public contract that operations use, under one name.
pub mod wit {
    pub use super::blobs::blob_path::core::storage::{
        CopyOptions, Page, PageRequest, ReadOptions, WriteOptions,
    };
    pub use super::blobs::exports::blob_path::core::blobs::{
        ListOptions, Report, Selection, SyncOptions, TreeOptions,
    };
    pub use crate::engine::bindings::paths::blob_path::core::types::{
        Attributes, Capabilities, Condition, Entry, Error, Info, Method, Pair, Path, Written,
    };
}

/// Those of the internal contract.
pub mod internal {
    pub use super::blobs::blob_path::internal::stores::{PlannedListing, Traits};
    pub use super::blobs::blob_path::internal::transfers::{
        Answer, Copied, Job, Knowledge, Operation, Outcome, Step, Terms, Version,
    };
    pub use super::blobs::blob_path::internal::values::{Entry, FileType, Location, Page, Status};
    pub use super::blobs::exports::blob_path::internal::operations::{Mode, Pairing, Summary};
    pub use crate::engine::bindings::options::blob_path::internal::options::PageRequest;
}
