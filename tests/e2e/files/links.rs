//! Links, whether they are named or lie inside a tree.

use blob_path::{Access, Client, ErrorKind, Grants, TreeOptions};

use super::{NOTHING, bucket, names, with_files};
use crate::support::*;

#[test]
fn deleting_a_named_link_removes_the_link_alone() {
    let shell = with_files(&["v1/f"]).set(BASE_DIR, ".");
    for command in [
        "rm -r current",
        "rm -r current/",
        "rm current",
        "rm -r local://current",
        "rm -r ./current/.",
    ] {
        shell.script(&format!("ln -s v1 current; blob-path {command}")).ok();
        assert_eq!(names(&shell, "."), ["v1/f"], "{command}");
    }
    for (target, path) in
        [("gone", "l"), ("l", "l"), ("v1/f", "l"), ("/dev/null", "l"), ("/etc", "local://l")]
    {
        for command in ["rm", "rm -r"] {
            shell.script(&format!("ln -s {target} l; blob-path {command} {path}")).ok();
            assert_eq!(names(&shell, "."), ["v1/f"], "{command} {target}");
        }
    }
}

#[test]
fn a_glob_removes_nothing_through_a_link() {
    let shell = with_files(&["v1/f", "d/own"]);
    shell.script("ln -s v1 current; ln -s ../v1 d/current").ok();
    for (command, status) in [
        ("rm -r current --glob '*'", 2),
        ("rm -r current/ --where 'size > 0'", 2),
        ("mv -r current s3://b --glob '*'", 2),
        ("mv -r current moved --glob '*'", 2),
        ("rm -r d --glob 'current/*'", 3),
        ("mv -r d s3://b --glob 'current/**'", 3),
        ("mv -r d moved --glob 'current/f'", 3),
    ] {
        shell
            .script(&format!("blob-path {command}"))
            .fails(status, "nothing is removed through one");
        assert_eq!(names(&shell, "v1"), ["f"], "{command}");
    }
}

#[test]
fn a_named_link_to_a_folder_is_read_and_a_move_takes_the_link_alone() {
    let shell = with_files(&["v1/d/f"]);
    shell.script("ln -s v1 current; blob-path cp -r current s3://b/copied; blob-path sync current s3://b/synced").ok();
    shell.script("blob-path mv -r current renamed; blob-path mv renamed again").ok();
    assert_eq!(names(&shell, ".")[..1], ["again -> v1"]);
    shell.run(&["mv", "-r", "again/", "s3://b/moved"]).ok();
    assert_eq!(bucket(&shell), ["copied/d/f", "moved/d/f", "synced/d/f"]);
    assert!(!shell.folder.join("again").is_symlink() && names(&shell, "v1") == ["d/f"]);
}

on_stores!(every_name_of_a_library_arrives_in_a_move: Memory, StandIn; SeaweedFs, Azurite, FakeGcs);
async fn every_name_of_a_library_arrives_in_a_move(store: Store) {
    let (s, shell) = (store.subject().await, with_files(&["lib/libx.so.1.2", "lib/a/first"]));
    let links = "ln -s libx.so.1.2 libx.so.1; ln -s libx.so.1 libx.so; ln -s a/first z; ln libx.so.1.2 hard";
    shell.script(&format!("cd lib; {links}")).ok();
    let report = s
        .client
        .move_tree(shell.folder.join("lib"), &s.folder, TreeOptions::default())
        .await
        .unwrap();
    assert_eq!((report.copied, report.deleted), (6, 0));
    for name in ["hard", "libx.so", "libx.so.1", "libx.so.1.2"] {
        assert_eq!(s.text(name).await, "lib/libx.so.1.2");
    }
    assert_eq!(s.text("z").await, "lib/a/first");
    assert!(!shell.folder.join("lib").exists());
}

#[test]
fn links_arrive_whichever_source_holds_their_file() {
    for (arguments, expected) in [
        ("a/f b/l b/m", ["f", "l", "m"]),
        ("-r a/f b/l b/m", ["f", "l", "m"]),
        ("-r a b", ["f", "l", "m"]),
        ("-r a b --keep-names", ["a/f", "b/l", "b/m"]),
    ] {
        let shell = with_files(&["a/f"]);
        shell
            .script(&format!(
                "mkdir b; ln -s ../a/f b/l; ln -s l b/m; blob-path mv {arguments} s3://b/"
            ))
            .ok();
        assert_eq!(bucket(&shell), expected);
        assert_eq!([names(&shell, "a"), names(&shell, "b")].concat(), NOTHING, "{arguments}");
    }
}

#[test]
fn a_move_keeps_what_a_failed_link_leads_to_so_that_it_can_be_run_again() {
    let shell = with_files(&["app/v1/f", "app/other"]);
    shell.script("ln -s v1 app/current").ok();
    shell.run(&["mv", "-r", "app", "s3://b"]).fails(3, "--follow-symlinks");
    assert_eq!(names(&shell, "app"), ["current -> v1", "v1/f"]);
    shell.run(&["mv", "-r", "app", "s3://b", "--follow-symlinks"]).ok();
    assert_eq!(bucket(&shell), ["current/f", "other", "v1/f"]);
    assert!(!shell.folder.join("app").exists());
}

#[test]
fn links_are_followed_or_skipped_on_request_and_never_deleted_through() {
    for command in ["cp -r", "sync", "mv -r"] {
        let shell = with_files(&["d/f", "outside/g"]);
        let links = "ln -sfn ../outside d/folder; ln -sf f d/file";
        let ran = shell.script(&format!(
            "{links}; blob-path {command} d s3://b/skip --no-follow-symlinks --json"
        ));
        assert_eq!(ran.json()["skipped"], 2);
        shell
            .script(&format!(
                "echo >d/f; {links}; blob-path {command} d s3://b/all --follow-symlinks"
            ))
            .ok();
        assert_eq!(bucket(&shell), ["all/f", "all/file", "all/folder/g", "skip/f"], "{command}");
        assert_eq!(names(&shell, "outside"), ["g"]);
    }
}

#[test]
fn following_ends_at_a_loop_and_at_the_destination() {
    let shell = with_files(&["d/e/f", "out/old"]);
    shell.script("ln -s .. d/e/up; ln -s ../out d/into").ok();
    for pattern in [&[][..], &["--exclude", "none"]] {
        let ran = shell.run(&[&["cp", "-r", "d", "out", "--follow-symlinks"], pattern].concat());
        assert!(ran.fails(3, "2 files failed").stderr.contains("link to the destination"));
        assert_eq!(names(&shell, "out"), ["e/f", "old"]);
    }
}

#[test]
fn a_skipped_link_keeps_its_copy_from_deletion() {
    let shell = with_files(&["d/f", "outside/g"]);
    shell.script("ln -s ../outside d/folder; ln -s f d/file; blob-path sync d e --follow-symlinks; ln -s f e/own").ok();
    shell.run(&["sync", "d", "e", "--no-follow-symlinks", "--delete"]).ok();
    assert_eq!(names(&shell, "e"), ["f", "file", "folder/g", "own -> f"]);
}

#[test]
fn a_link_to_a_folder_in_a_destination_is_filled_once_and_never_emptied() {
    let shell = with_files(&["clouds/s3/b/media/a", "clouds/s3/b/media/d/b", "big/theirs"]);
    shell.script("mkdir down; ln -s ../big down/media").ok();
    let sync =
        |more: &[&str]| shell.run(&[&["sync", "s3://b", "down", "--json"], more].concat()).json();
    assert_eq!([&sync(&[])["copied"], &sync(&[])["copied"], &sync(&[])["unchanged"]], [2, 0, 2]);
    assert_eq!(names(&shell, "down"), ["media -> ../big"]);
    assert_eq!([&sync(&["--delete"])["copied"], &sync(&["--delete"])["copied"]], [2, 0]);
    assert_eq!(names(&shell, "down"), ["media/a", "media/d/b"]);
    assert_eq!(names(&shell, "big"), ["a", "d/b", "theirs"]);
}

#[test]
fn a_link_in_a_destination_lets_no_file_replace_another() {
    for command in ["cp -r", "mv -r", "sync"] {
        let shell = with_files(&["src/a/f", "src/b/f", "src/back/g", "src/g", "dst/b/old"]);
        shell.script("ln -s b dst/a; ln -s ../src dst/back").ok();
        let ran = shell.script(&format!("blob-path {command} src dst")).fails(3, "2 files failed");
        assert!(
            ran.stderr.contains("a link gives another file")
                && ran.stderr.contains("inside the source")
        );
        let texts = shell.script("cat dst/g dst/b/f src/b/f src/back/g").ok();
        assert_eq!(texts, "src/gsrc/a/fsrc/b/fsrc/back/g", "{command}");
    }
}

#[tokio::test]
async fn under_grants_no_link_is_followed_or_planted() {
    let shell = with_files(&["in/f", "in/d/e/g", "secret/s"]);
    shell.script("ln -s ../secret in/leak; ln -s ../../f in/d/e/up").ok();
    let root = shell.folder.display().to_string();
    let client = Client::builder().variables(move |_| Some(root.clone())).build().unwrap();
    let client = client.with_grants(Grants::default().allow(Access::ALL, path("local://in/")));
    let following = TreeOptions::default().follow_symlinks(true);
    assert_eq!(
        kind_of(client.copy_tree(path("local://in"), scratch(), following).await),
        ErrorKind::Unsupported
    );
    // As a link, it would lead outside the grant from its new place.
    client
        .move_tree(path("local://in/d/e"), path("local://in/e"), TreeOptions::default())
        .await
        .unwrap();
    assert_eq!(names(&shell, "in/e"), ["g", "up"]);
}

#[test]
fn a_link_that_one_source_brings_leads_no_other_astray() {
    let shell = with_files(&["b/d/f", "outside/f", "dst/old"]);
    shell.script("mkdir a; ln -s ../outside a/d; blob-path mv -r a b dst").fails(3, "same name");
    assert_eq!(shell.script("cat outside/f b/d/f").ok(), "outside/fb/d/f");
}

#[test]
fn a_move_of_one_link_follows_it_on_request() {
    let shell = with_files(&["a"]);
    shell.script("ln -s a link; mkdir out; blob-path mv link out/ --follow-symlinks").ok();
    assert_eq!(names(&shell, "."), ["a", "out/link"]);
    assert_eq!(shell.script("cat out/link").ok(), "a");
}

#[test]
fn a_move_of_named_files_keeps_what_a_failed_link_leads_to() {
    let shell = with_files(&["d/a", "d/b", "clouds/s3/b/far"]);
    shell.script("cd d; ln -s a near; ln -s near far").ok();
    shell.script("blob-path mv -n d/* s3://b/").fails(3, "already exists");
    assert_eq!(names(&shell, "d"), ["a", "far -> near", "near -> a"]);
    assert_eq!(bucket(&shell), ["a", "b", "far", "near"]);
}

#[test]
fn a_sync_that_skips_a_link_leaves_even_the_empty_folders_of_its_name() {
    let shell = with_files(&["src/a", "dst/link/f"]);
    shell.script("ln -s a src/link; mkdir dst/link/empty").ok();
    shell.script("blob-path sync src dst --delete --no-follow-symlinks").ok();
    assert!(shell.folder.join("dst/link/empty").is_dir());
}
