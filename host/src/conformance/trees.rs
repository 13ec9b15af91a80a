//! Copying, moving, deleting and syncing trees.

use super::{Subject, kind_of};
use crate::error::ErrorKind;
use crate::options::{SyncOptions, TreeOptions};

pub async fn a_tree_is_copied_and_moved_by_its_contents(s: &Subject) {
    s.put(&["d/a", "d/e/b", "d2/c"]).await;
    let report =
        s.client.copy_tree(s.path("d"), s.path("copy/"), TreeOptions::default()).await.unwrap();
    assert_eq!((report.copied, report.bytes), (2, 8));
    s.client.move_tree(s.path("d/"), s.path("moved"), TreeOptions::default()).await.unwrap();
    assert_eq!(s.keys("").await, ["copy/a", "copy/e/b", "d2/c", "moved/a", "moved/e/b"]);
    assert_eq!(s.text("moved/e/b").await, "d/e/b");
    assert!(!s.client.exists(&s.path("d")).await.unwrap());
}

pub async fn deleting_a_tree_spares_its_neighbours(s: &Subject) {
    s.put(&["d/a", "d/e/b.log", "d/e/c", "d2/b", "d.txt"]).await;
    for folder in ["d", "d/empty"] {
        s.client.make_dir(&s.path(folder)).await.unwrap();
    }
    let delete = async |options| s.client.delete_tree(s.path("d"), options).await;
    assert_eq!(delete(TreeOptions::default().dry_run(true)).await.unwrap().deleted, 3);
    assert_eq!(delete(TreeOptions::default().glob("**/*.log")).await.unwrap().deleted, 1);
    assert_eq!(delete(TreeOptions::default()).await.unwrap().deleted, 2);
    assert_eq!(s.keys("").await, ["d.txt", "d2/b"]);
    assert_eq!(kind_of(delete(TreeOptions::default()).await), ErrorKind::DoesNotExist);
}

pub async fn a_tree_does_not_move_into_itself(s: &Subject) {
    s.put(&["d/f", "d/e/g"]).await;
    for destination in ["d", "d/e/"] {
        let moved =
            s.client.move_tree(s.path("d/"), s.path(destination), TreeOptions::default()).await;
        assert_eq!(kind_of(moved), ErrorKind::InvalidPath);
    }
    for (source, destination) in [("d", "d/e"), ("d/e", "d")] {
        let synced =
            s.client.sync(s.path(source), s.path(destination), SyncOptions::default()).await;
        assert_eq!(kind_of(synced), ErrorKind::InvalidPath);
    }
    s.client.move_tree(s.path("d/e"), s.path("d"), TreeOptions::default()).await.unwrap();
    assert_eq!(s.keys("").await, ["d/f", "d/g"]);
}

pub async fn a_sync_sees_a_change_of_the_same_size_at_once(s: &Subject) {
    let folder = tempfile::tempdir().unwrap();
    let sync =
        async || s.client.sync(s.path("d"), folder.path(), SyncOptions::default()).await.unwrap();
    for content in ["111", "222", "333"] {
        s.client.write_text(&s.path("d/k"), content).await.unwrap();
        assert_eq!(sync().await.copied, 1);
        assert_eq!(std::fs::read_to_string(folder.path().join("k")).unwrap(), content);
    }
    assert_eq!(sync().await.unchanged, 1);
    std::fs::write(folder.path().join("k"), "444").unwrap();
    assert_eq!(sync().await.copied, 1);
}

pub async fn a_sync_deletes_only_what_it_is_told_to(s: &Subject) {
    s.put(&["from/a", "from/skip.tmp", "to/stale", "to/keep/x.tmp"]).await;
    let options = SyncOptions::default().exclude("*.tmp");
    let sync = async |source, options| s.client.sync(s.path(source), s.path("to"), options).await;
    assert_eq!(
        kind_of(sync("missing", options.clone().delete(true)).await),
        ErrorKind::DoesNotExist
    );
    sync("from", options.clone()).await.unwrap();
    assert_eq!(s.keys("to").await, ["to/a", "to/keep/x.tmp", "to/stale"]);
    let report = sync("from", options.delete(true)).await.unwrap();
    assert_eq!((report.copied, report.deleted, report.unchanged), (0, 1, 1));
    assert_eq!(s.keys("to").await, ["to/a", "to/keep/x.tmp"]);
}

pub async fn a_sync_lets_files_and_folders_swap_places(s: &Subject) {
    s.put(&["from/a", "from/b/f", "to/a/g", "to/b"]).await;
    s.client.sync(s.path("from"), s.path("to"), SyncOptions::default().delete(true)).await.unwrap();
    assert_eq!(s.keys("to").await, ["to/a", "to/b/f"]);
    assert_eq!(s.text("to/a").await, "from/a");
}
