//! Every signal that can be caught cleans up.

use std::io::Write;
use std::process::{Child, ChildStdin};

use super::with_files;
use crate::support::*;

fn send(signal: &str, child: &Child) {
    Shell::bare().script(&format!("kill -s {signal} {}", child.id())).ok();
}

/// A copy from stdin that has begun to write, with every signal as a terminal would leave it.
fn begin(shell: &Shell, ignored: &[&str], destination: &str) -> (Child, ChildStdin) {
    let mut env = shell.program("env");
    env.arg("--default-signal")
        .args(ignored.iter().map(|signal| format!("--ignore-signal={signal}")));
    let mut child =
        env.args([env!("CARGO_BIN_EXE_blob-path"), "cp", "-", destination]).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&noise(if destination == "k" { 4 << 20 } else { 20 << 20 }, 1)).unwrap();
    (child, stdin)
}

#[tokio::test]
async fn each_signal_removes_the_temporary_file_and_keeps_the_old_one() {
    let signals =
        "HUP INT QUIT TERM ABRT USR1 USR2 ALRM VTALRM PROF XCPU XFSZ IO PWR SYS RTMIN RTMAX";
    for signal in signals.split(' ') {
        let shell = with_files(&["k"]);
        let (child, _stdin) = begin(&shell, &[], "k");
        eventually("the write begins", async || read_tree(&shell.folder).len() == 2).await;
        send(signal, &child);
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).status, 130, "{signal}");
        assert_eq!(read_tree(&shell.folder), Tree::from([("k".into(), b"k".into())]), "{signal}");
    }
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_terminal_that_hangs_up_twice_still_aborts_the_upload() {
    let (store, shell) = (Store::SeaweedFs, Shell::bare().with(Store::SeaweedFs));
    let remote = store.folder().await;
    let (child, _stdin) = begin(&shell, &[], &format!("{remote}k"));
    eventually("the upload begins", async || store.open_uploads(&remote).await.len() == 1).await;
    Shell::bare().script(&format!("kill -HUP {0}; kill -HUP {0}", child.id())).ok();
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).status, 130);
    assert!(store.open_uploads(&remote).await.is_empty());
}

#[tokio::test]
async fn under_nohup_a_hang_up_changes_nothing() {
    let shell = with_files(&["k"]);
    let (child, mut stdin) = begin(&shell, &["HUP"], "k");
    eventually("the write begins", async || read_tree(&shell.folder).len() == 2).await;
    send("HUP", &child);
    stdin.write_all(&noise(4 << 20, 1)).unwrap();
    drop(stdin);
    Ran::from(child.wait_with_output().unwrap()).ok();
    assert_eq!(shell.folder.join("k").metadata().unwrap().len(), 8 << 20);
}
