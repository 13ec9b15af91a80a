//! Keys that file systems and URLs would fold into others.

use super::{Subject, kind_of};
use crate::error::ErrorKind;
use crate::options::{ListOptions, TreeOptions};
use crate::path::RelativePath;
use crate::values::Capabilities;

pub async fn an_odd_key_is_kept_exactly_or_refused(s: &Subject) {
    let mut kept = vec!["d/f", "d/x", "x"];
    s.put(&kept).await;
    for key in ["d//f", "d/./f", "d/../x", "d/f.", "d\\f", "d/f ", " x", "tab\there", "d/%2e%2e/x"]
    {
        let written = async {
            s.client.write_text(&s.folder.join_relative(&RelativePath::new(key))?, key).await
        };
        match written.await {
            Ok(_) => kept.push(key),
            Err(error) => assert_eq!(error.kind(), ErrorKind::InvalidPath, "{key}: {error}"),
        }
    }
    kept.sort_unstable();
    assert_eq!(s.keys("").await, kept);
    for key in &kept {
        assert_eq!(s.text(key).await, *key);
    }
    s.client.move_tree(s.path("d"), s.path("e"), TreeOptions::default()).await.unwrap();
    for rest in kept.iter().filter_map(|key| key.strip_prefix("d/")) {
        assert_eq!(s.text(&format!("e/{rest}")).await, format!("d/{rest}"));
    }
    let report = s.client.delete_tree(&s.folder, TreeOptions::default()).await.unwrap();
    assert_eq!(report.deleted as usize, kept.len());
}

pub async fn a_blob_and_a_folder_share_a_name_or_cannot(s: &Subject) {
    s.put(&["p"]).await;
    let second = s.client.write(&s.path("p/f"), "x").await;
    if s.can(Capabilities::REAL_FOLDERS) {
        return assert_eq!(kind_of(second), ErrorKind::NotAFolder);
    }
    assert!(
        s.client.is_file(&s.path("p")).await.unwrap()
            && !s.client.is_dir(&s.path("p")).await.unwrap()
    );
    assert!(s.client.is_dir(&s.path("p/")).await.unwrap());
    assert_eq!(s.listed("", ListOptions::default()).await, ["p", "p/"]);
    s.client.delete_tree(s.path("p"), TreeOptions::default()).await.unwrap();
    assert_eq!(s.keys("").await, ["p"]);
}
