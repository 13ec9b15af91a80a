//! If-match on large writes and copies.

use super::{LARGE, Subject, kind_of, noise};
use crate::error::ErrorKind;
use crate::options::{CopyOptions, WriteOptions};

pub async fn a_stale_etag_stops_a_large_write_and_a_copy(s: &Subject) {
    let path = s.path("k");
    let stale = s.client.write(&path, "old").await.unwrap().etag.unwrap();
    s.put(&["k", "source"]).await;
    let written =
        s.client.write_with(&path, noise(LARGE), WriteOptions::default().if_match(&stale)).await;
    assert_eq!(kind_of(written), ErrorKind::PreconditionFailed);
    let copy = async |etag| {
        s.client.copy_with(s.path("source"), &path, CopyOptions::default().if_match(etag)).await
    };
    assert_eq!(kind_of(copy(&stale).await), ErrorKind::PreconditionFailed);
    assert_eq!(s.text("k").await, "k");
    let current = s.client.stat(&path).await.unwrap().entry.etag.unwrap();
    copy(&current).await.unwrap();
    assert_eq!(s.text("k").await, "source");
}

pub async fn if_match_creates_nothing(s: &Subject) {
    let etag = s.client.write(&s.path("other"), "x").await.unwrap().etag.unwrap();
    let written =
        s.client.write_with(&s.path("k"), "x", WriteOptions::default().if_match(&etag)).await;
    assert_eq!(kind_of(written), ErrorKind::PreconditionFailed);
    assert_eq!(s.keys("").await, ["other"]);
}
