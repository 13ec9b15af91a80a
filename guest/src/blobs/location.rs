//! A path as operations see it: a blob path, or an OS path that the host vouches for.

use std::ops::Deref;

use super::wit::{FileType, Location, PageRequest, Traits};
use crate::bindings::{stores, variables};
use crate::{Error, ErrorKind, Pair, Path, Result, algebra, key, kinds, uri};

const OS_KIND: &str = "file";
/// Stands where the bucket would in the URI of an account.
const ANY_BUCKET: &str = "any";

impl Deref for Location {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.path
    }
}

impl From<Path> for Location {
    fn from(path: Path) -> Self {
        Self { path, at_source: false }
    }
}

impl Location {
    pub(super) fn is_os(&self) -> bool {
        self.kind == OS_KIND
    }

    pub(super) fn is_on_disk(&self) -> bool {
        self.is_os() || kinds::named(&self.kind).is_ok_and(|kind| kind.definition.rooted)
    }

    /// The OS path of absolute text.
    pub(super) fn os(absolute: &str) -> Self {
        Path { kind: OS_KIND.into(), fields: Vec::new(), key: absolute[1..].into() }.into()
    }

    pub(super) fn has_traits(&self, traits: Traits) -> bool {
        stores::get_traits(self).contains(traits)
    }

    /// The type of what is at this name on a disk, where a link counts as a link. A lookup that
    /// fails gives None, and is left for the operation to report.
    pub(super) fn file_type(&self) -> Option<FileType> {
        stores::get_file_type(self).ok().flatten()
    }

    /// The path as text with links resolved, which is the same for every spelling of one file.
    pub(super) fn real_name(&self) -> Result<String> {
        Ok(self.name_at_destination()?.unwrap_or_else(|| self.display()))
    }

    /// The real name, unless this is a source that the destination's client cannot reach.
    pub(super) fn name_at_destination(&self) -> Result<Option<String>> {
        Ok(stores::resolve(self)?.map(|real| Self::from(real).display()))
    }

    /// The path of exactly `relative` in this folder.
    pub(super) fn below(&self, relative: &str) -> Self {
        self.with_key(key::below(&self.key, relative))
    }

    /// The folder that holds this path, spelled as a folder.
    pub(super) fn parent_folder(&self) -> Self {
        let file = key::to_file(&self.key);
        self.with_key(&file[..file.len() - key::name(&self.key).len()])
    }

    pub(super) fn with_key(&self, key: impl Into<String>) -> Self {
        let path = Path { kind: self.kind.clone(), fields: self.fields.clone(), key: key.into() };
        Self { path, at_source: self.at_source }
    }

    pub(super) fn folder(&self) -> Self {
        self.with_key(key::to_dir(&self.key))
    }

    pub(super) fn display(&self) -> String {
        match kinds::named(&self.kind) {
            Ok(kind) => uri::print(&kind, self),
            // On Windows an OS path has its drive or share as a field.
            Err(_) if self.is_os() => [&self.fields.concat(), "/", &self.key].concat(),
            Err(_) => format!("/{}", self.key),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.is_os() {
            kinds::check_stays_under_root(&self.key)
                .map_err(|error| error.with_path(&self.display()))
        } else {
            kinds::of(self).map(drop)
        }
    }

    pub(super) fn error(&self, kind: ErrorKind, message: impl Into<String>) -> Error {
        Error::new(kind, message).with_path(&self.display())
    }

    pub(super) fn not_found(&self) -> Error {
        self.error(ErrorKind::DoesNotExist, "does not exist")
    }

    pub(super) fn not_a_blob(&self) -> Error {
        self.error(ErrorKind::IsAFolder, "is a folder")
            .hint("name a file in it, or use the recursive form")
    }
}

impl FileType {
    pub(super) fn is_link(self) -> bool {
        matches!(self, Self::LinkToFile | Self::LinkToFolder | Self::OtherLink)
    }
}

/// Whether one of two folders is inside the other, however each is spelled.
#[derive(Clone, Copy, PartialEq)]
pub enum Overlap {
    Disjoint,
    /// The destination is the source, or inside it.
    DestinationInside,
    SourceInside,
}

pub fn overlap(source: &Location, destination: &Location) -> Result<Overlap> {
    let ends = (stores::resolve(&source.folder())?, stores::resolve(&destination.folder())?);
    let (Some(source), Some(destination)) = &ends else {
        return check_is_other_bucket(&source.folder(), &destination.folder());
    };
    Ok(match (algebra::key_below(destination, source), algebra::key_below(source, destination)) {
        (Some(_), _) => Overlap::DestinationInside,
        (None, Some(_)) => Overlap::SourceInside,
        (None, None) => Overlap::Disjoint,
    })
}

/// Refuses one folder inside the other on what seem to be two servers, if both list the same first
/// entry there. They may be two addresses of one, and then files would land on files not yet read.
fn check_is_other_bucket(source: &Location, destination: &Location) -> Result<Overlap> {
    let below = algebra::key_below(destination, source).or(algebra::key_below(source, destination));
    let first = |at_source| {
        let request = PageRequest { size: 1, ..PageRequest::default() };
        let page = stores::list_page(&Location { at_source, ..source.clone() }, &request).ok()?;
        page.entries.into_iter().next().map(|it| (it.key, it.etag, it.modified))
    };
    if below.is_some_and(|rest| !rest.is_empty())
        && first(false).is_some_and(|it| Some(it) == first(true))
    {
        let message =
            format!("overlaps the source {}, on what seems to be one server", source.display());
        return Err(destination
            .error(ErrorKind::InvalidPath, message)
            .hint("reach both by one address"));
    }
    Ok(Overlap::Disjoint)
}

pub fn same_blob(left: &Location, right: &Location) -> Result<bool> {
    let ends = stores::resolve(left)?.zip(stores::resolve(right)?);
    Ok(ends.is_some_and(|(left, right)| {
        left.key == right.key && algebra::key_below(&left, &right).is_some()
    }))
}

/// The root of some bucket of the account that a URI without a bucket names.
pub fn parse_account(text: &str, defaults: &[Pair]) -> Result<Option<Path>> {
    let Some((scheme, rest)) = text.split_once("://") else { return Ok(None) };
    let rest = rest.strip_suffix('/').unwrap_or(rest);
    let completed = match rest {
        _ if rest.contains('/') => return Ok(None),
        _ if rest.is_empty() || rest.starts_with('@') => format!("{scheme}://{ANY_BUCKET}{rest}"),
        _ => format!("{scheme}://{rest}/{ANY_BUCKET}"),
    };
    match uri::parse(&completed, defaults) {
        Ok(path) => Ok(Some(path).filter(|path| path.key.is_empty())),
        Err(error) => Err(Error { path: None, ..error }.with_path(text)),
    }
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
