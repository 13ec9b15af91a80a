//! Folders, listings, globs and filters.

use super::{Subject, kind_of};
use crate::error::ErrorKind;
use crate::filter::Filter;
use crate::options::{ListOptions, TreeOptions};

const TREE: &[&str] =
    &["README.txt", "d.txt", "d/a.json", "d/b.json", "d/e/c.ini", "d2/f", "logo.png"];

pub async fn one_level_gives_files_and_folders_with_their_facts(s: &Subject) {
    s.put(TREE).await;
    let listed = s.listed("", ListOptions::default()).await;
    assert_eq!(listed, ["README.txt", "d.txt", "d/", "d2/", "logo.png"]);
    for folder in ["d", "d/"] {
        assert_eq!(
            s.listed(folder, ListOptions::default()).await,
            ["d/a.json", "d/b.json", "d/e/"]
        );
    }
    for entry in s.client.list(&s.path("d")).entries().await.unwrap() {
        let stat = s.client.stat(&entry.path).await.unwrap();
        assert_eq!((entry.is_dir, entry.size), (stat.is_dir, stat.size));
        assert!(entry.is_dir || (entry.etag == stat.etag && entry.last_modified.is_some()));
    }
}

pub async fn pages_and_limits_lose_nothing(s: &Subject) {
    s.put(TREE).await;
    let deep = ListOptions::default().recursive(true);
    assert_eq!(s.listed("", deep.clone().page_size(2)).await, TREE);
    assert_eq!(s.listed("", ListOptions::default().page_size(2)).await.len(), 5);
    assert_eq!(s.listed("", deep.clone().limit(3)).await.len(), 3);
    let filtered = deep.page_size(2).filter(Filter::on("suffix").eq(".json")).limit(2);
    assert_eq!(s.listed("", filtered).await, ["d/a.json", "d/b.json"]);
}

pub async fn a_blob_lists_itself_and_nothing_is_an_error(s: &Subject) {
    s.put(&["f", "f2"]).await;
    assert_eq!(s.listed("f", ListOptions::default()).await, ["f"]);
    assert_eq!(kind_of(s.client.list(&s.path("missing")).entries().await), ErrorKind::DoesNotExist);
    assert!(s.client.is_dir(&s.folder.root()).await.unwrap());
}

pub async fn a_marker_makes_a_folder_and_is_not_listed_in_it(s: &Subject) {
    for _ in 0..2 {
        s.client.make_dir(&s.path("d")).await.unwrap();
    }
    for spelling in ["d", "d/"] {
        assert!(s.client.is_dir(&s.path(spelling)).await.unwrap());
        assert!(s.listed(spelling, ListOptions::default()).await.is_empty());
    }
    assert_eq!(s.listed("", ListOptions::default().recursive(true).markers(true)).await, ["d/"]);
    s.put(&["d/f"]).await;
    assert_eq!(s.listed("d", ListOptions::default()).await, ["d/f"]);
    assert_eq!(s.listed("", ListOptions::default()).await, ["d/"]);
    let usage = s.client.usage(&s.folder, TreeOptions::default()).await.unwrap();
    assert_eq!((usage.files, usage.bytes), (1, 3));
    s.client.delete(&s.path("d/f")).await.unwrap();
    assert!(s.client.exists(&s.path("d")).await.unwrap());
}

pub async fn a_glob_finds_its_own_depth(s: &Subject) {
    s.put(TREE).await;
    let cases: [(&str, &[&str]); 7] = [
        ("*.txt", &["README.txt", "d.txt"]),
        ("d/?.json", &["d/a.json", "d/b.json"]),
        ("**/*.{ini,png}", &["d/e/c.ini", "logo.png"]),
        ("d*/[b-f]*", &["d/b.json", "d2/f"]),
        ("**/", &["d/", "d/e/", "d2/"]),
        ("d.*.txt", &[]),
        ("missing/**", &[]),
    ];
    for (pattern, expected) in cases {
        assert_eq!(s.listed("", ListOptions::default().glob(pattern)).await, expected, "{pattern}");
    }
}
