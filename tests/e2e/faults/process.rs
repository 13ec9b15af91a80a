//! Signals, and disks that refuse.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

fn interrupt(child: Child) -> i32 {
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    Ran::from(child.wait_with_output().unwrap()).status
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn ctrl_c_aborts_an_upload_and_removes_a_temporary_file() {
    let (store, shell) = (Store::SeaweedFs, Shell::bare().with(Store::SeaweedFs));
    let remote = store.folder().await;
    let leftovers =
        async || store.open_uploads(&remote).await.len() + read_tree(&shell.folder).len();
    for destination in [remote.join("k").unwrap().to_string(), "k".into()] {
        let mut child = shell.command(&["cp", "-", &destination]).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&noise(20 << 20, 1)).unwrap();
        eventually("the write begins", async || leftovers().await == 1).await;
        assert_eq!(interrupt(child), 130);
        assert_eq!(leftovers().await, 0);
        shell.run(&["exists", &destination]).fails(1, "");
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn the_next_sync_clears_what_a_killed_one_left() {
    let (store, proxy) = (Store::SeaweedFs, Proxy::to(&Store::SeaweedFs.endpoint()));
    let (shell, remote) = (Shell::bare().with_at(store, &proxy.url), store.folder().await);
    write_tree(
        &shell.folder,
        [("up/large", noise(12 << 20, 1)), ("up/small", noise(10, 2)), ("down/large", noise(1, 3))],
    );
    let foreign = remote.join("theirs").unwrap();
    store
        .sdk()
        .create_multipart_upload()
        .bucket(store.bucket())
        .key(foreign.key())
        .send()
        .await
        .unwrap();
    let (uri, down) = (remote.to_string(), shell.folder.join("down"));
    let leftovers = async || {
        let hidden = std::fs::read_dir(&down)
            .unwrap()
            .filter(|item| item.as_ref().unwrap().path().extension().is_some())
            .count();
        store.open_uploads(&remote).await.len() - 1 + hidden
    };
    for arguments in [["sync", "up", &uri], ["sync", &uri, "down"]] {
        proxy.script(|request| {
            match (
                request.query("partNumber"),
                request.target.contains("large") && request.method == "GET",
            ) {
                (Some(_), _) => Answer::Stall,
                (_, true) => Answer::StallBody,
                _ => Answer::Pass,
            }
        });
        let mut child =
            shell.command(&[&arguments[..], &["--include", "large"]].concat()).spawn().unwrap();
        eventually("the transfer begins", async || leftovers().await == 1).await;
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(std::fs::read(down.join("large")).unwrap(), noise(1, 3));
        proxy.script(|_| Answer::Pass);
        shell.run(&arguments).ok();
        assert_eq!(leftovers().await, 0);
    }
    assert!(read_tree(&down) == read_tree(&shell.folder.join("up")));
    assert_eq!(store.open_uploads(&remote).await, [foreign.key()]);
}

#[tokio::test]
async fn a_move_killed_at_random_moments_loses_no_file() {
    let (shell, mut random) = (Shell::bare(), fastrand::Rng::with_seed(5));
    let files: Tree =
        (0..300).map(|n| (format!("d{}/{n}", n % 5), noise(random.usize(..40_000), n))).collect();
    // On one file system, the move would be a single rename.
    let other = other_device();
    let (from, to) = (other.path().join("from"), shell.folder.join("to"));
    let source = from.to_str().unwrap();
    write_tree(&from, &files);
    let moved = || files.keys().filter(|name| to.join(name).exists()).count();
    for goal in [1, 60, 120, 180] {
        let mut child =
            shell.command(&["mv", "-r", source, "to", "--concurrency", "4"]).spawn().unwrap();
        eventually("files move", async || moved() >= goal).await;
        tokio::time::sleep(Duration::from_micros(random.u64(..5000))).await;
        child.kill().and_then(|()| child.wait()).unwrap();
        for (name, content) in &files {
            let copies: Vec<_> = [&from, &to]
                .iter()
                .filter_map(|side| std::fs::read(side.join(name)).ok())
                .collect();
            assert!(!copies.is_empty() && copies.iter().all(|copy| copy == content), "{name}");
        }
    }
    if from.exists() {
        shell.run(&["mv", "-r", source, "to"]).ok();
    }
    assert_eq!((moved(), from.exists()), (files.len(), false));
}

#[test]
fn a_disk_that_takes_no_more_keeps_the_old_file_and_the_source() {
    let shell = Shell::bare();
    // On one file system, a move is a rename and writes nothing.
    let other = other_device();
    write_tree(other.path(), [("new", noise(9 << 20, 1))]);
    write_tree(&shell.folder, [("old", noise(10, 2))]);
    let both = || [read_tree(other.path()), read_tree(&shell.folder)];
    let before = both();
    shell.run(&["exists", "old"]).ok();
    // A limit on file size fails a write halfway, as a full disk does, and needs no privilege.
    for setup in ["trap '' XFSZ", "true"] {
        let script =
            format!("{setup}; ulimit -f 8192; blob-path mv {}/new old", other.path().display());
        shell.script(&script).fails(3, "File too large");
        assert!(both() == before);
    }
}

#[test]
fn a_read_only_folder_keeps_the_old_file_and_the_source() {
    let folder = tempfile::tempdir().unwrap();
    write_tree(folder.path(), [("locked/k", "old"), ("open/k", "new")]);
    let program = folder.path().join("blob-path");
    std::fs::copy(env!("CARGO_BIN_EXE_blob-path"), &program).unwrap();
    let set_mode = |name, mode| {
        std::fs::set_permissions(folder.path().join(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    [("", 0o777), ("open", 0o777), ("locked", 0o555)]
        .into_iter()
        .for_each(|(name, mode)| set_mode(name, mode));
    let mut command = Shell::bare().program(program);
    // Modes do not bind root.
    if rustix::process::geteuid().is_root() {
        command.uid(65534).gid(65534);
    }
    Ran::from(command.current_dir(&folder).args(["mv", "open/k", "locked/k"]).output().unwrap())
        .fails(3, "locked/k: ");
    set_mode("locked", 0o755);
    assert_eq!(
        [read_tree(&folder.path().join("locked")), read_tree(&folder.path().join("open"))]
            .map(|tree| tree["k"].clone()),
        [b"old", b"new"]
    );
}

#[test]
fn endless_input_is_refused_under_a_cap_on_memory() {
    Shell::bare()
        .script("ulimit -v 2000000; blob-path deserialise - < <(yes '[')")
        .fails(3, "over the limit");
}
