//! The code that wasmtime makes from `wit/`.

pub mod blobs {
    wasmtime::component::bindgen!({
        world: "blobs-component",
        imports: { default: async | trappable },
        exports: {
            "blob-path:core/blobs": async,
            "blob-path:core/registry": async,
            "blob-path:core/trees": async,
        },
        with: {
            "blob-path:core/storage.reader": crate::Reader,
            "blob-path:core/storage.writer": crate::runtime::imports::OpenWriter,
            "blob-path:core/transfers.queue": crate::storage::Queue,
            "blob-path:core/transfers.journal": crate::storage::Journal,
        },
    });
}

pub mod paths {
    wasmtime::component::bindgen!({
        // The exports of `paths-component`, in a world that lets both components share Rust types.
        inline: "package blob-path:host;
            world paths-component {
                export blob-path:core/keys@1.0.0;
                export blob-path:core/paths@1.0.0;
                export blob-path:core/columns@1.0.0;
                export blob-path:core/registry@1.0.0;
            }",
        path: "wit",
        world: "blob-path:host/paths-component",
        with: { "blob-path:core/types": super::blobs::blob_path::core::types },
    });
}

/// Every WIT type under one name.
pub mod wit {
    pub use super::blobs::blob_path::core::storage::{
        CopyOptions, Page, PageRequest, ReadOptions, WriteOptions,
    };
    pub use super::blobs::blob_path::core::transfers::{FileType, Job, Outcome, QueueOptions};
    pub use super::blobs::blob_path::core::types::{
        Attributes, Capabilities, Condition, Entry, Error, ErrorKind, Info, Method, Operation,
        Pair, Path, Written,
    };
    pub use super::blobs::exports::blob_path::core::blobs::{
        ListOptions, Report, Selection, SyncOptions, TreeOptions,
    };
    pub use super::blobs::exports::blob_path::core::trees::Summary;
    pub use super::paths::exports::blob_path::core::columns::{Column, Style};
}
