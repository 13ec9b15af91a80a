//! Descriptors, pipes, devices and sockets.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::os::fd::AsRawFd;
use std::path::PathBuf;

use blob_path::{CopyOptions, ErrorKind};

use super::{bucket, names, with_files};
use crate::support::*;

#[test]
fn a_descriptor_is_written_where_it_stands_under_any_name() {
    let shell = with_files(&["clouds/s3/b/k"]);
    shell.script("ln -s /proc/self/fd/1 link; ln -s link chain; ln -s /dev/fd descriptors").ok();
    for name in [
        "link",
        "chain",
        "descriptors/1",
        "/dev/stdout",
        "/dev/fd/3",
        "/dev/stderr",
        "/proc/thread-self/fd/1",
    ] {
        let copy = format!("blob-path cp s3://b/k {name} 3>&1 2>&1");
        let script = format!(
            "echo old >log; {copy} >>log; {{ echo before; {copy}; echo after; }} >new; cat log new"
        );
        let script = script.replace("3>&1 2>&1 >>log", ">>log 3>&1 2>&1");
        assert_eq!(
            shell.script(&script).ok(),
            "old\nclouds/s3/b/kbefore\nclouds/s3/b/kafter",
            "{name}"
        );
    }
    // Another process's descriptor cannot be shared, so its file is appended to.
    let script = "exec 7>>log; blob-path cp s3://b/k /proc/$$/fd/7; cat log";
    assert_eq!(shell.script(script).ok(), "old\nclouds/s3/b/kclouds/s3/b/k");
}

#[test]
fn a_descriptor_that_the_caller_did_not_open_does_not_exist() {
    let shell = with_files(&["k"]);
    for number in 3..12 {
        for command in ["cp k FD", "cp FD s3://b/k", "cat FD"] {
            let command = command.replace("FD", &format!("/dev/fd/{number}"));
            shell.script(&format!("blob-path {command} {number}>&-")).fails(1, "does not exist");
        }
    }
    assert_eq!(names(&shell, "."), ["k"]);
}

#[test]
fn a_descriptor_is_read_from_where_it_stands() {
    let script = "printf 'head\\nrest' >k; { read -r; blob-path cp /dev/stdin s3://b/k; } <k; blob-path cat s3://b/k";
    assert_eq!(Shell::stand_in().script(script).ok(), "rest");
}

#[test]
fn nothing_but_a_plain_copy_takes_a_descriptor_or_a_device() {
    let shell = with_files(&["k", "log"]);
    shell.script("ln -s /proc/self/fd/1 out; ln -s /proc/self/fd/0 in; mkfifo pipe").ok();
    for command in [
        "mv k out",
        "cp --if-changed k out",
        "cp -r k out",
        "mv in moved",
        "mv k pipe",
        "mv pipe s3://b/p",
    ] {
        shell
            .script(&format!("blob-path {command} <k >>log"))
            .fails(2, if command == "mv in moved" { "cannot be moved" } else { "a plain copy" });
    }
    assert_eq!(
        names(&shell, "."),
        ["in -> /proc/self/fd/0", "k", "log", "out -> /proc/self/fd/1", "pipe"]
    );
    assert_eq!(shell.script("cat k log").ok(), "klog");
}

#[test]
fn inside_a_tree_a_special_file_fails_alone_and_is_never_replaced() {
    let shell = with_files(&["d/f", "e/pipe"]);
    shell.script(r#"mkfifo d/pipe; ln -s /dev/zero d/zero; perl -MSocket -e 'socket S, PF_UNIX, SOCK_STREAM, 0; bind S, sockaddr_un "d/socket"'"#).ok();
    let ran = shell.run(&["cp", "-r", "d", "s3://b"]).fails(3, "3 files failed");
    assert_eq!(ran.stderr.matches("is a device, a pipe or a socket").count(), 3, "{}", ran.stderr);
    assert_eq!(bucket(&shell), ["f"]);
    for command in ["cp", "mv"] {
        shell.run(&[command, "-r", "e", "d"]).fails(3, "replacing a device");
    }
    shell.script("test -p d/pipe; blob-path rm -r d; test ! -e d; test -c /dev/zero").ok();
}

#[tokio::test]
async fn the_library_copies_to_and_from_descriptors_too() {
    let (s, folder) = (Store::Memory.subject().await, scratch());
    s.put(&["k"]).await;
    write_tree(&folder, [("log", "old ")]);
    let mut log = File::options().read(true).append(true).open(folder.join("log")).unwrap();
    let name = PathBuf::from(format!("/dev/fd/{}", log.as_raw_fd()));
    assert_eq!(s.client.copy(s.path("k"), &name).await.unwrap().size, 1);
    assert_eq!(kind_of(s.client.move_file(s.path("k"), &name).await), ErrorKind::Unsupported);
    assert_eq!(
        kind_of(s.client.copy_if_changed(s.path("k"), &name, CopyOptions::default()).await),
        ErrorKind::Unsupported
    );
    assert_eq!(kind_of(s.client.move_file(&name, s.path("k")).await), ErrorKind::InvalidInput);
    log.seek(SeekFrom::Start(1)).unwrap();
    s.client.copy(&name, s.path("back")).await.unwrap();
    assert_eq!(s.text("back").await, "ld k");
}
