//! What people expect of such a command: `-v`, `--max-delete`, `--no-overwrite` and small habits.

use blob_path::{ErrorKind, SyncOptions, TreeOptions};
use serde_json::Value;

use super::{bucket, names, with_files};
use crate::support::*;

#[test]
fn verbose_names_each_file_and_gives_one_json_event_a_line() {
    let commands = [
        ("cp -r s3://b/d s3://b/e", "copy s3://b/d/a -> s3://b/e/a"),
        ("cp s3://b/d/a s3://b/f/", "copy s3://b/d/a -> s3://b/f/a"),
        ("cp - s3://b/piped", "copy - -> s3://b/piped"),
        ("mv s3://b/piped s3://b/e/b", "move s3://b/piped -> s3://b/e/b"),
        ("sync s3://b/d s3://b/e --delete", "delete s3://b/e/b (not in source)"),
        ("mv -r s3://b/e s3://b/g", "move s3://b/e/a -> s3://b/g/a"),
        ("setmeta -r s3://b/g --metadata k=v", "update s3://b/g/a"),
        ("rm -r s3://b/g", "delete s3://b/g/a"),
        ("rm s3://b/f/a", "delete s3://b/f/a"),
        ("mkdir s3://b/h", "mkdir s3://b/h/"),
    ];
    let [plain, json] = [0; 2].map(|_| with_files(&["clouds/s3/b/d/a"]));
    for (command, line) in commands {
        assert_eq!(plain.script(&format!("blob-path {command} -v")).ok(), line);
        let lines = json.script(&format!("blob-path -v --json {command}")).ok();
        let events: Vec<Value> =
            lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let told = format!(
            "{} {}",
            events[0]["action"].as_str().unwrap(),
            events[0]["uri"].as_str().unwrap()
        );
        assert!(line.starts_with(&told) && events.len() <= 2, "{lines}");
    }
    assert_eq!(plain.run(&["cp", "-v", "s3://b/d/a", "-"]).ok(), "clouds/s3/b/d/a");
    json.run(&["cp", "s3://b/d/a", "s3://b/h/"]).ok();
    let failed = json.run(&["cp", "-rnv", "--json", "s3://b/d/a", "s3://b/h/"]);
    assert_eq!(failed.status, 3);
    assert!(serde_json::from_str::<Value>(failed.stdout.lines().next().unwrap()).unwrap()["error"]["kind"].is_string());
}

#[test]
fn a_folder_that_is_renamed_names_its_files_and_a_closed_log_stops_nothing() {
    let shell = with_files(&["d/a", "d/e/b", "x", "y", "z"]);
    let lines = shell
        .run(&["mv", "-rv", "d", "f"])
        .ok()
        .replace(&format!("{}/", shell.folder.display()), "");
    assert_eq!(lines, "move d/a -> f/a\nmove d/e/b -> f/e/b");
    shell
        .script("exec 3> >(true); wait $!; blob-path mv -v --json x missing y z s3://b >&3")
        .fails(1, "missing");
    assert_eq!(bucket(&shell), ["x", "y", "z"]);
}

on_stores!(too_many_deletes_are_refused_before_the_first: Memory, Local; SeaweedFs);
async fn too_many_deletes_are_refused_before_the_first(store: Store) {
    let s = store.subject().await;
    s.put(&["from/new", "to/a", "to/d/b", "to/x.tmp"]).await;
    let sync = async |most| {
        let options = SyncOptions::default().delete(true).exclude("*.tmp").max_delete(most);
        s.client.sync(s.path("from"), s.path("to"), options).await
    };
    for most in [0, 1] {
        let error = sync(most).await.unwrap_err();
        assert_eq!(error.report().unwrap().failures[0].kind(), ErrorKind::LimitExceeded);
        assert_eq!(s.keys("to").await, ["to/a", "to/d/b", "to/new", "to/x.tmp"]);
    }
    assert_eq!(sync(2).await.unwrap().deleted, 2);
}

on_stores!(files_that_exist_are_skipped_and_a_move_keeps_them: Memory, Local, StandIn; SeaweedFs, Azurite, FakeGcs);
async fn files_that_exist_are_skipped_and_a_move_keeps_them(store: Store) {
    let s = store.subject().await;
    s.put(&["d/e/old", "d/f/new", "copied/e/old", "synced/e/old", "moved/e/old"]).await;
    let options = || TreeOptions::default().skip_existing(true);
    let reports = [
        s.client.copy_tree(s.path("d"), s.path("copied"), options()).await,
        s.client
            .sync(
                s.path("d"),
                s.path("synced"),
                SyncOptions::default().skip_existing(true).delete(true),
            )
            .await,
        s.client.move_tree(s.path("d"), s.path("moved"), options()).await,
    ];
    for (report, folder) in reports.into_iter().zip(["copied", "synced", "moved"]) {
        let report = report.unwrap();
        assert_eq!((report.copied, report.skipped), (1, 1));
        assert_eq!(s.text(&format!("{folder}/e/old")).await, format!("{folder}/e/old"));
    }
    assert_eq!(s.keys("d").await, ["d/e/old"]);
    assert!(!s.client.exists(&s.path("d/f")).await.unwrap());
}

#[test]
fn the_command_skips_one_file_that_exists_and_limits_deletes() {
    let shell = with_files(&["a", "d/new", "clouds/s3/b/a"]);
    for command in ["cp a", "mv a", "cp -"] {
        shell.script(&format!("blob-path {command} s3://b/a --no-overwrite")).fails(0, "skipped");
    }
    assert_eq!(shell.script("blob-path cat a s3://b/a").ok(), "aclouds/s3/b/a");
    shell
        .run(&["sync", "d", "s3://b", "--delete", "--max-delete", "0"])
        .fails(3, "nothing was deleted");
    assert_eq!(bucket(&shell), ["a", "new"]);
}

#[test]
fn cat_rm_and_ls_have_the_habits_of_coreutils() {
    let shell = with_files(&["a", "b", "d/e/f"]);
    assert_eq!(shell.run(&["cat", "a", "missing", "b"]).fails(1, "missing").stdout, "ab");
    write_tree(&shell.folder, [("clouds/s3/b/large", noise(1536, 1))]);
    for flags in [&["-lh"][..], &["-hlR"], &["-l", "-h"], &["--human-readable"]] {
        assert!(
            shell.run(&[&["ls", "s3://b"], flags].concat()).ok().starts_with("    1.50 KiB  20")
        );
    }
    assert!(shell.run(&["ls", "-h"]).ok().contains("Usage:"));
    for command in [
        "rm -f",
        "rm -f missing a",
        "rm -Rf s3://b/missing d/e",
        "cp -R d copy",
        "mv -R copy moved",
    ] {
        shell.script(&format!("blob-path -q {command} 2>&1 | diff - /dev/null")).ok();
    }
    shell.run(&["rm", "-f", "clouds"]).fails(3, "use rm -r");
    assert_eq!(names(&shell, "."), ["b", "clouds/s3/b/large"]);
}
