//! Sync state with a disk at one end. It depends on times that no archive can hold, so the test
//! writes it for new files, by a rule that it first holds to the release's own bytes.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

use blob_path::Pairs;
use serde::Deserialize;
use sha2::{Digest, Sha256};
use xxhash_rust::xxh3::xxh3_128;

use super::{refused, releases_with, shell_behind};
use crate::support::proxy::{Answer, Proxy};
use crate::support::write_tree;

#[derive(Deserialize)]
struct Pinned {
    variables: Pairs,
    text: String,
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Run {
    ends: [String; 2],
    flags: Vec<String>,
    listing: String,
    /// The state's file name, and its bytes in hex.
    name: String,
    state: String,
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    name: String,
    /// The blob's.
    etag: String,
    /// Of the file's last modification and its last change of status, in nanoseconds.
    times: [i64; 2],
}

impl Run {
    fn disk_end(&self) -> usize {
        usize::from(!self.ends[0].starts_with('/'))
    }

    fn state_name(&self, endpoint: &str) -> String {
        let mut digest = Sha256::new();
        for (index, end) in self.ends.iter().enumerate() {
            let text = format!("{} {end}", if index == self.disk_end() { "" } else { endpoint });
            digest.update((text.len() as u64).to_le_bytes());
            digest.update(text);
        }
        hex::encode(&digest.finalize()[..16])
    }

    fn fingerprints(&self, size: usize) -> BTreeSet<[u8; 16]> {
        let format = if self.flags.is_empty() { "" } else { " preserved" };
        let fingerprint = |File { name, etag, times: [modified, changed] }: &File| {
            let mut etags = [etag.clone(), etag.clone()];
            etags[self.disk_end()] = format!("{size:x}-{modified:x}-{changed:x}");
            let text = format!("blob-path sync 1{format}\0{}\0{name}", etags.join("\0"));
            xxh3_128(&[text.as_bytes(), &(size as u64).to_le_bytes()].concat()).to_le_bytes()
        };
        self.files.iter().map(fingerprint).collect()
    }
}

#[test]
fn released_sync_state_with_a_disk_end_spares_every_copy() {
    for release in releases_with("disk-sync-state.json") {
        let Pinned { variables, text, runs } = release.json("disk-sync-state.json");
        for mut run in runs {
            let (endpoint, state) =
                (&variables["AWS_ENDPOINT_URL"], hex::decode(&run.state).unwrap());
            assert_eq!(run.state_name(endpoint), run.name);
            assert_eq!(run.fingerprints(text.len()), state.as_chunks().0.iter().copied().collect());

            let listing = run.listing.clone();
            let server = Proxy::scripted(move |request| match request.is_listing() {
                true => Answer::reply(200, &[], listing.clone()),
                false => refused(),
            });
            let shell = shell_behind(&server, &variables);
            let folder = shell.folder.join("site");
            write_tree(&folder, run.files.iter().map(|file| (&file.name, &text)));
            run.ends[run.disk_end()] = format!("{}/", folder.display());
            for file in &mut run.files {
                let it = folder.join(&file.name).metadata().unwrap();
                file.times = [(it.mtime(), it.mtime_nsec()), (it.ctime(), it.ctime_nsec())]
                    .map(|(seconds, fraction)| seconds * 1_000_000_000 + fraction);
            }
            let given = run.ends.iter().chain(&run.flags).map(String::as_str);
            let sync = Vec::from_iter(["sync", "--dry-run"].into_iter().chain(given));
            assert_eq!(
                shell.run(&sync).ok().lines().count(),
                run.files.len(),
                "copies without state"
            );

            let state = Vec::from_iter(run.fingerprints(text.len())).concat();
            write_tree(&shell.folder.join("state/sync/v1"), [(run.state_name(endpoint), state)]);
            assert_eq!(shell.run(&sync).ok(), "", "{}: {:?}", release.name, run.ends);
        }
    }
}
