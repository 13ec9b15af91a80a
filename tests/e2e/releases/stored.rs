//! Records and the stand-in's folder, as a release wrote them.

use blob_path::{BlobPath, Client, ListOptions, Pairs};
use serde::Deserialize;

use super::releases;
use crate::support::{path, scratch};

#[derive(Deserialize)]
struct Record {
    record: String,
    kind: String,
    fields: Vec<String>,
    key: String,
    uri: String,
}

#[test]
fn released_records_name_the_same_files() {
    for release in releases() {
        for Record { record, kind, fields, key, uri } in release.rows("records.jsonl") {
            let path: BlobPath = serde_json::from_str(&record).unwrap();
            assert_eq!((path.kind(), path.fields(), path.key()), (&*kind, &*fields, &*key));
            assert_eq!(path.to_string(), uri);
            // A service that still runs the release must be able to read it back.
            let released: serde_json::Value = serde_json::from_str(&record).unwrap();
            assert_eq!(serde_json::to_value(&path).unwrap(), released);
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Stored {
    Blob { blob: String, text: String, headers: Pairs, metadata: Pairs, tags: Pairs },
    Marker { marker: String },
}

#[tokio::test]
async fn a_released_stand_in_opens_whole() {
    for release in releases() {
        let folder = scratch();
        release.unpack("stand-in.tar.gz", &folder);
        let client = Client::builder().stand_in(folder.join("clouds")).build().unwrap();
        let mut rows: Vec<Stored> = release.rows("stand-in.jsonl");
        // Markers go last, since their check deletes blobs.
        rows.sort_by_key(|stored| matches!(stored, Stored::Marker { .. }));
        for stored in rows {
            match stored {
                Stored::Blob { blob, text, headers, metadata, tags } => {
                    let blob = path(&blob);
                    assert_eq!(client.read_text(&blob).await.unwrap(), text);
                    let stat = client.stat(&blob).await.unwrap();
                    assert_eq!((stat.headers, stat.metadata), (headers, metadata), "{blob}");
                    assert_eq!(client.tags(&blob, None).await.unwrap(), tags, "{blob}");
                }
                Stored::Marker { marker } => assert_is_marked(&client, &path(&marker)).await,
            }
        }
    }
}

/// Only a marked folder outlasts the last file in it. This deletes its files to show that.
async fn assert_is_marked(client: &Client, folder: &BlobPath) {
    let files = client.list_with(folder, ListOptions::default().recursive(true)).entries().await;
    let passing = folder.join("passing").unwrap();
    client.write_text(&passing, "").await.unwrap();
    for file in files.unwrap().into_iter().map(|entry| entry.path).chain([passing]) {
        client.delete(&file).await.unwrap();
    }
    assert!(client.is_dir(folder).await.unwrap(), "{folder} has lost its marker");
}
