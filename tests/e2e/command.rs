//! The command's output, flags and exit statuses, on the stand-in.

use std::io::Read;

use serde_json::json;

use crate::support::*;

fn with_files(names: &[&str]) -> Shell {
    let shell = Shell::stand_in();
    write_tree(&shell.folder.join("clouds/s3/b"), names.iter().map(|name| (name, name)));
    shell
}

fn bucket(shell: &Shell) -> Vec<String> {
    read_tree(&shell.folder.join("clouds/s3/b")).into_keys().collect()
}

#[test]
fn pure_commands_print_a_uri_or_a_record() {
    let shell = Shell::bare().set("AWS_DEFAULT_REGION", "eu-west-1");
    let record = shell.run(&["serialise", "S3://b/d/f.txt"]).ok();
    assert_eq!(
        record,
        r#"{"kind":"blob-path-aws","payload":{"bucket":"b","region":"eu-west-1","object_key":["d","f.txt"]}}"#
    );
    assert_eq!(shell.run(&["deserialise", &record]).ok(), "s3://b/d/f.txt");
    assert_eq!(shell.run(&["parent", &record]).ok(), "s3://b/d");
    assert_eq!(shell.run(&["join", "s3://b", "d/", "/f.txt", "--json"]).ok(), record);
    assert_eq!(shell.run(&["change", &record, "suffix=.csv", "bucket=c"]).ok(), "s3://c/d/f.csv");
    assert_eq!(shell.run(&["relative-to", &record, "s3://b"]).ok(), "d/f.txt");
    let inspected = shell.run(&["inspect", &record, "--json"]).json();
    assert_eq!(
        [&inspected["parts"], &inspected["stem"], &inspected["region"]],
        [&json!(["d", "f.txt"]), &json!("f"), &json!("eu-west-1")]
    );
    shell.run(&["serialise", "./f"]).fails(2, "an OS path has no record");
    shell.run(&["cat", "s3:/b/k"]).fails(2, "two slashes");
    shell.run(&["cp", "./f", "ftp://host/f"]).fails(2, "the known schemes are s3://");
}

#[test]
fn the_default_region_comes_from_the_variable_then_the_profile() {
    let shell = Shell::bare();
    let region =
        |shell: &Shell| shell.run(&["inspect", "s3://b/k", "--json"]).json()["region"].clone();
    assert_eq!(region(&shell), "us-east-1");
    write_tree(
        shell.get("HOME").as_ref(),
        [(".aws/config", "[profile dev]\nregion = ap-south-1\n")],
    );
    let shell = shell.set("AWS_PROFILE", "dev");
    assert_eq!(region(&shell), "ap-south-1");
    assert_eq!(region(&shell.set("IMPLICIT_BLOB_PATH_GEN_S3_REGION", "sa-east-1 ")), "sa-east-1");
}

#[test]
fn one_blob_is_piped_in_inspected_and_removed() {
    let shell = Shell::stand_in();
    let etag = shell
        .pipe(
            b"0123456789",
            &["cp", "-", "s3://b/a.csv", "--metadata", "k=v=w", "--tag", "t=1", "--json"],
        )
        .json()["etag"]
        .clone();
    let stat = shell.run(&["stat", "s3://b/a.csv", "--json"]).json();
    assert_eq!(
        [&stat["size"], &stat["etag"], &stat["content_type"], &stat["metadata"]],
        [&json!(10), &etag, &json!("text/csv"), &json!({"k": "v=w"})]
    );
    assert_eq!(shell.run(&["cat", "s3://b/a.csv", "--range", "2-4"]).ok(), "234");
    assert_eq!(shell.run(&["tags", "update", "s3://b/a.csv", "u=2"]).ok(), "t=1\nu=2");
    shell.pipe(b"x", &["cp", "-", "s3://b/a.csv", "--no-clobber"]).fails(3, "already exists");
    shell.pipe(b"x", &["cp", "-", "s3://b/a.csv", "--if-match", "stale"]).fails(3, "has changed");
    shell.run(&["cp", "s3://b/a.csv", "."]).fails(0, "cannot hold the source's metadata and tags");
    assert_eq!(shell.run(&["cp", "a.csv", "-"]).ok(), "0123456789");
    shell.run(&["rm", "s3://b/a.csv"]).ok();
    assert_eq!(shell.run(&["exists", "s3://b/a.csv"]).fails(1, "").stdout, "false\n");
    for command in ["rm", "cat", "stat", "presign", "ls"] {
        shell.run(&[command, "s3://b/a.csv"]).fails(1, "s3://b/a.csv: does not exist");
    }
}

#[test]
fn ls_and_du_select_by_glob_and_filter() {
    let shell = with_files(&["a.json", "d/bb.json", "d/c.txt"]);
    assert_eq!(shell.run(&["ls", "s3://b"]).ok(), "s3://b/a.json\ns3://b/d/");
    assert_eq!(
        shell.run(&["ls", "-r", "s3://b", "--where", r#"size >= 7 and suffix == ".json""#]).ok(),
        "s3://b/d/bb.json"
    );
    assert_eq!(
        shell.run(&["ls", "s3://b", "--glob", "*/*", "--limit", "1", "--json"]).json()["key"],
        "d/bb.json"
    );
    assert_eq!(shell.run(&["du", "s3://b/d"]).ok(), "2 files, 16 bytes (16 B)");
    shell.run(&["ls", "s3://b", "--where", "size >= big"]).fails(2, "\n  size >= big\n          ^");
    shell.run(&["ls", "s3://b", "--glob", "[a"]).fails(2, "never closed");
}

#[test]
fn a_dry_run_prints_its_actions_and_changes_nothing() {
    let shell = with_files(&["d/a", "e/stale"]);
    let before = read_tree(&shell.folder);
    let cases: [(&[&str], &str); 7] = [
        (&["cp", "s3://b/d/a", "gs://g/"], "copy s3://b/d/a -> gs://g/a"),
        (&["mv", "-r", "s3://b/d", "s3://b/f"], "move s3://b/d/a -> s3://b/f/a"),
        (&["rm", "s3://b/d/a"], "delete s3://b/d/a"),
        (&["rm", "-r", "s3://b/d"], "delete s3://b/d/a"),
        (&["mkdir", "s3://b/n"], "mkdir s3://b/n/"),
        (&["tags", "set", "s3://b/d/a", "k=v"], "tag s3://b/d/a"),
        (
            &["sync", "s3://b/d", "s3://b/e", "--delete"],
            "copy s3://b/d/a -> s3://b/e/a (new)\ndelete s3://b/e/stale (not in source)",
        ),
    ];
    for (arguments, expected) in cases {
        assert!(
            shell.run(&[&["--dry-run"], arguments].concat()).ok().starts_with(expected),
            "{arguments:?}"
        );
    }
    assert_eq!(read_tree(&shell.folder), before);
}

#[test]
fn a_folder_needs_r_and_a_whole_bucket_needs_yes() {
    let shell = with_files(&["d/a"]);
    shell.run(&["rm", "s3://b/d"]).fails(3, "is a folder");
    shell.run(&["cp", "s3://b/d", "x"]).fails(3, "is a folder");
    shell.run(&["rm", "-r", "s3://b"]).fails(2, "--yes");
    shell.run(&["mv", "-r", "s3://b", "gs://g"]).fails(2, "--yes");
    assert_eq!(bucket(&shell), ["d/a"]);
    shell.run(&["rm", "-r", "s3://b", "--yes"]).ok();
    assert!(bucket(&shell).is_empty());
}

#[test]
fn several_sources_go_into_a_folder_and_a_failure_stops_no_other() {
    let shell = with_files(&["a", "b", "d/a", "e/a"]);
    shell.run(&["mv", "s3://b/a", "s3://b/d/a", "s3://b/out"]).fails(2, "same name");
    shell.run(&["mv", "-r", "s3://b/d", "s3://b/e", "s3://b/both"]).fails(3, "already exists");
    shell
        .run(&["mv", "s3://b/a", "s3://b/missing", "s3://b/b", "s3://b/out"])
        .fails(1, "s3://b/missing");
    assert_eq!(bucket(&shell), ["both/a", "e/a", "out/a", "out/b"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("large", noise(4 << 20, 1))]);
    let mut child = shell.command(&["cat", "large"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ran = Ran::from(child.wait_with_output().unwrap());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
}

#[test]
fn pipes_devices_and_a_quoted_home_work_as_paths() {
    let script = r#"
        blob-path cp <(echo piped) '~/f'
        blob-path cp ~/f /dev/null
        test -c /dev/null
        blob-path cat "file://$HOME/f""#;
    assert_eq!(Shell::bare().script(script).ok(), "piped");
}

#[test]
#[ignore = "needs Python"]
fn a_terminal_gets_a_bar_a_prompt_and_no_control_characters() {
    let shell = with_files(&["\u{1b}[2Jevil"]);
    let on_terminal = |input: &str, arguments: &[&str]| {
        let script = "import os, pty, sys; r, w = os.pipe(); os.write(w, sys.argv[1].encode()); os.dup2(r, 0); pty.spawn(sys.argv[2:])";
        python(
            &shell.clone().set("TERM", "xterm"),
            script,
            &[&[input, env!("CARGO_BIN_EXE_blob-path")], arguments].concat(),
        )
    };
    assert_eq!(on_terminal("", &["ls", "s3://b"]).trim(), "s3://b/\\u001b[2Jevil");
    assert!(on_terminal("", &["cp", "-r", "s3://b", "copy"]).contains(" files"));
    assert!(
        on_terminal("n\n", &["rm", "-r", "s3://b"]).contains("Go on?") && bucket(&shell).len() == 1
    );
    assert!(
        on_terminal("y\n", &["rm", "-r", "s3://b"]).contains("1 file deleted")
            && bucket(&shell).is_empty()
    );
}

#[test]
fn help_version_and_completions_are_there() {
    let shell = Shell::bare();
    assert!(shell.run(&["cp", "--help"]).ok().contains("Examples:"));
    assert_eq!(shell.run(&["--version"]).ok(), concat!("blob-path ", env!("CARGO_PKG_VERSION")));
    assert!(
        shell
            .script("source <(blob-path completions bash); complete -p blob-path")
            .ok()
            .contains("_blob")
    );
    shell.run(&["cp", "only-one"]).fails(2, "Usage");
}
