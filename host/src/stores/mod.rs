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
use crate::path::{BlobPath, Kind};
use crate::values::Entry;

/// What a URL's path escapes: all but what RFC 3986 leaves unreserved, and the slash.
const ESCAPED_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// How the clouds are reached, where the command's flags say so.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "s3"), allow(dead_code))]
pub(crate) struct CloudOptions {
    pub profile: Option<String>,
    pub region: Option<String>,
    pub endpoint: Option<String>,
    pub is_anonymous: bool,
    pub pays: bool,
}

#[cfg(any(feature = "s3", feature = "azure", feature = "gcs"))]
fn when<T>(wanted: bool, store: T, set: fn(T) -> T) -> T {
    if wanted { set(store) } else { store }
}

impl CloudOptions {
    #[cfg(feature = "s3")]
    fn s3(&self) -> S3 {
        let s3 = self.profile.iter().fold(S3::default(), S3::profile);
        let s3 = self.endpoint.iter().fold(self.region.iter().fold(s3, S3::region), S3::endpoint);
        when(self.pays, when(self.is_anonymous, s3, S3::anonymous), S3::requester_pays)
    }

    #[cfg(feature = "gcs")]
    fn gcs(&self) -> Gcs {
        when(
            self.pays,
            when(self.is_anonymous, Gcs::default(), Gcs::anonymous),
            Gcs::requester_pays,
        )
    }
}

/// Each cloud's back end, by its kind. None reads credentials or certificates before its first
/// request.
#[cfg_attr(not(any(feature = "s3", feature = "azure", feature = "gcs")), allow(unused_variables))]
pub(crate) fn cloud_backends(options: &CloudOptions) -> Vec<(String, Arc<dyn Backend>)> {
    vec![
        #[cfg(feature = "s3")]
        (Kind::S3.into(), Arc::new(options.s3())),
        #[cfg(feature = "azure")]
        (
            Kind::AZURE.into(),
            Arc::new(when(options.is_anonymous, Azure::default(), Azure::anonymous)),
        ),
        #[cfg(feature = "gcs")]
        (Kind::GCS.into(), Arc::new(options.gcs())),
    ]
}

/// The fields that a URI of one kind, or of any, may leave out, as the environment sets them.
pub(crate) fn defaults_from_environment(kind: Option<&str>) -> Vec<(String, String)> {
    type Unconfigured = (Context, Vec<(String, Arc<dyn Backend>)>);
    static UNCONFIGURED: LazyLock<Unconfigured> = LazyLock::new(|| {
        (Context::new(Tuning::default(), None), cloud_backends(&CloudOptions::default()))
    });
    let (cx, backends) = &*UNCONFIGURED;
    let wanted = backends.iter().filter(|(own, _)| kind.is_none_or(|kind| kind == own));
    wanted.flat_map(|(_, backend)| backend.default_fields(cx)).collect()
}

/// The root of the bucket of this name, in the account of another path. None for an invalid name.
fn bucket_beside(beside: &BlobPath, name: &str) -> Option<Entry> {
    let mut fields: Vec<_> = beside.fields().iter().map(String::as_str).collect();
    let bucket = Kind::named(beside.kind())?.fields.iter().rposition(|field| field.identifies)?;
    fields[bucket] = name;
    Some(Entry::new(&BlobPath::from_fields(beside.kind(), &fields, "").ok()?, "", 0))
}
