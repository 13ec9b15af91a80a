//! Kinds of storage, as data for the component's registry.

use crate::engine::bindings::paths::exports::blob_path::core::registry;
use crate::engine::pure::{self, infallible, pure};
use crate::error::Result;

/// A kind of storage. Register one, give clients a [`Backend`](crate::backend::Backend) for it, and
/// its paths work everywhere that the built-in ones do.
///
/// ```
/// use blob_path::{BlobPath, Field, Kind};
///
/// Kind::new("acme-vault", "vault").field(Field::new("shelf")).register()?;
/// let path: BlobPath = "vault://top/a.txt".parse()?;
/// assert_eq!(path.serialise(), r#"{"kind":"acme-vault","payload":{"shelf":"top","key":["a.txt"]}}"#);
/// # Ok::<(), blob_path::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Kind {
    /// The record's `kind`.
    pub name: String,
    /// The URI scheme, in lower case.
    pub scheme: String,
    /// The payload fields before the key.
    pub fields: Vec<Field>,
    /// The last payload field, which lists the key's parts. `key` at first.
    pub key_field: String,
    /// What stands between `scheme://` and the key, with `{field}` for a value. At first, the
    /// identifying fields with `@` between them.
    pub authority: String,
    /// Whether a record means the same file on every machine. True at first.
    pub globally_unique: bool,
    /// Whether keys are file names under a root, so that `.`, `..` and empty parts are refused.
    pub rooted: bool,
}

/// A payload field of a [`Kind`]. Its values are letters, digits, `.`, `_` and `-`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name in the record.
    pub name: String,
    /// Whether the field identifies a blob. False for one such as a region, which only tells how to
    /// reach it.
    pub identifies: bool,
    /// The implicit variable that [`Client::create_default`](crate::Client::create_default) reads.
    pub variable: Option<String>,
    /// Its value where a URI gives none.
    pub default: Option<String>,
}

impl Field {
    /// A field that identifies a blob, as a bucket does.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), identifies: true, variable: None, default: None }
    }
}

impl Kind {
    /// The name of the kind of `s3://` paths.
    pub const S3: &str = "blob-path-aws";
    /// The name of the kind of `az://` paths.
    pub const AZURE: &str = "blob-path-azure";
    /// The name of the kind of `gs://` paths.
    pub const GCS: &str = "blob-path-gcs";
    /// The name of the kind of `local://` paths.
    pub const LOCAL: &str = "blob-path-local-relative";

    /// A kind with no fields yet.
    pub fn new(name: impl Into<String>, scheme: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            scheme: scheme.into(),
            fields: Vec::new(),
            key_field: "key".into(),
            authority: String::new(),
            globally_unique: true,
            rooted: false,
        }
    }

    /// Adds a field and, if it identifies a blob, its place in the authority.
    #[must_use]
    pub fn field(mut self, field: Field) -> Self {
        if field.identifies {
            let separator = if self.authority.is_empty() { "" } else { "@" };
            self.authority += &format!("{separator}{{{}}}", field.name);
        }
        self.fields.push(field);
        self
    }

    /// Makes the kind known to the whole process. It fails with `AlreadyExists` if a different kind
    /// has the name or the scheme.
    pub fn register(self) -> Result<()> {
        let Self { name, scheme, fields, key_field, authority, globally_unique, rooted } = self;
        let field = |Field { name, identifies, variable, default }| registry::Field {
            name,
            identifies,
            variable,
            default,
        };
        let fields = fields.into_iter().map(field).collect();
        pure::register(registry::Kind {
            name,
            scheme,
            fields,
            key_field,
            authority,
            globally_unique,
            rooted,
        })
    }

    /// Every registered kind.
    #[must_use]
    pub fn all() -> Vec<Self> {
        let field = |registry::Field { name, identifies, variable, default }| Field {
            name,
            identifies,
            variable,
            default,
        };
        let kind = |kind: registry::Kind| Self {
            name: kind.name,
            scheme: kind.scheme,
            fields: kind.fields.into_iter().map(field).collect(),
            key_field: kind.key_field,
            authority: kind.authority,
            globally_unique: kind.globally_unique,
            rooted: kind.rooted,
        };
        infallible(pure!(registry.call_kinds())).into_iter().map(kind).collect()
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::all().into_iter().find(|kind| kind.name == name)
    }
}
