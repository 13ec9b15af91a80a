//! The built-in back ends: a folder for each store, and the HTTP that the clouds share.

#[cfg(feature = "azure")]
mod azure;
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
mod cloud;
pub(crate) mod disk;
#[cfg(feature = "gcs")]
mod gcs;
mod memory;
#[cfg(feature = "s3")]
mod s3;

use std::sync::{Arc, LazyLock};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};

#[cfg(feature = "azure")]
pub use self::azure::{Azure, AzureAccount};
#[cfg(feature = "gcs")]
pub use self::gcs::Gcs;
pub use self::memory::Memory;
#[cfg(feature = "s3")]
pub use self::s3::S3;
use crate::backend::{Backend, Context, Tuning};
#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
use crate::path::Kind;

/// What a URL's path escapes: all but what RFC 3986 leaves unreserved, and the slash.
const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Each cloud's back end, by its kind. None reads credentials or certificates before its first
/// request.
pub(crate) fn cloud_backends() -> Vec<(String, Arc<dyn Backend>)> {
    vec![
        #[cfg(feature = "s3")]
        (Kind::S3.into(), Arc::new(S3::default())),
        #[cfg(feature = "azure")]
        (Kind::AZURE.into(), Arc::new(Azure::default())),
        #[cfg(feature = "gcs")]
        (Kind::GCS.into(), Arc::new(Gcs::default())),
    ]
}

/// The fields that a URI may leave out, as the environment sets them.
pub(crate) fn defaults_from_environment() -> Vec<(String, String)> {
    type Unconfigured = (Context, Vec<(String, Arc<dyn Backend>)>);
    static UNCONFIGURED: LazyLock<Unconfigured> =
        LazyLock::new(|| (Context::new(Tuning::default(), None), cloud_backends()));
    let (cx, backends) = &*UNCONFIGURED;
    backends.iter().flat_map(|(_, backend)| backend.default_fields(cx)).collect()
}
