//! A path as operations see it: a blob path, or an OS path that the host vouches for.

use crate::bindings::{transfers, variables};
use crate::{Error, ErrorKind, Path, Result, algebra, key, kinds, uri};

const OS_KIND: &str = "file";

impl Path {
    pub(super) fn is_os(&self) -> bool {
        self.kind == OS_KIND
    }

    pub(super) fn is_on_disk(&self) -> bool {
        self.is_os() || kinds::named(&self.kind).is_ok_and(|kind| kind.definition.rooted)
    }

    pub(super) fn at(&self, key: impl Into<String>) -> Self {
        Self { kind: self.kind.clone(), fields: self.fields.clone(), key: key.into() }
    }

    pub(super) fn folder(&self) -> Self {
        self.at(key::to_dir(&self.key))
    }

    pub(super) fn display(&self) -> String {
        match kinds::named(&self.kind) {
            Ok(kind) => uri::print(&kind, self),
            Err(_) => format!("/{}", self.key),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.is_os() {
            kinds::check_stays_under_root(&self.key).map_err(|error| error.about(&self.display()))
        } else {
            kinds::of(self).map(drop)
        }
    }

    pub(super) fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::new(kind, message).about(&self.display())
    }

    pub(super) fn missing(&self) -> Error {
        self.error(ErrorKind::DoesNotExist, "does not exist")
    }

    pub(super) fn not_a_blob(&self) -> Error {
        self.error(ErrorKind::IsAFolder, "is a folder")
            .hint("name a file in it, or use the recursive form")
    }
}

/// How two folders lie, however each is spelled.
pub enum Overlap {
    Apart,
    /// The destination is the source, or inside it.
    DestinationInside,
    /// The source is this far below the destination.
    SourceInside(String),
}

pub fn overlap(source: &Path, destination: &Path) -> Result<Overlap> {
    let source = transfers::resolve(&source.folder())?;
    let destination = transfers::resolve(&destination.folder())?;
    Ok(
        match (algebra::key_below(&destination, &source), algebra::key_below(&source, &destination))
        {
            (Some(_), _) => Overlap::DestinationInside,
            (None, Some(relative)) => Overlap::SourceInside(relative.to_owned()),
            (None, None) => Overlap::Apart,
        },
    )
}

pub fn same_blob(left: &Path, right: &Path) -> Result<bool> {
    let (left, right) = (transfers::resolve(left)?, transfers::resolve(right)?);
    Ok(left.key == right.key && algebra::key_below(&left, &right).is_some())
}

pub fn create_default(kind: &str, key: String) -> Result<Path> {
    let kind =
        kinds::find(|found| found.has_scheme(kind)).map_or_else(|| kinds::named(kind), Ok)?;
    let value = |field: &kinds::Field| match (&field.variable, &field.default) {
        (Some(name), _) => variables::get(name).ok_or_else(|| Error::missing_variable(name)),
        (None, Some(default)) => Ok(default.clone()),
        (None, None) => Err(Error::new(
            ErrorKind::Unsupported,
            format!("no implicit variable gives the {} of {}", field.name, kind.definition.name),
        )),
    };
    let fields = kind.definition.fields.iter().map(value).collect::<Result<_>>()?;
    kind.checked(Path { kind: kind.definition.name.clone(), fields, key })
}
