//! The library's one error type.

mod report;

use std::time::{Duration, SystemTime};
use std::{fmt, io};

pub use self::report::Report;

/// How often a download may begin again, after a bad checksum or a replaced source.
pub(crate) const MAX_RESTARTS: u32 = 4;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// There is no such blob, folder, version or bucket.
    DoesNotExist,
    /// A create-only write found a blob, or a kind's name is taken.
    AlreadyExists,
    /// The blob is not the one that the call was conditional on.
    PreconditionFailed,
    /// The store or the grants refused, or there are no credentials.
    PermissionDenied,
    /// Text or a record does not name a path, or the store cannot address the key exactly.
    InvalidPath,
    /// A wrong argument other than a path: a glob, a filter, a tag, a setting.
    InvalidInput,
    /// A blob was wanted, and the path is a folder.
    IsAFolder,
    /// A folder was wanted, and the path or one of its parents is a blob.
    NotAFolder,
    /// The back end cannot do this.
    Unsupported,
    /// An implicit variable is not set. The message names it.
    MissingVariable,
    /// A stated limit or a quota was reached.
    LimitExceeded,
    /// The store could not be reached, or kept failing. Trying later may work.
    Unavailable,
    /// Bytes did not match their checksum or length.
    Corrupt,
    /// Some files of a tree failed. [`Error::report`] lists them.
    Incomplete,
    /// The operation was abandoned.
    Cancelled,
    /// Anything else.
    Other,
}

impl ErrorKind {
    /// The kind's name in the WIT contract, such as `does-not-exist`.
    #[must_use]
    pub fn as_str(self) -> &'static str {
        match self {
            Self::DoesNotExist => "does-not-exist",
            Self::AlreadyExists => "already-exists",
            Self::PreconditionFailed => "precondition-failed",
            Self::PermissionDenied => "permission-denied",
            Self::InvalidPath => "invalid-path",
            Self::InvalidInput => "invalid-input",
            Self::IsAFolder => "is-a-folder",
            Self::NotAFolder => "not-a-folder",
            Self::Unsupported => "unsupported",
            Self::MissingVariable => "missing-variable",
            Self::LimitExceeded => "limit-exceeded",
            Self::Unavailable => "unavailable",
            Self::Corrupt => "corrupt",
            Self::Incomplete => "incomplete",
            Self::Cancelled => "cancelled",
            Self::Other => "other",
        }
    }
}

/// The code of a failure to get credentials at all.
pub(crate) const NO_CREDENTIALS: &str = "NoCredentials";
/// That code, and those with which the clouds reject credentials themselves.
const CREDENTIAL_CODES: [&str; 7] = [
    NO_CREDENTIALS,
    "ExpiredToken",
    "InvalidToken",
    "TokenRefreshRequired",
    "InvalidAccessKeyId",
    "InvalidAuthenticationInfo",
    "authError",
];

/// Reads as `PATH: MESSAGE (CODE); HINT`. It never holds a secret.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<String>,
    code: Option<String>,
    hint: Option<String>,
    report: Option<Report>,
    reply: Reply,
    restartable: bool,
    persistent: bool,
}

/// What a failed reply's headers said.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reply {
    /// None where no reply came.
    pub status: Option<u16>,
    pub retry_after: Option<Duration>,
    /// The time by the server's own clock.
    #[cfg_attr(not(any(feature = "s3", feature = "azure", feature = "gcs")), allow(dead_code))]
    pub date: Option<SystemTime>,
}

impl Reply {
    /// Whether the store asks for fewer requests.
    pub fn is_throttled(self) -> bool {
        matches!(self.status, Some(429 | 503))
    }
}

impl Error {
    /// Makes an error, for back ends and wrappers.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            path: None,
            code: None,
            hint: None,
            report: None,
            reply: Reply::default(),
            restartable: false,
            persistent: false,
        }))
    }

    /// Names the path, unless the error names one already.
    #[must_use]
    pub fn with_path(mut self, path: impl fmt::Display) -> Self {
        self.0.path.get_or_insert_with(|| path.to_string());
        self
    }

    /// Adds the service's own code.
    #[must_use]
    pub fn with_code(mut self, code: impl Into<String>) -> Self {
        self.0.code = Some(code.into());
        self
    }

    /// Says what to try.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message alone, without the path, code and hint.
    #[must_use]
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The URI or text that the error is about.
    #[must_use]
    pub fn path(&self) -> Option<&str> {
        self.0.path.as_deref()
    }

    /// The service's own code, such as `NoSuchBucket`.
    #[must_use]
    pub fn code(&self) -> Option<&str> {
        self.0.code.as_deref()
    }

    /// What to try.
    #[must_use]
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// For [`ErrorKind::Incomplete`]: what was done, and each failure.
    #[must_use]
    pub fn report(&self) -> Option<&Report> {
        self.0.report.as_ref()
    }

    pub(crate) fn missing() -> Self {
        Self::new(ErrorKind::DoesNotExist, "does not exist")
    }

    pub(crate) fn already_exists() -> Self {
        Self::new(ErrorKind::AlreadyExists, "already exists")
    }

    pub(crate) fn is_a_folder() -> Self {
        Self::new(ErrorKind::IsAFolder, "is a folder")
    }

    pub(crate) fn changed() -> Self {
        Self::new(ErrorKind::PreconditionFailed, "has changed: its ETag is not the expected one")
    }

    /// The failure of a read whose blob is no longer the version that it began with.
    pub(crate) fn replaced() -> Self {
        let message = "was changed, replaced or deleted while it was read";
        Self::new(ErrorKind::PreconditionFailed, message).with_hint("read it again").restartable()
    }

    /// Adds the hint for bytes that do not match an ETag which was taken for their MD5.
    pub(crate) fn with_etag_hint(self) -> Self {
        self.with_hint(
            "if this server's ETags are not MD5s, set AWS_RESPONSE_CHECKSUM_VALIDATION=when_required",
        )
    }

    pub(crate) fn unsupported(what: &str) -> Self {
        Self::new(ErrorKind::Unsupported, format!("this store does not support {what}"))
    }

    pub(crate) fn invalid_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn incomplete(report: Report) -> Self {
        let message = match report.failures.as_slice() {
            [first, _, ..] => format!("{} failures; the first: {first}", report.failures.len()),
            all => format!("1 failure: {}", all.iter().map(Self::to_string).collect::<String>()),
        };
        let mut error = Self::new(ErrorKind::Incomplete, message);
        error.0.report = Some(report);
        error
    }

    /// The file's own failure, for a tree operation on one file.
    pub(crate) fn only_failure(self) -> Self {
        self.report().and_then(|report| report.failures.first().cloned()).unwrap_or(self)
    }

    pub(crate) fn is(&self, kind: ErrorKind) -> bool {
        self.0.kind == kind
    }

    /// Whether the same request may succeed if it is sent again.
    pub(crate) fn is_transient(&self) -> bool {
        matches!(self.kind(), ErrorKind::Unavailable | ErrorKind::Corrupt)
    }

    /// Whether it is the credentials that are missing, expired or unknown, and not a right of theirs.
    pub(crate) fn is_about_credentials(&self) -> bool {
        self.code().is_some_and(|code| CREDENTIAL_CODES.contains(&code))
    }

    /// Whether the store declined the request as it was put, so that another way may work.
    pub(crate) fn is_refusal(&self) -> bool {
        let kinds = [ErrorKind::PermissionDenied, ErrorKind::Unsupported, ErrorKind::InvalidInput];
        kinds.contains(&self.kind()) && !self.is_about_credentials()
    }

    #[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
    pub(crate) fn with_reply(mut self, reply: Reply) -> Self {
        self.0.reply = reply;
        self
    }

    pub(crate) fn reply(&self) -> Reply {
        self.0.reply
    }

    /// Marks a download that may well succeed if it begins again.
    pub(crate) fn restartable(mut self) -> Self {
        self.0.restartable = true;
        self
    }

    /// Marks a dead server, or throttling past the retry time, which would fail other files too.
    pub(crate) fn persistent(mut self) -> Self {
        self.0.persistent = true;
        self
    }

    pub(crate) fn is_persistent(&self) -> bool {
        self.0.persistent
    }

    pub(crate) fn is_restartable(&self) -> bool {
        self.0.restartable
    }
}

/// [`Error::with_path`] for a result.
pub(crate) trait WithPath<T> {
    fn with_path(self, path: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> WithPath<T> for Result<T, E> {
    fn with_path(self, path: impl fmt::Display) -> Result<T> {
        self.map_err(|error| error.into().with_path(path))
    }
}

/// Turns "does not exist" into `None`.
pub(crate) fn found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is(ErrorKind::DoesNotExist) => Ok(None),
        other => other.map(Some),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path().map_or(Ok(()), |path| write!(formatter, "{path}: "))?;
        formatter.write_str(self.message())?;
        let code = self.code().filter(|code| *code != NO_CREDENTIALS);
        code.map_or(Ok(()), |code| write!(formatter, " ({code})"))?;
        let gap = if self.message().contains('\n') { "\n" } else { "; " };
        self.hint().map_or(Ok(()), |hint| write!(formatter, "{gap}{hint}"))
    }
}

/// Prints the kind and the readable text, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}

const IO_KINDS: [(ErrorKind, io::ErrorKind); 8] = [
    (ErrorKind::DoesNotExist, io::ErrorKind::NotFound),
    (ErrorKind::AlreadyExists, io::ErrorKind::AlreadyExists),
    (ErrorKind::PermissionDenied, io::ErrorKind::PermissionDenied),
    (ErrorKind::PermissionDenied, io::ErrorKind::ReadOnlyFilesystem),
    (ErrorKind::InvalidPath, io::ErrorKind::InvalidFilename),
    (ErrorKind::IsAFolder, io::ErrorKind::IsADirectory),
    (ErrorKind::NotAFolder, io::ErrorKind::NotADirectory),
    (ErrorKind::Unsupported, io::ErrorKind::Unsupported),
];

/// Converts an I/O error. One of ours that came through a reader or writer comes back whole.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| {
            match IO_KINDS.iter().find(|(_, kind)| *kind == error.kind()) {
                Some((ErrorKind::DoesNotExist, _)) => Self::missing(),
                Some((kind, _)) => Self::new(*kind, error.to_string()),
                None => Self::new(ErrorKind::Other, error.to_string()),
            }
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = IO_KINDS.iter().find(|(kind, _)| error.is(*kind));
        Self::new(kind.map_or(io::ErrorKind::Other, |(_, kind)| *kind), error)
    }
}

/// Waits for a task. Its panic is the caller's panic.
pub(crate) fn joined<T>(result: Result<Result<T>, tokio::task::JoinError>) -> Result<T> {
    result.unwrap_or_else(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(_) => Err(Error::new(ErrorKind::Cancelled, "was cancelled")),
    })
}
