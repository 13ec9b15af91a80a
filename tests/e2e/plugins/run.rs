//! `blob-path run`.

use std::io::ErrorKind;
use std::net::TcpListener;

use super::built;
use super::probe::{Answer, Call, answers, call};
use crate::support::{Ran, Shell, Store, path, write_tree};

fn probe(shell: &Shell, flags: &[&str], calls: &[Call]) -> Ran {
    let (probe, calls) = (built("probe"), calls.iter().map(Call::argument).collect::<Vec<_>>());
    let calls: Vec<_> = calls.iter().map(String::as_str).collect();
    shell.pipe(b"from stdin", &[&["run", &probe], flags, &["--"], &calls].concat())
}

fn ask(shell: &Shell, flags: &[&str], calls: &[Call]) -> Vec<Answer> {
    answers(&probe(shell, flags, calls).ok())
}

#[test]
#[ignore = "needs built plugins"]
fn a_plugin_has_stdio_and_arguments_and_no_files_or_environment() {
    let shell = Shell::stand_in().set("SECRET", "value");
    write_tree(&shell.folder, [("own.txt", "the host's")]);
    let calls = ["unruly.stdin", "unruly.environment", "unruly.folders", "variables.get"];
    let answers = ask(&shell, &[], &calls.map(|name| call(name).text("SECRET")));
    assert_eq!(answers, ["from stdin", "([], None)", "[]", "None"].map(|text| Ok(text.into())));

    let get = [call("variables.get").text("NAME")];
    assert_eq!(ask(&shell, &["--variable", "NAME=given"], &get), [Ok(r#"Some("given")"#.into())]);
}

#[test]
#[ignore = "needs built plugins"]
fn a_plugin_has_no_sockets_and_no_outgoing_http() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port().into();
    let calls =
        ["unruly.connect", "unruly.udp", "unruly.fetch"].map(|name| call(name).number(port));
    let answers = ask(&Shell::stand_in(), &[], &calls);
    let refusals = ["access-denied", "access-denied", "HttpRequestDenied"];
    assert_eq!(answers.len(), refusals.len());
    for (answer, refusal) in answers.iter().zip(refusals) {
        assert!(answer.as_ref().unwrap().contains(refusal), "{answer:?}");
    }
    listener.set_nonblocking(true).unwrap();
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
#[ignore = "needs built plugins"]
fn without_allow_a_plugin_reaches_nothing_and_audit_shows_it() {
    let write = [call("blobs.open-writer").on(path("s3://acme/f"))];
    let (shell, allow) = (Shell::stand_in(), ["--audit", "--allow", "write=s3://acme/"]);
    let denied = probe(&shell, &allow[..1], &write);
    assert_eq!(denied.stderr, "audit: deny write s3://acme/f: no grant allows write\n");
    assert!(!shell.folder.join("clouds/s3/acme/f").exists());
    assert_eq!(probe(&shell, &allow, &write).stderr, "audit: allow write s3://acme/f\n");
    assert!(shell.folder.join("clouds/s3/acme/f").exists());
}

#[test]
#[ignore = "needs built plugins"]
fn a_plugin_that_fails_or_is_stopped_gives_status_3() {
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("clouds/s3/acme/f", "content")]);
    let cases = [
        ("unruly.exit", "--quiet", "the plugin reported a failure"),
        ("unruly.write-then-trap", "--quiet", "the plugin trapped"),
        ("unruly.spin", "--max-time=0.2", "limit of 200ms of running time"),
        ("unruly.allocate", "--max-memory=16MiB", "of memory"),
        ("blobs.open-reader", "--max-handles=0", "limit of open handles"),
        ("blobs.open-writer", "--max-buffers=1MiB", "limit of host buffers"),
        ("blobs.open-reader", "--max-read=2", "quota of 2 bytes read"),
        ("blobs.open-writer", "--max-written=0", "quota of 0 bytes written"),
        ("blobs.stat", "--max-requests=0", "quota of 0 requests"),
    ];
    for (name, flag, saying) in cases {
        let calls = [call(name).on(path("s3://acme/f")).number(1)];
        probe(&shell, &[flag, "--allow", "read,write=s3://acme/"], &calls).fails(3, saying);
    }
    assert_eq!(probe(&shell, &[], &[call("unruly.exit"), call("unruly.spin")]).ok(), "");
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn the_command_aborts_a_trapped_plugins_upload_before_it_ends() {
    let (store, folder) = (Store::SeaweedFs, Store::SeaweedFs.folder().await);
    let (shell, allow) = (Shell::bare().with(store), format!("--allow=write={folder}"));
    let calls = [call("unruly.write-then-trap").on(folder.join("f").unwrap()).number(12 << 20)];
    probe(&shell, &["--part-size=5MiB", &allow], &calls).fails(3, "the plugin trapped");
    assert_eq!(store.open_uploads(&folder).await, [""; 0]);
    assert_eq!(shell.run(&["exists", &format!("{folder}f")]).status, 1);
}

#[test]
fn a_file_that_is_not_a_component_is_called_so() {
    let shell = Shell::stand_in();
    let files: [(_, &[u8], _); 4] = [
        ("empty.wasm", b"", "is not a WebAssembly component"),
        ("script.wasm", b"#!/bin/sh\n", "is not a WebAssembly component"),
        ("module.wasm", b"\0asm\x01\0\0\0", "is a core WebAssembly module, not a component"),
        ("cut.wasm", b"\0asm\x0d\0\x01\0\x01\x7f", "is not a valid component"),
    ];
    for (name, content, saying) in files {
        write_tree(&shell.folder, [(name, content)]);
        shell.run(&["run", name]).fails(2, &format!("{name}: {saying}"));
    }
    shell.run(&["run", "absent.wasm"]).fails(1, "absent.wasm");
}

#[test]
#[ignore = "needs built plugins"]
fn a_component_of_another_world_is_told_what_is_missing() {
    let shell = Shell::stand_in();
    let lacking = shell.run(&["run", &built("line-count")]);
    lacking.fails(2, "wants an import that this host lacks").fails(2, "`log`");
    shell.run(&["run", &built("edge")]).fails(2, "does not export wasi:cli/run");
    let served = shell.run(&["serve", &built("summary"), "--listen=127.0.0.1:0"]);
    served.fails(2, "does not export wasi:http/incoming-handler");
}
