//! Versions. The subject's bucket must keep them, or its back end must not offer them.

use super::{Subject, kind_of};
use crate::error::ErrorKind;
use crate::options::{CopyOptions, ReadOptions};
use crate::values::{Capabilities, Entry};

/// Writes each text in turn, and gives their version ids. None once it is shown that there are
/// none.
async fn history(s: &Subject, key: &str, texts: &[&str]) -> Option<Vec<String>> {
    let mut ids = Vec::new();
    for text in texts {
        ids.push(s.client.write_text(&s.path(key), text).await.unwrap().version_id);
    }
    if s.can(Capabilities::VERSIONS) {
        return Some(ids.into_iter().map(Option::unwrap).collect());
    }
    assert_eq!(kind_of(s.client.versions(&s.path(key)).entries().await), ErrorKind::Unsupported);
    assert_eq!(kind_of(s.client.delete_version(&s.path(key), "1").await), ErrorKind::Unsupported);
    assert_eq!(kind_of(s.client.restore(&s.path(key), None).await), ErrorKind::Unsupported);
    None
}

async fn contents(s: &Subject, key: &str) -> Vec<Entry> {
    let versions = s.client.versions(&s.path(key)).matching(|entry| !entry.is_delete_marker);
    versions.entries().await.unwrap()
}

pub async fn versions_are_listed_newest_first_and_read_by_id(s: &Subject) {
    s.put(&["k2", "k.txt"]).await;
    let Some(ids) = history(s, "k", &["one", "two", "three"]).await else { return };
    let listed: Vec<_> = contents(s, "k")
        .await
        .into_iter()
        .map(|it| (it.version_id.unwrap(), it.is_latest))
        .collect();
    assert_eq!(listed, [(ids[2].clone(), true), (ids[1].clone(), false), (ids[0].clone(), false)]);
    let path = s.path("k");
    let old = ReadOptions::default().version_id(&ids[0]);
    assert_eq!(s.client.read_with(&path, old.clone()).await.unwrap(), "one");
    assert_eq!(s.client.read_with(&path, old.range(1..)).await.unwrap(), "ne");
    assert_eq!(s.client.stat_version(&path, &ids[1]).await.unwrap().size, 3);
}

pub async fn an_old_version_is_copied_and_restored(s: &Subject) {
    let Some(ids) = history(s, "k", &["one", "two"]).await else { return };
    let path = s.path("k");
    s.client
        .copy_with(&path, s.path("copy"), CopyOptions::default().version_id(&ids[0]))
        .await
        .unwrap();
    assert_eq!(kind_of(s.client.restore(&path, None).await), ErrorKind::AlreadyExists);
    s.client.restore(&path, Some(&ids[0])).await.unwrap();
    assert_eq!([s.text("copy").await, s.text("k").await], ["one", "one"]);
    assert_eq!(contents(s, "k").await.len(), 3);
}

pub async fn a_deleted_blob_comes_back(s: &Subject) {
    let Some(_) = history(s, "k", &["one", "two"]).await else { return };
    assert!(s.client.delete(&s.path("k")).await.unwrap());
    assert!(!s.client.exists(&s.path("k")).await.unwrap());
    s.client.restore(&s.path("k"), None).await.unwrap();
    assert_eq!(s.text("k").await, "two");
}
