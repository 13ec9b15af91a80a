//! The code that wasmtime makes from `wit/` for `blobs.wasm`.

pub mod blobs {
    wasmtime::component::bindgen!({
        world: "blobs-component",
        imports: { default: async | trappable },
        exports: {
            "blob-path:core/accounts": async,
            "blob-path:core/blobs": async,
            "blob-path:core/registry": async,
            "blob-path:core/trees": async,
        },
        with: {
            "blob-path:core/types": crate::engine::bindings::paths::blob_path::core::types,
            "blob-path:core/storage.reader": crate::transfer::Reader,
            "blob-path:core/storage.writer": crate::imports::OpenWriter,
            "blob-path:core/transfers.queue": crate::transfer::Queue,
            "blob-path:core/transfers.journal": crate::transfer::Journal,
        },
    });
}

/// The WIT types that operations use, under one name.
pub mod wit {
    pub use super::blobs::blob_path::core::storage::{
        CopyOptions, Page, PageRequest, ReadOptions, WriteOptions,
    };
    pub use super::blobs::blob_path::core::transfers::{FileType, Job, Outcome, QueueOptions};
    pub use super::blobs::exports::blob_path::core::blobs::{
        ListOptions, Report, Selection, SyncOptions, TreeOptions,
    };
    pub use super::blobs::exports::blob_path::core::trees::Summary;
    pub use crate::engine::bindings::paths::blob_path::core::types::{
        Attributes, Capabilities, Condition, Entry, Error, Info, Method, Operation, Pair, Path,
        Written,
    };
}
