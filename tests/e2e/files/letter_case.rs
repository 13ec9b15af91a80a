//! On a disk that ignores case, no key replaces, reads or deletes the file of another.

use std::collections::BTreeSet;

use blob_path::{Client, ErrorKind};

use super::{names, with_files};
use crate::support::*;

const REFUSAL: &str = "which is there already";

/// A shell on the stand-in. Its folder `fat` is an exFAT disk, and the root of `local://`.
struct Fat(Shell);

impl Fat {
    fn beside(files: &[&str]) -> Self {
        let shell = with_files(files).set(BASE_DIR, "fat");
        let script = repository().join("tests/servers/exfat");
        shell.script(&format!("mkdir fat; '{}' mount fat", script.display())).ok();
        Self(shell)
    }
}

impl Drop for Fat {
    fn drop(&mut self) {
        self.0.script("umount --lazy fat");
    }
}

/// The keys `a1`, `A1`, `d1/f` and `D1/f`, twenty times over, and a pair outside ASCII.
fn twins(folder: &str) -> Vec<String> {
    let numbered = |n| ["a#", "A#", "d#/f", "D#/f"].map(|it| it.replace('#', &format!("{n}")));
    let keys = (0..20).flat_map(numbered).chain(["é".into(), "É".into()]);
    keys.map(|key| format!("{folder}/{key}")).collect()
}

fn beside_twins(folder: &str) -> Fat {
    Fat::beside(&Vec::from_iter(twins(folder).iter().map(String::as_str)))
}

/// What the files under a folder hold, each of which must be the file of its own name.
fn originals(shell: &Shell, folder: &str, source: &str) -> BTreeSet<String> {
    let check = |(key, bytes)| {
        let text = String::from_utf8(bytes).unwrap();
        assert_eq!(text, format!("{source}/{key}"));
        text
    };
    read_tree(&shell.folder.join(folder)).into_iter().map(check).collect()
}

#[test]
#[ignore = "needs exFAT"]
fn a_key_in_another_case_is_refused_by_every_command() {
    let Fat(shell) = &Fat::beside(&["new"]);
    let kept = ["Dir/f", "Read.me", "other", "Écrit"];
    write_tree(&shell.folder.join("fat"), kept.map(|key| (key, format!("fat/{key}"))));
    for key in ["read.me", "READ.ME", "dir/f", "Dir/F", "dir/new", "écrit"] {
        let path = &format!("local://{key}");
        let commands: [&[&str]; 7] = [
            &["cp", "new", path],
            &["mv", "new", path],
            &["mv", "local://other", path],
            &["mv", path, "local://moved"],
            &["cat", path],
            &["stat", path],
            &["rm", path],
        ];
        for command in commands {
            shell.run(command).fails(2, REFUSAL);
        }
    }
    shell.run(&["rm", "-r", "local://dir"]).fails(2, REFUSAL);
    assert_eq!(originals(shell, "fat", "fat").len(), kept.len());
    assert!(shell.folder.join("new").exists());
}

#[test]
#[ignore = "needs exFAT"]
fn of_two_keys_that_differ_in_case_a_download_keeps_one_whole() {
    let Fat(shell) = &beside_twins("clouds/s3/b");
    for (command, folder) in [("cp -r", "fat/copied"), ("sync", "fat/synced")] {
        for _ in 0..2 {
            shell.script(&format!("blob-path {command} s3://b {folder}")).fails(3, REFUSAL);
            assert_eq!(originals(shell, folder, "clouds/s3/b").len(), 41);
        }
    }
}

#[test]
#[ignore = "needs exFAT"]
fn a_move_leaves_the_file_that_has_no_place() {
    let Fat(shell) = &beside_twins("in");
    shell.run(&["mv", "-r", "in", "fat/out"]).fails(3, REFUSAL);
    let (moved, left) = (originals(shell, "fat/out", "in"), originals(shell, "in", "in"));
    assert_eq!((moved.len(), left.len()), (41, 41));
    assert_eq!(&moved | &left, BTreeSet::from_iter(twins("in")));
}

#[test]
#[ignore = "needs exFAT"]
fn a_sync_that_deletes_follows_a_change_of_case() {
    let Fat(shell) = &Fat::beside(&["in/Notes", "in/Docs/a", "in/keep"]);
    shell.run(&["sync", "in", "fat/out"]).ok();
    shell.script("mv in/Notes in/notes; mv in/Docs in/docs").ok();
    shell.run(&["sync", "in", "fat/out"]).fails(3, REFUSAL);
    let plan = shell.script("blob-path sync in fat/out --delete --dry-run 2>&1").ok();
    assert_eq!(plan.matches("the case of a name has changed").count(), 2, "{plan}");
    assert_eq!(names(shell, "fat/out"), ["Docs/a", "Notes", "keep"]);
    shell.run(&["sync", "in", "fat/out", "--delete"]).ok();
    assert_eq!(names(shell, "fat/out"), ["docs/a", "keep", "notes"]);
}

#[test]
#[ignore = "needs exFAT"]
fn a_sync_deletes_nothing_while_the_source_has_both_spellings() {
    for twin in ["A", "D/new"] {
        let Fat(shell) = &Fat::beside(&["in/a", "in/d/f", "in/stale"]);
        shell.run(&["sync", "in", "fat/out"]).ok();
        shell.script("rm in/stale").ok();
        write_tree(&shell.folder.join("in"), [(twin, "twin")]);
        shell.run(&["sync", "in", "fat/out", "--delete"]).fails(3, REFUSAL);
        assert_eq!(originals(shell, "fat/out", "in").len(), 3);
    }
}

#[tokio::test]
#[ignore = "needs exFAT"]
async fn a_deleted_name_is_free_for_another_spelling_at_once() {
    let Fat(shell) = &Fat::beside(&[]);
    let root = shell.folder.join("fat").display().to_string();
    let variables = move |name: &str| (name == BASE_DIR).then(|| root.clone());
    let client = Client::builder().variables(variables).build().unwrap();
    let write = async |key: &str| client.write(&path(&format!("local://{key}")), "x").await;
    for key in ["A", "D/f"] {
        write(key).await.unwrap();
    }
    shell.script("ls fat/a fat/d; rm -r fat/A fat/D").ok();
    for key in ["d/f", "a"] {
        write(key).await.unwrap();
    }
    for key in ["A", "D/f"] {
        assert_eq!(kind_of(write(key).await), ErrorKind::InvalidPath);
    }
    assert_eq!(names(shell, "fat"), ["a", "d/f"]);
}

#[test]
#[ignore = "needs exFAT"]
fn an_os_path_may_be_typed_in_any_case() {
    let Fat(shell) = &Fat::beside(&["new"]);
    write_tree(&shell.folder.join("fat"), [("Dir/Read.me", "old")]);
    assert_eq!(shell.run(&["cat", "fat/dir/READ.ME"]).ok(), "old");
    shell.run(&["cp", "new", "fat/DIR/read.me"]).ok();
    shell.run(&["cp", "-r", "fat/dir", "fat/DIR/below"]).fails(2, "inside");
    assert_eq!(names(shell, "fat"), ["Dir/Read.me"]);
    assert_eq!(shell.run(&["cat", "local://Dir/Read.me"]).ok(), "new");
}

#[test]
#[ignore = "needs exFAT"]
fn a_refusal_tells_of_no_name_outside_the_root() {
    let fat = Fat::beside(&[]);
    let shell = fat.0.clone().set(BASE_DIR, "root");
    shell.script("mkdir root; ln -s ../fat root/out; touch fat/Secret").ok();
    let ran = shell.run(&["cat", "local://out/secret"]).fails(2, "outside its root");
    assert!(!ran.stderr.contains("Secret"), "{}", ran.stderr);
}

#[test]
fn an_ordinary_disk_holds_both_spellings() {
    let keys = twins("in");
    let shell = with_files(&Vec::from_iter(keys.iter().map(String::as_str)));
    shell
        .script("blob-path cp -r in s3://b; blob-path sync s3://b out; blob-path mv -r out in")
        .ok();
    assert_eq!(originals(&shell, "in", "in"), BTreeSet::from_iter(keys));
}
