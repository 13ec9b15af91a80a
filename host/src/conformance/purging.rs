//! Removing versions for good. The subject's bucket must keep versions.

use super::{Subject, kind_of};
use crate::error::ErrorKind;
use crate::options::{ListOptions, TreeOptions};

pub async fn one_version_is_deleted_and_the_rest_stay(s: &Subject) {
    let path = s.path("k");
    let old = s.client.write(&path, "one").await.unwrap().version_id.unwrap();
    s.put(&["k"]).await;
    assert!(s.client.delete_version(&path, &old).await.unwrap());
    assert!(!s.client.delete_version(&path, &old).await.unwrap());
    assert_eq!(kind_of(s.client.stat_version(&path, &old).await), ErrorKind::DoesNotExist);
    assert_eq!(s.text("k").await, "k");
}

pub async fn every_version_of_a_blob_or_a_folder_is_deleted(s: &Subject) {
    for _ in 0..2 {
        s.put(&["k", "k2", "d/a", "d/b"]).await;
    }
    s.client.delete(&s.path("d/a")).await.unwrap();
    assert_eq!(s.client.delete_all_versions(&s.path("k")).await.unwrap(), 2);
    s.client.delete_tree(s.path("d"), TreeOptions::default().all_versions(true)).await.unwrap();
    let left =
        s.listed("", ListOptions::default().versions(true).recursive(true).page_size(1)).await;
    assert_eq!(left, ["k2", "k2"]);
}
