//! Errors, attributes and entries, to and from `object_store`'s.

use std::time::UNIX_EPOCH;

use object_store::path::Path;
use object_store::{self as api, Attribute, ObjectMeta, PutResult};
use percent_encoding::percent_decode_str;

use crate::error::{Error, ErrorKind};
use crate::options::WriteOptions;
use crate::path::BlobPath;
use crate::values::{Entry, Stat, Written};

const STORE: &str = "blob-path";

const HEADERS: [(Attribute, &str); 5] = [
    (Attribute::ContentType, "content-type"),
    (Attribute::ContentEncoding, "content-encoding"),
    (Attribute::ContentLanguage, "content-language"),
    (Attribute::ContentDisposition, "content-disposition"),
    (Attribute::CacheControl, "cache-control"),
];

pub fn generic(cause: impl std::error::Error + Send + Sync + 'static) -> api::Error {
    api::Error::Generic { store: STORE, source: Box::new(cause) }
}

/// Converts an error about a location. The trait has no folders, so one counts as not found.
pub fn failure(location: &Path) -> impl FnOnce(Error) -> api::Error {
    move |error| {
        let (path, kind, source) = (location.to_string(), error.kind(), Box::new(error));
        match kind {
            ErrorKind::DoesNotExist | ErrorKind::IsAFolder => api::Error::NotFound { path, source },
            ErrorKind::AlreadyExists => api::Error::AlreadyExists { path, source },
            ErrorKind::PreconditionFailed => api::Error::Precondition { path, source },
            ErrorKind::PermissionDenied => api::Error::PermissionDenied { path, source },
            ErrorKind::Unsupported => api::Error::NotSupported { source },
            _ => api::Error::Generic { store: STORE, source },
        }
    }
}

pub fn write_failure(location: &Path) -> impl FnOnce(Error) -> api::Error {
    move |error| match error.kind() {
        // Callers of the trait take this for attributes that a store cannot keep.
        ErrorKind::Unsupported => {
            api::Error::NotImplemented { operation: error.to_string(), implementer: STORE.into() }
        }
        ErrorKind::IsAFolder => generic(error),
        _ => failure(location)(error),
    }
}

pub fn copy_failure(from: &Path, to: &Path) -> impl FnOnce(Error) -> api::Error {
    move |error| failure(if error.is(ErrorKind::AlreadyExists) { to } else { from })(error)
}

/// An entry's location below the folder. It fails where that would spell another key.
pub fn location(folder: &BlobPath, entry: &Entry) -> api::Result<Path> {
    let key = entry.path.key().strip_prefix(folder.key()).unwrap_or_default();
    let key = key.strip_suffix('/').unwrap_or(key);
    let location = Path::parse(key)?;
    if key.is_empty() || location.as_ref() != key {
        return Err(api::path::Error::EmptySegment { path: entry.path.to_string() }.into());
    }
    Ok(location)
}

pub fn meta(location: Path, entry: &Entry) -> ObjectMeta {
    ObjectMeta {
        location,
        last_modified: entry.last_modified.unwrap_or(UNIX_EPOCH).into(),
        size: entry.size,
        e_tag: entry.etag.clone(),
        version: entry.version_id.clone(),
    }
}

pub fn put_result(written: Written) -> PutResult {
    PutResult { e_tag: written.etag, version: written.version_id, extensions: Default::default() }
}

pub fn attributes(stat: &Stat) -> api::Attributes {
    let headers =
        HEADERS.into_iter().filter_map(|(key, name)| Some((key, stat.headers.get(name)?)));
    let metadata =
        stat.metadata.iter().map(|(name, it)| (Attribute::Metadata(name.clone().into()), it));
    headers.chain(metadata).map(|(key, value)| (key, value.clone())).collect()
}

pub fn write_options(
    tags: Option<&api::TagSet>,
    given: &api::Attributes,
) -> api::Result<WriteOptions> {
    let mut options = WriteOptions::default();
    for (key, value) in given {
        options = match (key, HEADERS.iter().find(|(known, _)| known == key)) {
            (_, Some((_, name))) => options.header(name, value.as_ref()),
            (Attribute::Metadata(name), _) => options.metadata(name.as_ref(), value.as_ref()),
            (Attribute::StorageClass, _) => options.storage_class(value.as_ref()),
            _ => {
                let operation = format!("the attribute {key:?}");
                return Err(api::Error::NotImplemented { operation, implementer: STORE.into() });
            }
        };
    }
    let decode =
        |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
    let pairs = tags.into_iter().flat_map(|tags| tags.encoded().split('&'));
    let pairs = pairs.filter_map(|pair| pair.split_once('='));
    Ok(pairs.fold(options, |options, (name, value)| options.tag(decode(name), decode(value))))
}
