//! How OS paths are spelled.

use std::ffi::OsString;
use std::io;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::path::{Component, Path, PathBuf, Prefix};

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Storage::FileSystem::{FindClose, FindFirstFileW, WIN32_FIND_DATAW};

/// The volume of an absolute path, as `C:` or `//server/share`, and its key there.
pub fn to_key(absolute: &str) -> io::Result<(Option<String>, String)> {
    let mut parts = Path::new(absolute).components();
    let volume = match parts.next().and_then(prefix_of) {
        Some(Prefix::Disk(letter) | Prefix::VerbatimDisk(letter)) => {
            format!("{}:", char::from(letter.to_ascii_uppercase()))
        }
        Some(Prefix::UNC(server, share) | Prefix::VerbatimUNC(server, share)) => {
            format!("//{}/{}", server.display(), share.display()).to_lowercase()
        }
        _ => return Err(io::Error::other("is on no drive and on no share")),
    };
    let names = parts.filter(|part| *part != Component::RootDir);
    Ok((Some(volume), Vec::from_iter(names.map(|it| it.as_os_str().to_string_lossy())).join("/")))
}

pub(super) fn prefix_of(part: Component<'_>) -> Option<Prefix<'_>> {
    if let Component::Prefix(prefix) = part { Some(prefix.kind()) } else { None }
}

/// The OS path that the path of a `file:` URL stands for: `C:/d` for `/C:/d`.
pub fn from_url(path: &str) -> &str {
    path.strip_prefix('/').filter(|rest| rest.get(1..2) == Some(":")).unwrap_or(path)
}

/// The OS path of a key below a folder.
pub fn join(folder: &Path, key: &str) -> PathBuf {
    let mut text = folder.as_os_str().to_owned();
    if !text.is_empty() && !text.as_encoded_bytes().ends_with(b"\\") {
        text.push("\\");
    }
    text.push(key.replace('/', "\\"));
    text.into()
}

/// An absolute path as the system's calls take it: ending in NUL, and of any length.
pub(super) fn to_wide(path: &Path) -> Vec<u16> {
    let (head, skipped) = match path.components().next().and_then(prefix_of) {
        Some(Prefix::Disk(_)) => (r"\\?\", 0),
        Some(Prefix::UNC(..)) => (r"\\?\UNC", 1),
        _ => ("", 0),
    };
    head.encode_utf16().chain(path.as_os_str().encode_wide().skip(skipped)).chain([0]).collect()
}

/// The name that a disk has stored for the last part of a path. None if nothing is there.
#[allow(unsafe_code)]
pub fn stored_name(path: &Path) -> Option<OsString> {
    // A wildcard would find another file.
    (!path.file_name()?.to_string_lossy().contains(['*', '?', '<', '>', '"'])).then_some(())?;
    let (name, mut found) =
        (to_wide(&std::path::absolute(path).ok()?), WIN32_FIND_DATAW::default());
    // SAFETY: the name ends in NUL, the call fills `found`, and its handle is closed once.
    unsafe {
        match FindFirstFileW(name.as_ptr(), &raw mut found) {
            INVALID_HANDLE_VALUE => return None,
            search => FindClose(search),
        }
    };
    found.cFileName.split(|unit| *unit == 0).next().map(OsString::from_wide)
}

/// The file that a shell would run for this command. The clouds' own are batch files.
#[cfg(any(feature = "azure", feature = "gcs"))]
pub fn program(name: &str) -> String {
    format!("{name}.cmd")
}
