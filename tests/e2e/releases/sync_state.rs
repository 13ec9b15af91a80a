//! Sync state, as a release wrote it.

use std::collections::BTreeMap;

use blob_path::Pairs;
use serde::Deserialize;
use serde_json::json;

use super::{refused, releases, shell_behind};
use crate::support::proxy::{Answer, Proxy, Request};

fn words(arguments: &[String]) -> Vec<&str> {
    arguments.iter().map(String::as_str).collect()
}

#[derive(Deserialize)]
struct SyncState {
    variables: Pairs,
    finished: FinishedSync,
    killed: KilledSync,
}

#[derive(Deserialize)]
struct FinishedSync {
    arguments: Vec<String>,
    files: u64,
    /// The S3 listing of each bucket, which has no MD5s.
    listings: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct KilledSync {
    arguments: Vec<String>,
    /// The key of the upload that it had begun.
    upload: String,
}

#[test]
fn released_sync_state_spares_every_copy() {
    for release in releases() {
        let SyncState { variables, finished, .. } = release.json("sync-state.json");
        let FinishedSync { arguments, files, listings } = finished;
        let server = Proxy::scripted(move |request| {
            let url = reqwest::Url::parse(&request.target).unwrap();
            match listings.get(url.path().trim_matches('/')) {
                Some(listing) if request.is_listing() => Answer::reply(200, &[], listing.clone()),
                _ => refused(),
            }
        });
        let shell = shell_behind(&server, &variables);
        let sync = |flag| shell.run(&[words(&arguments), vec![flag]].concat());
        assert_eq!(sync("--dry-run").ok().lines().count() as u64, files, "copies without state");
        // Without state, it has asked for checksums.
        server.take();

        release.unpack("sync-state.tar.gz", &shell.folder);
        let report = sync("--json").json();
        assert_eq!((&report["copied"], &report["unchanged"]), (&json!(0), &json!(files)));
        assert!(server.take().iter().all(Request::is_listing));
    }
}

#[test]
fn the_upload_of_a_releases_killed_sync_is_aborted() {
    for release in releases() {
        let SyncState { variables, killed, .. } = release.json("sync-state.json");
        let uploads = format!(
            "<ListMultipartUploadsResult><Upload><Key>{0}</Key><UploadId>left</UploadId></Upload>\
             <Upload><Key>{0}.other</Key><UploadId>foreign</UploadId></Upload>\
             </ListMultipartUploadsResult>",
            killed.upload
        );
        // The source still has a file, whose copy is refused. Only the aborts matter here.
        let listing = format!(
            "<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>{}</Key>\
             <Size>1</Size><ETag>\"1\"</ETag></Contents></ListBucketResult>",
            killed.upload
        );
        let server = Proxy::scripted(move |request| match &*request.method {
            "GET" if request.is_listing() => Answer::reply(200, &[], listing.clone()),
            "GET" if request.query("uploads").is_some() => Answer::reply(200, &[], uploads.clone()),
            "DELETE" => Answer::reply(204, &[], ""),
            _ => refused(),
        });
        let shell = shell_behind(&server, &variables);
        release.unpack("sync-state.tar.gz", &shell.folder);
        shell.run(&words(&killed.arguments));
        let deletes = server.take().into_iter().filter(|request| request.method == "DELETE");
        let aborted: Vec<_> = deletes.filter_map(|request| request.query("uploadId")).collect();
        assert_eq!(aborted, ["left"], "{}", release.name);
    }
}
