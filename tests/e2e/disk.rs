//! What only a file system can do to us: links, odd names, modes. Also the stand-in's folder.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use blob_path::{BlobPath, Client, ErrorKind, StandIn, WriteOptions};

use crate::support::*;

#[test]
fn a_link_does_not_lead_out_of_the_local_root() {
    let shell = Shell::bare();
    let root = Path::new(shell.get(BASE_DIR));
    write_tree(root, [("inside", "inside")]);
    write_tree(&shell.folder, [("secret", "secret")]);
    symlink(&shell.folder, root.join("out")).unwrap();
    symlink(shell.folder.join("secret"), root.join("leak")).unwrap();
    symlink("inside", root.join("alias")).unwrap();
    for arguments in [
        &["cat", "local://out/secret"][..],
        &["cat", "local://leak"],
        &["ls", "local://out"],
        &["rm", "local://out/secret"],
        &["cp", "local://inside", "local://out/new"],
    ] {
        shell.run(arguments).fails(2, "outside its root");
    }
    assert_eq!(shell.run(&["cat", "local://alias"]).ok(), "inside");
    assert_eq!(read_tree(&shell.folder).into_keys().collect::<Vec<_>>(), ["secret"]);
}

#[test]
fn a_file_is_not_moved_onto_itself_under_another_spelling() {
    let shell = Shell::stand_in().set(BASE_DIR, "clouds/s3/b");
    write_tree(&shell.folder, [("clouds/s3/b/d/k", "kept")]);
    symlink("clouds/s3/b/d", shell.folder.join("link")).unwrap();
    let elsewhere = BlobPath::s3("b", "ap-south-1", "d/k").unwrap().serialise();
    for same in ["local://d/k", "clouds/s3/b/d/../d/k", "link/k", "link", &elsewhere] {
        shell.run(&["mv", "s3://b/d/k", same]).fails(2, "the same file");
    }
    shell.run(&["mv", "-r", "local://d", "link/e"]).fails(2, "inside it");
    assert_eq!(shell.run(&["cat", "s3://b/d/k"]).ok(), "kept");
}

#[test]
fn a_looping_link_and_a_name_that_is_not_utf8_are_reported_and_the_rest_is_copied() {
    let shell = Shell::stand_in();
    let tree = shell.folder.join("tree");
    write_tree(&tree, [(OsStr::new("d/good"), "good"), (OsStr::from_bytes(b"caf\xe9"), "latin")]);
    symlink("..", tree.join("d/loop")).unwrap();
    symlink("self", tree.join("self")).unwrap();
    let ran = shell.run(&["cp", "-r", "tree", "s3://b"]).fails(3, "3 files failed");
    for said in [r#""caf\xE9" in it is not UTF-8"#, "d/loop: is a link to a folder", "tree/self: "]
    {
        assert!(ran.stderr.contains(said), "{}", ran.stderr);
    }
    assert_eq!(shell.run(&["ls", "-r", "s3://b"]).ok(), "s3://b/d/good");
}

#[test]
fn deleting_a_tree_removes_a_link_and_not_what_it_leads_to() {
    let shell = Shell::bare();
    write_tree(&shell.folder, [("tree/f", "f"), ("precious/f", "f")]);
    symlink("../precious", shell.folder.join("tree/link")).unwrap();
    symlink("precious", shell.folder.join("alias")).unwrap();
    shell.run(&["rm", "-r", "tree"]).ok();
    shell.run(&["rm", "alias"]).ok();
    assert_eq!(read_tree(&shell.folder).into_keys().collect::<Vec<_>>(), ["precious/f"]);
    assert!(!shell.folder.join("tree").exists());
}

#[test]
fn a_replaced_file_keeps_its_mode_and_a_named_link_is_written_through() {
    let shell = Shell::bare();
    write_tree(&shell.folder, [("private", "old")]);
    let file = shell.folder.join("private");
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o600)).unwrap();
    symlink("private", shell.folder.join("link")).unwrap();
    shell.pipe(b"new", &["cp", "-", "link"]).ok();
    assert_eq!(
        (std::fs::read(&file).unwrap(), file.metadata().unwrap().permissions().mode() & 0o777),
        (b"new".into(), 0o600)
    );
}

#[tokio::test]
async fn a_file_that_changes_in_place_fails_its_reader() {
    let s = Store::Local.subject().await;
    s.client.write(&s.path("k"), noise(3 << 20, 1)).await.unwrap();
    let mut reader = s.client.reader(&s.path("k")).await.unwrap();
    reader.read_chunk(usize::MAX).await.unwrap();
    std::fs::write(s.client.local_file(&s.path("k")).await.unwrap().path(), noise(3 << 20, 2))
        .unwrap();
    for _ in 0..2 {
        assert_eq!(kind_of(reader.read_chunk(1).await), ErrorKind::PreconditionFailed);
    }
}

#[tokio::test]
async fn the_stand_in_is_ordinary_files_that_a_test_can_drop_and_reset() {
    let folder = scratch();
    let client = Client::builder().stand_in(&folder).build().unwrap();
    write_tree(&folder, [("az/acme/c/dropped.txt", "dropped"), ("notes.txt", "not ours")]);
    client
        .copy(BlobPath::azure("acme", "c", "dropped.txt").unwrap(), path("s3://b/d/"))
        .await
        .unwrap();
    let stand_in = client.stand_in().unwrap();
    assert_eq!(
        stand_in.file_of(&path("s3://b/d/dropped.txt")).unwrap(),
        folder.join("s3/b/d/dropped.txt")
    );
    assert_eq!(std::fs::read(folder.join("s3/b/d/dropped.txt")).unwrap(), b"dropped");
    client.delete(&path("s3://b/d/dropped.txt")).await.unwrap();
    assert!(!client.exists(&path("s3://b/d")).await.unwrap());
    stand_in.reset().unwrap();
    assert_eq!(read_tree(&folder).into_keys().collect::<Vec<_>>(), ["notes.txt"]);
}

/// Format 1. Users keep such folders, so this must never stop working.
#[tokio::test]
async fn a_stand_in_folder_of_format_1_opens_whole() {
    let folder = scratch();
    let attributes =
        r#"{"headers":{"content-type":"text/plain"},"metadata":{"m":"1"},"tags":{"t":"2"}}"#;
    let stored = [
        (".blob-path/v1/6893f2d3fd38509df0559aed72d24d97.json", attributes),
        ("s3/b/d/a.txt", "a"),
    ];
    write_tree(&folder, stored);
    let (client, blob) =
        (Client::builder().stand_in(&folder).build().unwrap(), path("s3://b/d/a.txt"));
    assert_eq!(client.stat(&blob).await.unwrap().metadata["m"], "1");
    assert_eq!(client.tags(&blob, None).await.unwrap()["t"], "2");

    let fresh = StandIn::temporary().unwrap();
    let client = Client::builder().stand_in(fresh.clone()).build().unwrap();
    client
        .write_with(&blob, "a", WriteOptions::default().metadata("m", "1").tag("t", "2"))
        .await
        .unwrap();
    assert_eq!(read_tree(fresh.folder()), read_tree(&folder));
}
