//! The built-in back ends. Give one to [`ClientBuilder::backend`](crate::ClientBuilder::backend) to
//! set it up in code instead of from the environment.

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

#[cfg(feature = "azure")]
pub use self::azure::{Azure, AzureAccount};
#[cfg(feature = "gcs")]
pub use self::gcs::Gcs;
pub use self::memory::Memory;
#[cfg(feature = "s3")]
pub use self::s3::S3;
use crate::Kind;
use crate::backend::{Backend, Context};

/// Each is cheap to make: none reads credentials or certificates before its first request.
pub(crate) fn built_in() -> Vec<(String, Arc<dyn Backend>)> {
    vec![
        (Kind::LOCAL.into(), Arc::new(disk::Disk::Local)),
        #[cfg(feature = "s3")]
        (Kind::S3.into(), Arc::new(S3::default())),
        #[cfg(feature = "azure")]
        (Kind::AZURE.into(), Arc::new(Azure::default())),
        #[cfg(feature = "gcs")]
        (Kind::GCS.into(), Arc::new(Gcs::default())),
    ]
}

/// For parsing without a client.
pub(crate) fn defaults_from_environment() -> Vec<(String, String)> {
    type Unconfigured = (Context, Vec<(String, Arc<dyn Backend>)>);
    static UNCONFIGURED: LazyLock<Unconfigured> =
        LazyLock::new(|| (Context::from_environment(), built_in()));
    let (cx, backends) = &*UNCONFIGURED;
    backends.iter().flat_map(|(_, backend)| backend.default_fields(cx)).collect()
}
