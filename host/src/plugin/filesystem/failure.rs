//! How a call on a file fails, and the errno that the program sees.

use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use crate::error::{Error, ErrorKind};

pub type Outcome<T> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// What a disk would answer too.
    Errno(ErrorCode),
    /// A store's error, which the program may recover from.
    Store(Error),
    /// Written bytes are lost, so the program is stopped. It could otherwise go on to delete their source.
    Fatal(Error),
}

impl From<ErrorCode> for Failure {
    fn from(code: ErrorCode) -> Self {
        Self::Errno(code)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

impl Failure {
    pub fn errno(&self) -> ErrorCode {
        let error = match self {
            Self::Errno(code) => return *code,
            Self::Store(error) | Self::Fatal(error) => error,
        };
        match error.kind() {
            ErrorKind::DoesNotExist => ErrorCode::NoEntry,
            ErrorKind::AlreadyExists => ErrorCode::Exist,
            ErrorKind::PermissionDenied => ErrorCode::Access,
            ErrorKind::InvalidPath | ErrorKind::InvalidInput => ErrorCode::Invalid,
            ErrorKind::IsAFolder => ErrorCode::IsDirectory,
            ErrorKind::NotAFolder => ErrorCode::NotDirectory,
            ErrorKind::Unsupported => ErrorCode::Unsupported,
            ErrorKind::LimitExceeded => ErrorCode::InsufficientSpace,
            _ => ErrorCode::Io,
        }
    }
}
