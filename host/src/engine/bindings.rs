//! The code that wasmtime makes from `wit/` for calls that do not wait. The others share its types.

use crate::error::{Error, ErrorKind};

pub mod paths {
    wasmtime::component::bindgen!({
        // The exports of `paths-component`, in a world that lets both components share Rust types.
        inline: "package blob-path:host;
            world paths-component {
                export blob-path:core/keys@1.0.0;
                export blob-path:core/paths@1.0.0;
                export blob-path:core/columns@1.0.0;
                export blob-path:core/registry@1.0.0;
                export blob-path:core/flat@1.0.0;
                export blob-path:core/mounts@1.0.0;
            }",
        path: "wit",
        world: "blob-path:host/paths-component",
    });
}

/// The records that have defaults.
pub mod options {
    wasmtime::component::bindgen!({
        inline: "package blob-path:host; world defaults { import blob-path:internal/options; }",
        path: ["wit", "wit/internal"],
        world: "blob-path:host/defaults",
        additional_derives: [Default],
    });
}

/// The part of `blobs.wasm` that makes no request.
pub mod rules {
    wasmtime::component::bindgen!({
        inline: "package blob-path:host;
            world rules-component {
                import blob-path:internal/limits;
                export blob-path:internal/rules;
            }",
        path: ["wit", "wit/internal"],
        world: "blob-path:host/rules-component",
        with: { "blob-path:core/types": super::paths::blob_path::core::types },
    });
}

/// The WIT types that paths use, under one name.
pub mod wit {
    pub use super::options::blob_path::internal::options::Settings;
    pub use super::paths::blob_path::core::types::{Attributes, Error, ErrorKind, Pair, Path};
    pub use super::paths::exports::blob_path::core::columns::{Column, Style};
    pub use super::paths::exports::blob_path::core::flat::Parsed;
    #[cfg(feature = "plugins")]
    pub use super::paths::exports::blob_path::core::mounts::{Place, Refusal};
    pub use super::rules::blob_path::internal::limits::Sort;
    pub use super::rules::exports::blob_path::internal::rules::Carried;
    #[cfg(feature = "s3")]
    pub use super::rules::exports::blob_path::internal::rules::{Algorithm, Guarantees};
}

/// Converts both ways, for an enum whose cases have the same names on both sides.
macro_rules! same_cases {
    ($name:ident: $($case:ident),*) => {
        impl From<wit::$name> for $name {
            fn from(value: wit::$name) -> Self {
                match value { $(wit::$name::$case => Self::$case),* }
            }
        }

        impl From<$name> for wit::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$case => Self::$case),* }
            }
        }
    };
}
pub(crate) use same_cases;

same_cases!(ErrorKind: DoesNotExist, AlreadyExists, PreconditionFailed, PermissionDenied, InvalidPath,
    InvalidInput, IsAFolder, NotAFolder, Unsupported, MissingVariable, LimitExceeded, Unavailable,
    Corrupt, Incomplete, Cancelled, Other);

impl From<wit::Error> for Error {
    fn from(wit::Error { kind, message, path, code, hint }: wit::Error) -> Self {
        let error = path.into_iter().fold(Self::new(kind.into(), message), Self::with_path);
        hint.into_iter().fold(code.into_iter().fold(error, Self::with_code), Self::with_hint)
    }
}

impl From<Error> for wit::Error {
    fn from(error: Error) -> Self {
        Self {
            kind: error.kind().into(),
            message: error.message().into(),
            path: error.path().map(Into::into),
            code: error.code().map(Into::into),
            hint: error.hint().map(Into::into),
        }
    }
}
