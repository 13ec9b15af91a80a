//! Holds this build to every release that is pinned in tests/releases/.

mod blocks;
mod cache;
mod command;
mod disk_sync_state;
mod plugin;
mod rust;
mod stored;
mod sync_state;
mod wit;

use std::path::{Path, PathBuf};
use std::process::Command;

use blob_path::Pairs;
use serde::de::DeserializeOwned;

use crate::support::proxy::{Answer, Proxy};
use crate::support::{Ran, Shell, repository};

/// One release's folder.
struct Release {
    name: String,
    folder: PathBuf,
}

/// Every pinned release, by name.
fn releases() -> Vec<Release> {
    let items = std::fs::read_dir(repository().join("tests/releases")).unwrap().map(Result::unwrap);
    let mut releases: Vec<_> = items
        .map(|item| Release { name: item.file_name().into_string().unwrap(), folder: item.path() })
        .filter(|release| release.name.chars().all(|digit| digit.is_ascii_hexdigit()))
        .collect();
    releases.sort_by(|left, right| left.name.cmp(&right.name));
    assert!(!releases.is_empty());
    releases
}

/// The releases whose pins have this file. The earlier ones did not store such a thing.
fn releases_with(file: &str) -> Vec<Release> {
    let found = Vec::from_iter(releases().into_iter().filter(|it| it.folder.join(file).exists()));
    assert!(!found.is_empty(), "no release has {file}");
    found
}

impl Release {
    fn text(&self, file: &str) -> String {
        std::fs::read_to_string(self.folder.join(file)).unwrap()
    }

    fn json<T: DeserializeOwned>(&self, file: &str) -> T {
        serde_json::from_str(&self.text(file)).unwrap()
    }

    /// The rows of a file of JSON Lines, which has at least one.
    fn rows<T: DeserializeOwned>(&self, file: &str) -> Vec<T> {
        let text = self.text(file);
        assert!(!text.is_empty(), "{}/{file} is empty", self.name);
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Unpacks an archive with its modes and exact times, as files of the current user.
    fn unpack(&self, archive: &str, into: &Path) {
        let mut tar = Command::new("tar");
        tar.args(["--no-same-owner", "-xzf"]).arg(self.folder.join(archive)).current_dir(into);
        Ran::from(tar.output().unwrap()).ok();
    }
}

/// A shell with the release's variables. Sync state and cache entries are named by a digest of the
/// endpoint, so the server answers as the HTTP proxy for the fixed one that the release used.
fn shell_behind(server: &Proxy, variables: &Pairs) -> Shell {
    let shell = Shell::bare().set("HTTP_PROXY", &server.url);
    variables.iter().fold(shell, |shell, (name, value)| shell.set(name, value))
}

fn refused() -> Answer {
    Answer::error(403, "AccessDenied")
}
