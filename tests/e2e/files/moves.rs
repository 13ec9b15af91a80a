//! A move on disk keeps what `mv` keeps.

use std::path::Path;

use blob_path::{Client, TreeOptions};
use rustix::fs::{XattrFlags, getxattr, setxattr};

use super::{names, with_files};
use crate::support::*;

const TREE: &str = "
    mkdir -p d/private d/empty; echo k >d/private/k; echo x >d/tool; mkfifo -m 640 d/pipe
    ln d/private/k d/hard; ln -s private/k d/link; ln -s /nowhere d/broken; ln -s private d/folder
    chmod 600 d/private/k; chmod 4755 d/tool; chmod 700 d/private; chmod 2750 d
    if [ $EUID = 0 ]; then chown -h 1234:5678 d/private d/private/k d/link d/pipe; fi
    find d -exec touch -h -d '2001-02-03 04:05:06.789' {} +";

/// With `%i`, it tells a rename from a copy.
fn status(shell: &Shell, folder: &Path, more: &str) -> String {
    let format = format!("%P %y %m %U:%G %T@ %l {more}\\n");
    let files = format!("find {} -printf '{format}'", folder.display());
    shell
        .script(&format!(
            "{files} | sort; find {} -type f -printf '%P %n\\n' | sort",
            folder.display()
        ))
        .ok()
}

fn note(file: &Path) -> Option<Vec<u8>> {
    let mut value = [0; 16];
    getxattr(file, "user.note", &mut value[..]).ok().map(|length| value[..length].to_vec())
}

#[test]
fn on_one_file_system_a_move_is_a_rename() {
    let shell = Shell::bare().set(BASE_DIR, ".");
    shell.script(&format!("{TREE}; touch d/$'caf\\xe9'")).ok();
    let before = status(&shell, Path::new("d"), "%i");
    let moved = shell.run(&["mv", "-r", "d", "new/e", "--json"]).json();
    assert_eq!([&moved["copied"], &moved["bytes"]], [7, 8]);
    shell.run(&["mv", "-r", "local://new/e", "local://f"]).ok();
    assert_eq!(status(&shell, Path::new("f"), "%i"), before);

    let own = |folder: &str| {
        shell.script(&format!("cd {folder}; stat -c '%n %i %a' tool pipe broken folder hard")).ok()
    };
    let before = own("f");
    shell.script("mkdir g; blob-path mv f/{tool,pipe,broken,folder,hard} g").ok();
    assert_eq!(own("g"), before);
}

#[test]
fn a_tree_that_merges_or_changes_file_systems_keeps_everything() {
    let (shell, other) = (Shell::bare(), other_device());
    for destination in [shell.folder.join("merged"), other.path().to_owned()] {
        shell.script(&format!("mkdir -p outer {}; cd outer; {TREE}", destination.display())).ok();
        // Not every file system has extended attributes.
        let set = |file: &Path| setxattr(file, "user.note", b"kept", XattrFlags::empty()).is_ok();
        let has_notes = set(&shell.folder.join("outer/d/hard")) && set(&destination);
        let before = status(&shell, Path::new("outer/d"), "");
        shell.run(&["mv", "-r", "outer", destination.to_str().unwrap()]).ok();
        assert_eq!(status(&shell, &destination.join("d"), ""), before);
        assert_eq!(note(&destination.join("d/hard")), has_notes.then(|| b"kept".to_vec()));
        assert!(!shell.folder.join("outer").exists());
    }
}

#[tokio::test]
async fn the_library_keeps_as_much_in_a_move_of_one_file() {
    let (shell, other) = (Shell::bare(), other_device());
    shell.script(TREE).ok();
    let client = Client::builder().build().unwrap();
    for name in ["tool", "link", "pipe"] {
        let (from, to) = (shell.folder.join("d").join(name), other.path().join(name));
        let before = status(&shell, &from, "");
        client.move_file(&from, &to).await.unwrap();
        assert_eq!(status(&shell, &to, ""), before);
        assert!(from.symlink_metadata().is_err());
    }
    let only_files = TreeOptions::default().glob("**/k");
    client.move_tree(shell.folder.join("d"), other.path().join("e"), only_files).await.unwrap();
    assert_eq!(
        shell
            .script(&format!("cd {}/e; stat -c %a . private private/k", other.path().display()))
            .ok(),
        "2750\n700\n600"
    );
}

#[test]
fn a_move_replaces_a_link_and_never_destroys_what_it_leads_to() {
    let shell = with_files(&["real", "new", "d/f", "e/g"]);
    shell.script("ln -s real link; ln real hard; ln -s ../e/g d/g").ok();
    for arguments in [["link", "real"], ["hard", "real"], ["real", "link"]] {
        shell.run(&[&["mv"], &arguments[..]].concat()).fails(2, "the same file");
    }
    shell.run(&["mv", "-r", "d", "e"]).fails(3, "the same file");
    shell
        .script("ln -s real next; blob-path mv next link; test -L link; blob-path mv new link")
        .ok();
    assert_eq!(names(&shell, "."), ["d/g -> ../e/g", "e/f", "e/g", "hard", "link", "real"]);
    assert_eq!(shell.script("cat real link e/g").ok(), "realnewe/g");
}

#[test]
fn a_rename_obeys_its_condition() {
    let shell = with_files(&["a", "b"]);
    shell.run(&["mv", "-n", "a", "b"]).fails(3, "already exists");
    shell.run(&["mv", "a", "b", "--if-match", "stale"]).fails(3, "has changed");
    shell.run(&["mv", "a", "c", "--metadata", "k=v"]).fails(3, "does not support metadata");
    let etag = shell.run(&["stat", "b", "--json"]).json()["etag"].clone();
    shell.run(&["mv", "a", "b", "--if-match", etag.as_str().unwrap()]).ok();
    assert_eq!(read_tree(&shell.folder), Tree::from([("b".into(), b"a".into())]));
}

#[test]
fn replacing_one_name_of_a_file_leaves_its_other_names() {
    let shell = with_files(&["new", "d/k"]);
    shell.script("ln d/k backup; blob-path cp new d/k").ok();
    assert_eq!(shell.script("cat d/k backup").ok(), "newd/k");
}
