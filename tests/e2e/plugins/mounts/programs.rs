//! Programs that know nothing of this project, through the command.

use std::fs::File;
use std::io::Read;
use std::time::{Duration, SystemTime};

use crate::plugins::built;
use crate::support::*;

const JOB: &str = r#"
import csv, os, pathlib, shutil, sqlite3, tempfile, zipfile
db = sqlite3.connect("/out/sales.db")
db.execute("create table sales (item, units)")
for file in sorted(pathlib.Path("/in").rglob("*.csv")):
    with file.open(newline="") as text:
        db.executemany("insert into sales values (:item, :units)", csv.DictReader(text))
    db.commit()
os.makedirs("/out/reports/2024")
with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile("/out/all.tmp", "w") as archive:
    with open(f"{folder}/totals.csv", "w", newline="") as text:
        csv.writer(text).writerows(db.execute("select item, sum(units) from sales group by item"))
    archive.write(f"{folder}/totals.csv", "totals.csv")
os.replace("/out/all.tmp", "/out/reports/2024/all.zip")
with zipfile.ZipFile("/out/reports/2024/all.zip", "a") as archive:
    archive.writestr("by", os.environ["AUTHOR"])
shutil.copy2("/in/a.csv", "/out/a.csv")
"#;

const CHECK: &str = r#"
import sqlite3, zipfile
archive = zipfile.ZipFile("got/reports/2024/all.zip")
print(sqlite3.connect("got/sales.db").execute("select count(*) from sales").fetchone(), archive.testzip())
print(archive.read("totals.csv").split(), archive.read("by"))
"#;

/// A shell that reaches both stores, and the flags that mount S3 at /in and Azure at /out.
async fn from_s3_to_azure(
    files: &[(&str, &[u8])],
) -> (Shell, [String; 2], blob_path::conformance::Subject) {
    let (source, destination) = (Store::SeaweedFs.subject().await, Store::Azurite.subject().await);
    for (name, content) in files {
        source.client.write(&source.path(name), content.to_vec()).await.unwrap();
    }
    let flags = [
        format!("--mount=/in={}", source.folder),
        format!("--mount-rw=/out={}", destination.folder),
    ];
    (Shell::bare().with(Store::SeaweedFs).with(Store::Azurite), flags, destination)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the test servers"]
async fn resvg_is_read_from_a_blob_and_draws_from_s3_to_azure() {
    let svg = br#"<svg xmlns="http://www.w3.org/2000/svg" width="7" height="5"><rect width="7" height="5"/></svg>"#;
    let resvg = std::fs::read(variable("BLOB_PATH_TEST_RESVG")).unwrap();
    let (shell, [input, output], out) =
        from_s3_to_azure(&[("a.svg", svg), ("resvg.wasm", &resvg)]).await;
    let program = format!("{}resvg.wasm", input.trim_start_matches("--mount=/in="));
    shell
        .run(&[
            "run",
            &program,
            &input,
            &output,
            "--max-requests=20",
            "--",
            "/in/a.svg",
            "/out/a.png",
        ])
        .ok();
    let png = out.client.read(&out.path("a.png")).await.unwrap();
    assert_eq!(
        (&png[1..4], &png[16..24], &png[png.len() - 8..][..4]),
        (&b"PNG"[..], &[0, 0, 0, 7, 0, 0, 0, 5][..], &b"IEND"[..])
    );
    shell
        .run(&["run", &program, &input, "--", "/in/a.svg", "/in/a.png"])
        .fails(3, "--mount-rw /in=s3://");
    shell
        .run(&["run", &program, "--mount=/in=./folder"])
        .fails(2, "only a blob path can be mounted");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the test servers"]
async fn cpython_uses_csv_zipfile_and_sqlite_from_s3_to_azure() {
    let files: [(_, &[u8]); 2] =
        [("a.csv", b"item,units\npen,3\nink,4\n"), ("d/b.csv", b"item,units\npen,5\n")];
    let (shell, [input, output], out) = from_s3_to_azure(&files).await;
    let cpython = variable("BLOB_PATH_TEST_CPYTHON");
    shell
        .run(&[
            "run",
            &cpython,
            &input,
            &output,
            "--env=AUTHOR=us",
            "--max-time=600",
            "--",
            "-c",
            JOB,
        ])
        .ok();
    assert_eq!(out.keys("").await, ["a.csv", "reports/2024/all.zip", "sales.db"]);
    shell.run(&["cp", "-r", &out.folder.to_string(), "got"]).ok();
    assert_eq!(python(&shell, CHECK, &[]), "(3,) None\n[b'ink,4', b'pen,8'] b'us'");
    assert_eq!(
        shell.run(&["run", &cpython, "--", "-c", "import os; print(os.listdir('/'))"]).ok(),
        "['tmp']"
    );
}

const ADD_ROW: &str = r#"
import sqlite3, sys
db = sqlite3.connect("file:/m/a.db?nolock=1", uri=True)
db.execute("create table if not exists runs (name)")
db.execute("select * from runs").fetchall()
print("read", flush=True)
sys.stdin.read()
db.execute("insert into runs values (?)", sys.argv[1:])
db.commit()
print(db.execute("select name from runs").fetchall())
"#;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the test servers"]
async fn the_later_of_two_sqlite_runs_is_refused_and_undoes_nothing() {
    let (s, shell) = (Store::SeaweedFs.subject().await, Shell::bare().with(Store::SeaweedFs));
    let (cpython, mount) =
        (variable("BLOB_PATH_TEST_CPYTHON"), format!("--mount-rw=/m={}", s.folder));
    let add = |name| ["run", &cpython, &mount, "--max-time=600", "--", "-c", ADD_ROW, name];
    shell.run(&add("first")).ok();
    let mut later = shell.command(&add("later")).spawn().unwrap();
    later.stdout.as_mut().unwrap().read_exact(&mut [0; 5]).unwrap();
    shell.run(&add("earlier")).ok();
    Ran::from(later.wait_with_output().unwrap()).fails(3, "a.db");
    assert_eq!(shell.run(&add("last")).ok(), "read\n[('first',), ('earlier',), ('last',)]");
}

fn section(id: u8, content: &[u8]) -> Vec<u8> {
    [&[id, content.len() as u8], content].concat()
}

#[test]
fn a_module_may_throw_and_catch_exceptions() {
    // `_start` throws inside a `try_table` that catches all, and would otherwise trap.
    let body = [0, 0x02, 0x40, 0x1f, 0x40, 1, 0x02, 0, 0x08, 0, 0x0b, 0x00, 0x0b, 0x0b];
    let module = [
        b"\0asm\x01\0\0\0".to_vec(),
        section(1, &[1, 0x60, 0, 0]),
        section(3, &[1, 0]),
        section(5, &[1, 0, 1]),
        section(13, &[1, 0, 0]),
        section(7, b"\x02\x06_start\x00\x00\x06memory\x02\x00"),
        section(10, &[&[1, body.len() as u8], &body[..]].concat()),
    ];
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("throws.wasm", module.concat())]);
    assert_eq!(shell.run(&["run", "throws.wasm"]).ok(), "");
}

#[test]
fn a_wasi_0_3_component_is_told_what_it_is() {
    let name = b"wasi:cli/stdout@0.3.0";
    let instance_with_a_stream = [1, 0x42, 1, 1, 0x66, 1, 0x7d];
    let import = [&[1, 0, name.len() as u8], &name[..], &[5, 0]].concat();
    let component =
        [b"\0asm\x0d\0\x01\0".to_vec(), section(7, &instance_with_a_stream), section(10, &import)];
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("later.wasm", component.concat())]);
    shell.run(&["run", "later.wasm"]).fails(2, "later.wasm: is a WASI 0.3 component");
}

#[test]
#[ignore = "needs built plugins"]
fn a_failure_after_a_denial_names_the_flag_that_would_permit_it() {
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("clouds/s3/acme/in/a.csv", "n\n1\n")]);
    let mut flags = Vec::new();
    for wanted in ["list=s3://acme/in/", "read=s3://acme/in/", "write=s3://acme/out/", ""] {
        let plugin = built("summary");
        let ran = shell.run(
            &[&["run", &plugin], &flags[..], &["--", "s3://acme/in", "s3://acme/out/s.csv"]]
                .concat(),
        );
        if wanted.is_empty() {
            ran.ok();
        } else {
            ran.fails(3, "after it was denied")
                .fails(3, &format!("--allow {wanted} would permit that"));
        }
        flags.extend(["--allow", wanted]);
    }
}

#[test]
#[ignore = "needs built plugins"]
fn the_folder_of_compiled_code_keeps_what_was_used_last() {
    let shell = Shell::stand_in().set("XDG_CACHE_HOME", scratch().display());
    shell.run(&["exists", "s3://b/"]);
    let folder = std::path::Path::new(shell.get("XDG_CACHE_HOME")).join("blob-path/compiled");
    for (name, days) in [("old", 2), ("recent", 1)] {
        let file = File::create(folder.join(name)).unwrap();
        file.set_len(600 << 20).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(days * 86_400)).unwrap();
    }
    shell.run(&["run", &built("file-calls"), "--max-scratch=0"]).ok();
    assert_eq!(["old", "recent"].map(|name| folder.join(name).exists()), [false, true]);
}
