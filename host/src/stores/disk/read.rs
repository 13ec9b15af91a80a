//! Reading files.

use std::io;
use std::sync::Arc;

use cap_std::fs::Metadata;

use super::place::{Place, absent_or};
use crate::backend::{Body, Download, ReadRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::os::permissions::is_private;
use crate::os::{FileType, Inode, OpenFile};
use crate::values::{Attributes, Stat};

fn stat_with_tags(place: &Place, metadata: &Metadata) -> Result<(Stat, bool)> {
    let Attributes { headers, metadata: pairs, tags, storage } = place.attributes()?;
    let stat = Stat { headers, metadata: pairs, ..place.entry(place.key(), metadata).into() };
    Ok((storage.shown_in(stat), !tags.is_empty()))
}

pub fn stat(place: &Place) -> Result<Stat> {
    Ok(stat_with_tags(place, &place.metadata(place.key()).map_err(absent_or)?)?.0)
}

pub fn open(place: &Place, request: &ReadRequest) -> Result<Download> {
    let file = Arc::new(place.open_file().map_err(|error| open_error(place, error))?);
    let mut metadata = Metadata::from_file(&file)?;
    if metadata.is_dir() && is_link(place) {
        let message = "is a link to a folder, and such links are not followed";
        return Err(Error::new(ErrorKind::Unsupported, message).with_hint(
            "name the folder itself, or use --follow-symlinks or --no-follow-symlinks",
        ));
    } else if metadata.is_dir() {
        return Err(Error::is_a_folder());
    } else if !metadata.is_file() {
        return Err(not_a_file());
    }
    let opened = OpenFile::of_user(file.clone(), &mut metadata)?;
    let (mut stat, has_tags) = stat_with_tags(place, &metadata)?;
    stat.entry.size = opened.size();
    request.check(stat.etag.as_deref())?;
    let body = Body::from_file_now(&opened, request.range_in(stat.size))?;
    // A blob of the stand-in has no mode, as in a cloud, unless its file is private.
    let has_mode = place.sidecars.is_none() || is_private(&metadata);
    let inode = has_mode.then_some(Inode { file, metadata });
    Ok(Download { has_tags, file: Some(opened), inode, ..Download::new(stat, body) })
}

fn not_a_file() -> Error {
    Error::new(ErrorKind::Unsupported, "is a device, a pipe or a socket, not a file")
}

fn is_link(place: &Place) -> bool {
    let (folder, name) = place.folder_and_name();
    place
        .open_folder(folder)
        .and_then(|folder| folder.symlink_metadata(name))
        .is_ok_and(|it| it.is_symlink())
}

fn open_error(place: &Place, error: io::Error) -> Error {
    match absent_or(error) {
        error if error.is(ErrorKind::DoesNotExist) && is_link(place) => {
            Error::new(ErrorKind::DoesNotExist, "is a link to nothing")
        }
        _ if place.file_type().is_ok_and(|it| it == Some(FileType::Special)) => not_a_file(),
        error => error,
    }
}
