//! Create-only on large writes, copies and trees.

use super::{LARGE, Subject, kind_of, noise};
use crate::error::ErrorKind;
use crate::options::{TreeOptions, WriteOptions};

pub async fn a_large_create_only_write_keeps_the_old_blob(s: &Subject) {
    s.put(&["k"]).await;
    let written = s
        .client
        .write_with(&s.path("k"), noise(LARGE), WriteOptions::default().create_only())
        .await;
    assert_eq!(kind_of(written), ErrorKind::AlreadyExists);
    assert_eq!(s.text("k").await, "k");
}

pub async fn a_create_only_tree_copy_reports_what_it_kept(s: &Subject) {
    s.put(&["from/a", "from/b", "to/a"]).await;
    let options = TreeOptions::default().create_only();
    let error = s.client.copy_tree(s.path("from"), s.path("to"), options).await.unwrap_err();
    let report = error.report().unwrap();
    assert_eq!((report.copied, report.failures.len()), (1, 1));
    assert_eq!(report.failures[0].kind(), ErrorKind::AlreadyExists);
    assert_eq!([s.text("to/a").await, s.text("to/b").await], ["to/a", "from/b"]);
}
