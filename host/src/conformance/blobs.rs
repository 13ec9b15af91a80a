//! Reading, writing, copying and deleting one blob.

use std::io::{Read, Seek, SeekFrom, Write};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

use super::{LARGE, Subject, kind_of, noise};
use crate::error::{Error, ErrorKind};
use crate::options::{ReadOptions, TreeOptions, WriteOptions};
use crate::values::{Capabilities, Method};

pub async fn a_blob_is_written_read_and_deleted(s: &Subject) {
    let path = s.path("d/hello.txt");
    assert!(!s.client.exists(&path).await.unwrap());
    let written = s.client.write_text(&path, "hello world").await.unwrap();
    let stat = s.client.stat(&path).await.unwrap();
    assert_eq!((stat.size, stat.is_dir, &stat.path), (11, false, &path));
    assert!(stat.last_modified.is_some() && stat.etag.is_some());
    assert_eq!((written.size, &written.etag), (11, &stat.etag));
    assert_eq!(s.text("d/hello.txt").await, "hello world");
    assert!(s.client.delete(&path).await.unwrap());
    assert!(!s.client.delete(&path).await.unwrap());
    assert!(!s.client.exists(&path).await.unwrap());
}

pub async fn a_missing_blob_is_named_in_the_error(s: &Subject) {
    let path = s.path("missing");
    let error = s.client.read(&path).await.unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::DoesNotExist, Some(&*path.to_string())));
    assert_eq!(kind_of(s.client.stat(&path).await), ErrorKind::DoesNotExist);
    s.put(&["kept"]).await;
    assert_eq!(kind_of(s.client.copy(&path, s.path("kept")).await), ErrorKind::DoesNotExist);
    assert_eq!(s.text("kept").await, "kept");
}

pub async fn a_longer_name_does_not_make_a_blob_exist(s: &Subject) {
    s.put(&["report2"]).await;
    assert!(!s.client.exists(&s.path("report")).await.unwrap());
    assert!(!s.client.exists(&s.path("report2/x")).await.unwrap());
}

pub async fn ranges_stop_at_the_end_of_the_blob(s: &Subject) {
    let path = s.path("digits");
    s.client.write_text(&path, "0123456789").await.unwrap();
    for (range, expected) in [(2..5, "234"), (8..50, "89"), (10..12, ""), (99..100, ""), (3..3, "")]
    {
        assert_eq!(s.client.read_range(&path, range.clone()).await.unwrap(), expected, "{range:?}");
    }
    assert_eq!(s.client.read_range(&path, 7..).await.unwrap(), "789");
    assert_eq!(s.client.read_range(&path, 0..=u64::MAX).await.unwrap(), "0123456789");
}

pub async fn an_empty_blob_reads_as_no_bytes(s: &Subject) {
    let path = s.path("empty");
    s.client.writer(&path).await.unwrap().commit().await.unwrap();
    assert_eq!(s.client.read(&path).await.unwrap(), "");
    assert_eq!(s.client.read_range(&path, 0..10).await.unwrap(), "");
    s.client.copy(&path, s.path("copy")).await.unwrap();
    assert_eq!(s.text("copy").await, "");
}

pub async fn a_reader_seeks(s: &Subject) {
    let (path, content) = (s.path("seek"), noise(600_000));
    s.client.write(&path, content.clone()).await.unwrap();
    let mut reader = s.client.reader(&path).await.unwrap();
    let mut found = [0; 4];
    let seeks =
        [(SeekFrom::End(-4), 599_996), (SeekFrom::Start(10), 10), (SeekFrom::Current(2), 16)];
    for (seek, position) in seeks {
        assert_eq!(reader.seek(seek).await.unwrap(), position as u64);
        reader.read_exact(&mut found).await.unwrap();
        assert_eq!(found, content[position..position + 4]);
    }
    reader.seek(SeekFrom::Start(700_000)).await.unwrap();
    assert_eq!(reader.read(&mut found).await.unwrap(), 0);
}

pub async fn a_large_blob_is_streamed_and_copied_whole(s: &Subject) {
    let (path, content) = (s.path("large"), noise(LARGE));
    let mut writer = s.client.writer(&path).await.unwrap();
    writer.write_all(&content).await.unwrap();
    writer.shutdown().await.unwrap();
    assert!(!s.client.exists(&path).await.unwrap(), "only a commit makes the blob appear");
    let written = writer.commit().await.unwrap();
    assert_eq!(written.etag, s.client.stat(&path).await.unwrap().etag);
    s.client.copy(&path, s.path("copy")).await.unwrap();
    assert!(s.client.read(&s.path("copy")).await.unwrap() == content);
    assert!(s.client.read_range(&path, 5..).await.unwrap() == content.slice(5..));
}

pub async fn a_dropped_writer_keeps_the_old_blob(s: &Subject) {
    s.put(&["k"]).await;
    for size in [10, LARGE] {
        let mut writer = s.client.writer(&s.path("k")).await.unwrap();
        writer.write_all(&noise(size)).await.unwrap();
        drop(writer);
        s.client.settle().await;
        assert_eq!(s.text("k").await, "k");
    }
    assert_eq!(s.keys("").await, ["k"]);
}

pub async fn a_reader_never_mixes_two_versions(s: &Subject) {
    let (path, old) = (s.path("k"), noise(600_000));
    s.client.write(&path, old.clone()).await.unwrap();
    let mut reader = s.client.reader(&path).await.unwrap();
    s.client.write(&path, vec![0; old.len()]).await.unwrap();
    reader.seek(SeekFrom::Start(500_000)).await.unwrap();
    let mut rest = Vec::new();
    match reader.read_to_end(&mut rest).await {
        Ok(_) => assert!(rest == old[500_000..]),
        Err(error) => assert_eq!(Error::from(error).kind(), ErrorKind::PreconditionFailed),
    }
}

pub async fn everyday_odd_names_stay_as_they_are(s: &Subject) {
    let mut names = vec![
        "ü.png",
        "a%20b",
        "a b",
        "a+b",
        "r#1/q?.txt",
        "a[1]",
        "a1",
        "x&y<z>'\"",
        "k=v;w",
        "😀",
    ];
    if cfg!(windows) && s.can(Capabilities::REAL_FOLDERS) {
        for name in names.extract_if(.., |name| name.contains(['?', '<'])) {
            assert_eq!(kind_of(s.client.write(&s.path(name), "x").await), ErrorKind::InvalidPath);
        }
    }
    s.put(&names).await;
    names.sort_unstable();
    assert_eq!(s.keys("").await, names);
    for &name in &names {
        s.client.copy(s.path(name), s.path(&format!("copies/{name}"))).await.unwrap();
        assert_eq!(s.text(&format!("copies/{name}")).await, name);
    }
    assert_eq!(
        s.client.delete_tree(s.path("copies"), TreeOptions::default()).await.unwrap().deleted,
        names.len() as u64
    );
    assert_eq!(s.keys("").await, names);
}

pub async fn a_blob_travels_to_and_from_os_paths(s: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("up.txt"), "up").unwrap();
    s.client.move_file(folder.path().join("up.txt"), s.path("in/")).await.unwrap();
    assert!(!folder.path().join("up.txt").exists());
    s.client.copy(s.path("in/up.txt"), folder.path()).await.unwrap();
    assert_eq!(std::fs::read_to_string(folder.path().join("up.txt")).unwrap(), "up");
}

pub async fn a_move_onto_itself_is_refused(s: &Subject) {
    s.put(&["d/k"]).await;
    for destination in ["d/k", "d/"] {
        let moved = s.client.move_file(s.path("d/k"), s.path(destination)).await;
        assert_eq!(kind_of(moved), ErrorKind::InvalidPath);
    }
    s.client.move_file(s.path("d/k"), s.path("d/moved")).await.unwrap();
    assert_eq!((s.keys("").await, s.text("d/moved").await), (vec!["d/moved".into()], "d/k".into()));
}

pub async fn a_folder_is_not_read_or_written_as_a_blob(s: &Subject) {
    s.put(&["d/f"]).await;
    assert_eq!(kind_of(s.client.read(&s.path("d")).await), ErrorKind::IsAFolder);
    assert_eq!(kind_of(s.client.write(&s.path("d/"), "x").await), ErrorKind::IsAFolder);
    assert_eq!(kind_of(s.client.copy(s.path("d"), s.path("e")).await), ErrorKind::IsAFolder);
}

pub async fn create_only_keeps_an_existing_blob(s: &Subject) {
    let (path, options) = (s.path("k"), WriteOptions::default().create_only());
    s.client.write_with(&path, "first", options.clone()).await.unwrap();
    assert_eq!(
        kind_of(s.client.write_with(&path, "second", options).await),
        ErrorKind::AlreadyExists
    );
    assert_eq!(s.text("k").await, "first");
}

pub async fn if_match_replaces_only_the_blob_that_was_seen(s: &Subject) {
    let path = s.path("k");
    let seen = s.client.write(&path, "one").await.unwrap().etag.unwrap();
    let guarded = WriteOptions::default().if_match(&seen);
    s.client.write_with(&path, "two", guarded.clone()).await.unwrap();
    assert_eq!(
        kind_of(s.client.write_with(&path, "six", guarded).await),
        ErrorKind::PreconditionFailed
    );
    let stale = s.client.read_with(&path, ReadOptions::default().if_match(&seen)).await;
    assert_eq!(kind_of(stale), ErrorKind::PreconditionFailed);
    assert_eq!(s.text("k").await, "two");
}

pub async fn an_edit_is_guarded_by_the_etag(s: &Subject) {
    s.put(&["abc"]).await;
    let mut first = s.client.edit(&s.path("abc")).await.unwrap();
    let second = s.client.edit(&s.path("abc")).await.unwrap();
    let mut seen = String::new();
    first.file().read_to_string(&mut seen).unwrap();
    first.file().seek(SeekFrom::Start(2)).and_then(|_| first.file().write_all(b"CD")).unwrap();
    first.commit().await.unwrap();
    assert_eq!(kind_of(second.commit().await), ErrorKind::PreconditionFailed);
    assert_eq!((seen, s.text("abc").await), ("abc".into(), "abCD".into()));
    let appending =
        s.client.writer_with(&s.path("abc"), WriteOptions::default().append(true)).await;
    assert_eq!(kind_of(appending), ErrorKind::Unsupported);
}

pub async fn only_a_blob_that_exists_gets_a_download_url(s: &Subject) {
    s.put(&["k"]).await;
    let presign =
        async |key| s.client.presign(&s.path(key), Method::Get, Duration::from_secs(60)).await;
    if s.can(Capabilities::PRESIGN_GET) {
        assert!(presign("k").await.unwrap().contains("/k"));
        assert_eq!(kind_of(presign("missing").await), ErrorKind::DoesNotExist);
    } else {
        assert_eq!(kind_of(presign("k").await), ErrorKind::Unsupported);
    }
}
