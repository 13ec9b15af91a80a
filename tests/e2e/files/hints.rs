//! Spellings from the aws CLI, rclone and coreutils get a hint at ours.

use super::with_files;
use crate::support::*;

#[test]
fn a_foreign_flag_or_command_gets_a_hint_at_ours() {
    let shell = Shell::bare();
    for (line, hint) in [
        ("cp a b --dryrun", "use --dry-run"),
        ("sync a b -n", "use --dry-run"),
        ("sync a b --ignore-existing", "use --no-overwrite"),
        ("sync a b --delete-excluded", "never deleted"),
        ("sync a b --recursive", "leave it out"),
        ("cp a b --cache-control=no-store", "use --header cache-control=VALUE"),
        ("cp a b --s3-acl private", "with --acl"),
        ("cp -ra a b", "use -r --preserve"),
        ("--s3-profile dev ls s3://b", "use --profile"),
        ("cp a b --transfers 4", "use --concurrency"),
        ("ls a --exclude x", "use --glob"),
        ("presign s3://b/k --expires-in 60", "use --expires"),
        ("rm a --min-age 1d", "'modified < "),
        ("rm a --max-age 1d", "'modified > "),
        ("rm a --max-size 1M", "'size <= "),
        ("sync a b --max-size 1M", "cp -r takes --where"),
        ("sync a b --max-depth 1", "use --exclude '/*/'"),
        ("mv -t d a", "give the folder last"),
        ("cp -u a b", "newer destination is not spared"),
        ("bisync a b", "no two-way sync"),
        ("s3 ls s3://b", "leave it out"),
        ("copy a b", "use cp -r"),
        ("purge a", "use rm -r"),
        ("cp a b --recursve", "did you mean '--recursive'"),
        ("snyc a b", "did you mean 'sync'"),
    ] {
        let ran = shell.run(&line.split(' ').collect::<Vec<_>>()).fails(2, hint);
        assert_eq!(ran.stderr.matches("tip:").count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn a_flag_that_only_looks_like_one_of_ours_gets_no_hint() {
    for line in [
        "cp a b --max-transfer 1",
        "sync a b --cache-dir x",
        "cp a b --metadata-mapper x",
        "cp a b -z",
        "cleanup a",
    ] {
        let ran = Shell::bare().run(&line.split(' ').collect::<Vec<_>>()).fails(2, "Usage:");
        let (_, after_the_word) = ran.stderr.split_once('\n').unwrap();
        assert!(!after_the_word.replace("--help", "").contains("--"), "{}", ran.stderr);
        assert!(!ran.stderr.contains("tip:"), "{}", ran.stderr);
    }
}

#[test]
fn a_wildcard_in_a_path_and_a_list_in_a_value_are_pointed_out() {
    let shell = with_files(&["clouds/s3/b/d/a.csv", "k"]);
    for command in [&["ls"][..], &["rm"], &["rm", "-r"], &["du"]] {
        let ran = shell.run(&[command, &["s3://b/d/*.csv"]].concat());
        ran.fails(
            1,
            "does not exist; a path is literal; for a pattern, write s3://b/d/ --glob '*.csv'",
        );
    }
    shell.run(&["rm", "-f", "s3://b/*/a.csv"]).fails(0, "write s3://b/ --glob '*/a.csv'");

    shell
        .run(&["cp", "k", "s3://b/k", "--metadata", "a=1,b=2"])
        .fails(0, "write --metadata a=1 --metadata b=2");
    assert_eq!(shell.run(&["stat", "s3://b/k", "--json"]).json()["metadata"]["a"], "1,b=2");
    shell.run(&["cp", "k", "s3://b/k", "--tag", "a=1&b=2"]).fails(0, "write --tag a=1 --tag b=2");
    let ran = shell.run(&[
        "cp",
        "k",
        "s3://b/k",
        "--header",
        "cache-control=public,max-age=60",
        "--metadata",
        "a=x,y",
    ]);
    assert_eq!((ran.status, &*ran.stderr), (0, ""));
}
