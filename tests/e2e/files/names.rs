//! No two sources land on one name, and no move hides a folder behind a blob.

use std::path::Path;

use blob_path::{ErrorKind, ListOptions, SyncOptions, TreeOptions};

use super::{NOTHING, bucket, names, with_files};
use crate::support::proxy::Answer;
use crate::support::*;

#[test]
fn two_sources_for_one_name_are_a_failure() {
    for command in ["cp -r", "mv -r", "cp -r --no-overwrite", "cp -r --dry-run"] {
        for destination in ["s3://b/www/", "www"] {
            let shell =
                with_files(&["site/index.html", "site/en/index.html", "site/en/css/a", "site/css"]);
            let ran = shell.script(&format!("blob-path {command} site/* {destination}"));
            let ran = ran.fails(3, "--keep-names");
            assert_eq!(
                ran.stderr.matches("another source has the same name").count(),
                2,
                "{}",
                ran.stderr
            );
            assert!(
                shell.folder.join("site/index.html").exists()
                    && shell.folder.join("site/en/css/a").exists()
            );
        }
    }
}

#[test]
fn each_source_keeps_its_name_on_request() {
    for command in ["cp -r", "mv -r"] {
        let shell =
            with_files(&["site/index.html", "site/en/index.html", "clouds/s3/b/www/en/index.html"]);
        shell.script(&format!("blob-path {command} --keep-names site/* s3://b/www")).ok();
        assert_eq!(bucket(&shell), ["www/en/index.html", "www/index.html"]);
        assert_eq!(shell.run(&["cat", "s3://b/www/en/index.html"]).ok(), "site/en/index.html");
        shell.script(&format!("blob-path {command} --keep-names s3://b/www/ down; blob-path mkdir s3://b/x; blob-path cp -r --keep-names s3://b all")).ok();
        assert_eq!(names(&shell, "down"), ["www/en/index.html", "www/index.html"]);
        assert!(shell.folder.join("all/b/x").is_dir());
    }
    let shell = with_files(&["a/x/f", "b/x/f"]);
    shell.run(&["mv", "-r", "--keep-names", "a/x", "b/x", "out"]).fails(3, "same name");
    assert_eq!(shell.script("cat out/x/f b/x/f").ok(), "a/x/fb/x/f");
}

#[test]
fn no_source_lands_on_another_and_the_destination_among_them_fails_alone() {
    let shell = with_files(&["a/x/f", "out/x/f", "top"]);
    shell.run(&["cp", "-r", "a", "out/x", "out"]).fails(3, "inside the source");
    assert_eq!(shell.script("cat out/x/f out/f").ok(), "out/x/fout/x/f");
    shell.script("blob-path cp -r --keep-names * out/").fails(2, "is the source");
    assert_eq!(names(&shell, "out"), ["a/x/f", "f", "top", "x/f"]);
}

on_stores!(a_move_hides_no_folder_behind_a_blob: Memory, Local, StandIn; SeaweedFs, Moto, Azurite, FakeGcs);
async fn a_move_hides_no_folder_behind_a_blob(store: Store) {
    let s = store.subject().await;
    s.put(&["a", "out/old", "d/sub", "d/fits", "d/old/f", "out/sub/kept"]).await;
    let out = s.path("out/old").parent();
    let error = s.client.move_file(s.path("a"), &out).await.unwrap_err();
    assert!(
        error.kind() == ErrorKind::IsAFolder && error.hint().unwrap().contains("slash"),
        "{error}"
    );
    for (source, destination, expected) in [
        ("a", "out", &[ErrorKind::IsAFolder][..]),
        ("d", "out", &[ErrorKind::IsAFolder, ErrorKind::NotAFolder]),
        ("d/old", "a", &[ErrorKind::NotAFolder]),
    ] {
        let moved =
            s.client.move_tree(s.path(source), s.path(destination), TreeOptions::default()).await;
        let error = moved.unwrap_err();
        let mut kinds: Vec<_> =
            error.report().unwrap().failures.iter().map(|it| it.kind()).collect();
        kinds.sort_by_key(|kind| kind.as_str());
        assert_eq!(kinds, expected, "{error}");
    }
    assert_eq!(s.keys("").await, ["a", "d/old/f", "d/sub", "out/fits", "out/old", "out/sub/kept"]);
}

#[tokio::test]
async fn a_large_destination_is_checked_too_and_a_blob_moves_with_its_own_folder() {
    let s = Store::Memory.subject().await;
    let crowd: Vec<_> = (0..3500).map(|n| format!("out/crowd/{n}")).collect();
    s.put(&crowd.iter().map(String::as_str).collect::<Vec<_>>()).await;
    s.put(&["out/z/kept", "d/p", "d/p/f", "e/z"]).await;
    s.client.move_tree(s.path("d"), s.path("out"), TreeOptions::default()).await.unwrap();
    assert_eq!([s.text("out/p").await, s.text("out/p/f").await], ["d/p", "d/p/f"]);
    let error =
        s.client.move_tree(s.path("e"), s.path("out"), TreeOptions::default()).await.unwrap_err();
    assert_eq!(error.report().unwrap().failures[0].kind(), ErrorKind::IsAFolder);
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_move_needs_no_right_to_list_its_destination() {
    let ((s, proxy), shell) = (Store::SeaweedFs.proxied().await, with_files(&["k", "d/f"]));
    proxy.script(|request| {
        if request.method == "PUT" { Answer::Pass } else { Answer::error(403, "AccessDenied") }
    });
    s.client.move_file(shell.folder.join("k"), s.path("k")).await.unwrap();
    s.client.move_tree(shell.folder.join("d"), s.path("d"), TreeOptions::default()).await.unwrap();
    assert_eq!(names(&shell, "."), NOTHING);
}

// SeaweedFS claims a marker for every folder.
on_stores!(a_folder_is_not_deleted_as_a_file_nor_a_file_listed_as_a_folder: Memory, Local, StandIn; Moto, Azurite, FakeGcs);
async fn a_folder_is_not_deleted_as_a_file_nor_a_file_listed_as_a_folder(store: Store) {
    let s = store.subject().await;
    s.put(&["d/f"]).await;
    for folder in ["d", "d/"] {
        assert_eq!(kind_of(s.client.delete(&s.path(folder)).await), ErrorKind::IsAFolder);
    }
    for options in [
        ListOptions::default(),
        ListOptions::default().glob("*"),
        ListOptions::default().recursive(true),
    ] {
        assert_eq!(
            kind_of(s.client.list_with(&s.path("d/f/"), options).entries().await),
            ErrorKind::NotAFolder
        );
    }
    assert_eq!(kind_of(s.client.list(&s.path("d/g/")).entries().await), ErrorKind::DoesNotExist);
}

#[tokio::test]
async fn a_misspelt_uri_makes_no_local_folder() {
    let shell = with_files(&["d/f"]);
    for (given, right) in [
        ("s3:bucket/backup", "s3://bucket/backup"),
        ("GS:b", "GS://b"),
        ("gcs:b/x", "gs://b/x"),
        ("az:c", "az://c"),
        ("s3:/b", "s3://b"),
    ] {
        shell.run(&["sync", "d", given]).fails(2, &format!("write {right},"));
    }
    shell.script("blob-path cp d/f ./s3:f; blob-path cp d/f backup:2024").ok();
    assert_eq!(names(&shell, "."), ["backup:2024", "d/f", "s3:f"]);

    let client = Store::Memory.subject().await.client;
    for uri in ["s3://b/k", "s3:/b/k", "gs:b"] {
        let synced =
            client.sync(shell.folder.join("d"), Path::new(uri), SyncOptions::default()).await;
        assert_eq!(kind_of(synced), ErrorKind::InvalidPath);
    }
}

#[test]
fn every_way_to_empty_a_bucket_needs_yes() {
    let shell = with_files(&["clouds/s3/b/a", "clouds/s3/b/d/b", "volume/lost+found/x"]);
    shell.script("mkdir -p empty hollow/folder").ok();
    for command in [
        "sync empty s3://b --delete",
        "sync hollow s3://b/ --delete",
        "sync volume s3://b --delete --exclude lost+found",
        "sync empty s3://b --delete --include '*'",
        "rm -r s3://b --glob '**/**'",
        "rm -r s3://b --include '*'",
        "rm -rf s3://b --exclude none",
        "mv -r s3://b out --glob '{**,x}'",
    ] {
        shell.script(&format!("blob-path {command}")).fails(2, "--yes");
        assert_eq!(bucket(&shell), ["a", "d/b"], "{command}");
    }
    assert_eq!(
        shell.run(&["sync", "empty", "s3://b", "--delete", "--dry-run"]).ok().lines().count(),
        2
    );
    shell.run(&["sync", "empty", "s3://b/d", "--delete"]).ok();
    shell.run(&["sync", "empty", "s3://b", "--delete", "--yes"]).ok();
    assert_eq!(bucket(&shell), NOTHING);
}
