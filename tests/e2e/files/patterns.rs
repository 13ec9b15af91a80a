//! Patterns: what they match, what is refused, and what is never entered.

use blob_path::conformance::Subject;
use blob_path::{Client, ErrorKind, SyncOptions, TreeOptions};

use super::{NOTHING, bucket, names, with_files};
use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

#[test]
fn a_secret_is_excluded_however_a_shell_spells_it() {
    for command in ["sync", "cp -r", "mv -r"] {
        for (folder, source, pattern) in [
            ("site", ".", "./.env"),
            ("site", ".", "././.e*"),
            ("site", ".", "$PWD/.env"),
            ("alias", ".", "$PWD/.env"),
            (".", "site", "site/.env"),
            (".", "site/", "./site/.env"),
            (".", "alias", "$PWD/site/.env"),
            (".", "site", "s3://b/p/.env"),
            (".", "site", "$PWD/*/.env"),
            (".", "alias", "$PWD/s{ite,ub}/.e*"),
            (".", "site", "s3://b/*/.env"),
        ] {
            let shell =
                with_files(&["site/.env", "site/d/.env"]).set("BLOB_PATH_STAND_IN", "~/clouds");
            if command == "mv -r" && source == "alias" {
                continue;
            }
            let script = format!(
                "ln -s site alias; cd {folder}; blob-path {command} {source} s3://b/p --exclude \"{pattern}\""
            );
            let listed = shell.script(&format!("{script}; blob-path ls -r s3://b"));
            assert_eq!(listed.ok(), "s3://b/p/d/.env", "{script}");
        }
    }
}

#[test]
fn an_absolute_pattern_may_have_wildcards_above_the_source() {
    for command in ["sync w/site s3://b", "cp -r w/site s3://b", "mv -r w/site s3://b"] {
        for (flag, pattern, sent) in [
            ("--exclude", "**/.env", &["a", "d/a"][..]),
            ("--exclude", "w/**/d", &[".env", "a"]),
            ("--exclude", "*/site/**/a", &[".env", "d/.env"]),
            ("--exclude", "*/other/a", &[".env", "a", "d/.env", "d/a"]),
            ("--include", "*/*/a", &["a"]),
        ] {
            let shell = with_files(&["w/site/.env", "w/site/a", "w/site/d/.env", "w/site/d/a"]);
            shell.script(&format!("blob-path {command} {flag} \"$PWD/{pattern}\"")).ok();
            assert_eq!(bucket(&shell), sent, "{command} {flag} {pattern}");
        }
    }
    let shell = with_files(&["site/.env", "site/a"]);
    shell.script("blob-path sync site s3://b --exclude $PWD/site").fails(2, "the folder itself");
    shell.script("blob-path rm -r site --exclude \"$PWD/**/.env\"").ok();
    assert_eq!(names(&shell, "."), ["site/.env"]);
}

#[test]
fn a_sync_keeps_a_file_that_is_excluded_by_its_path_in_the_destination() {
    for pattern in ["dst/keep", "./dst/keep", "$PWD/dst/keep", "$PWD/d*/keep"] {
        let shell = with_files(&["site/a", "dst/keep", "dst/stale"]);
        shell.script(&format!("blob-path sync site dst --delete --exclude \"{pattern}\"")).ok();
        assert_eq!(names(&shell, "dst"), ["a", "keep"], "{pattern}");
    }
}

#[test]
fn a_sync_deletes_nothing_where_a_file_meets_a_folder_that_must_stay() {
    let shell = with_files(&["a/x", "b/x/1", "b/x/keep.log"]);
    for dry_run in ["--dry-run", ""] {
        let ran = shell.script(&format!("blob-path sync a b --delete --exclude '*.log' {dry_run}"));
        ran.fails(3, "holds something that the sync leaves alone");
    }
    assert_eq!(names(&shell, "b"), ["x/1", "x/keep.log"]);
}

#[test]
fn a_pattern_that_begins_with_the_sources_name_means_a_folder_of_that_name_if_there_is_one() {
    let shell = with_files(&["app/app/cache", "app/cache"]);
    shell.run(&["sync", "app", "s3://b", "--exclude", "app/cache"]).ok();
    assert_eq!(bucket(&shell), ["cache"]);
}

#[test]
fn a_pattern_that_can_never_match_is_refused_with_the_spelling_that_works() {
    let shell = with_files(&["d/a.txt"]);
    for (arguments, hint) in [
        ("--exclude '*' --include '*.txt'", "write --include '*.txt' without"),
        ("--exclude '/*' --include '*.txt'", "without that --exclude"),
        ("--exclude 'logs/*' --include logs/keep", "without that --exclude"),
        ("--exclude '*.log' --include 'keep-?.log'", "without that --exclude"),
        ("--exclude a//b", "write 'a/b'"),
        ("--include ../d/a.txt", "write it relative to"),
        ("--exclude '~/d/a.txt'", "~ is not expanded"),
        ("--exclude gs://other/a", "write it relative to"),
        ("--exclude '[z-a]'", "[a-z]"),
        ("--exclude ./", "write *"),
    ] {
        for command in ["sync d s3://b", "cp -r d s3://b", "mv -r d s3://b", "rm -r d"] {
            shell.script(&format!("blob-path {command} {arguments}")).fails(2, hint);
        }
    }
    shell.script("blob-path rm -r d --glob '*/'").fails(2, "write */**");
    shell.script("blob-path ls d --glob \"$PWD/d/*.txt\"").fails(2, "write '*.txt'");
    assert_eq!(names(&shell, "."), ["d/a.txt"]);
    shell.script("blob-path sync d s3://b --include '*.txt' --exclude '[!a]*'").ok();
    assert_eq!(bucket(&shell), ["a.txt"]);
}

// SeaweedFS folds odd keys, and so finds `a` as `/a`.
on_stores!(a_glob_with_a_dot_part_is_refused: Memory, Local, StandIn; Moto, Azurite, FakeGcs);
async fn a_glob_with_a_dot_part_is_refused(store: Store) {
    let s = store.subject().await;
    s.put(&["a", "d/b"]).await;
    for (glob, right) in [("./*", "'*'"), ("**/./*", "'**/*'"), ("/a", "'a'"), ("d//b", "'d/b'")] {
        let error = s.client.glob(&s.folder, glob).entries().await.unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.hint().unwrap().contains(right),
            "{error}"
        );
        let deleted = s.client.delete_tree(&s.folder, TreeOptions::default().glob(glob)).await;
        assert_eq!(kind_of(deleted), ErrorKind::InvalidInput);
    }
}

#[tokio::test]
async fn odd_keys_that_a_bucket_holds_are_still_matched_exactly() {
    let (s, folder) = (Store::Memory.subject().await, scratch());
    s.put(&["./x", "a//b", "x"]).await;
    assert_eq!(s.listed("", blob_path::ListOptions::default().glob("./*")).await, ["./x"]);
    let options = SyncOptions::default().exclude("a//b").exclude("[.]");
    s.client.sync(&s.folder, &folder, options).await.unwrap();
    assert_eq!(read_tree(&folder).into_keys().collect::<Vec<_>>(), ["x"]);
}

#[test]
fn an_excluded_folder_is_not_entered_on_either_side() {
    let shell = with_files(&[
        "src/a",
        "src/lost+found/x",
        "dst/stale",
        "dst/lost+found/y",
        "dst/old/lost+found/z",
        "dst/old/gone",
    ]);
    let script = "
        mkdir -p dst/hollow/lost+found; chmod 0 {src,dst,dst/old}/lost+found; trap 'chmod 700 {src,dst,dst/old}/lost+found' EXIT
        ! ls src/lost+found
        blob-path sync src dst --delete --exclude lost+found
        blob-path sync src only --include /a
        blob-path cp -r src copied --glob '**/*' --exclude lost+found/
        blob-path mv -r src moved --exclude /lost+found
        blob-path rm -r src --exclude 'lost*'";
    shell.unprivileged(script).ok();
    let expected = [
        "copied/a",
        "dst/a",
        "dst/lost+found/y",
        "dst/old/lost+found/z",
        "moved/a",
        "only/a",
        "src/lost+found/x",
    ];
    assert_eq!(names(&shell, "."), expected);
    assert!(shell.folder.join("dst/hollow/lost+found").is_dir());
}

on_stores!(a_listing_jumps_over_a_large_excluded_folder: ; SeaweedFs, FakeGcs);
async fn a_listing_jumps_over_a_large_excluded_folder(store: Store) {
    let (proxy, folder) = (Proxy::to(&store.endpoint()), scratch());
    let builder = store.add_at(Client::builder().split_listings(true), &proxy.url);
    let s = Subject::new(builder, store.folder().await);
    let kept = ["a", "modules.txt", "modules0", "z/f"];
    let all = (0..4100).map(|n| format!("modules/{}/{n}", n % 7)).chain(kept.map(String::from));
    write_tree(&folder.join("up"), all.map(|name| (name, "")));
    s.client.copy_tree(folder.join("up"), &s.folder, TreeOptions::default()).await.unwrap();
    proxy.take();
    s.client
        .sync(&s.folder, folder.join("down"), SyncOptions::default().exclude("modules"))
        .await
        .unwrap();
    assert_eq!(proxy.take().iter().filter(|request| request.is_listing()).count(), 3);
    assert_eq!(read_tree(&folder.join("down")).into_keys().collect::<Vec<_>>(), kept);
}

#[tokio::test]
async fn a_store_that_ignores_or_refuses_a_start_key_is_listed_in_full() {
    for refuses in [false, true] {
        let server = proxy::Proxy::scripted(move |request| {
            let (key, next) = match request.query("continuation-token").as_deref() {
                _ if refuses && request.query("start-after").is_some() => {
                    return Answer::error(501, "NotImplemented");
                }
                None => ("skip/a", "<NextContinuationToken>1</NextContinuationToken>"),
                Some("1") => ("skip/b", "<NextContinuationToken>2</NextContinuationToken>"),
                Some(_) => ("z", "<IsTruncated>false</IsTruncated>"),
            };
            let page = format!(
                "<ListBucketResult>{next}<Contents><Key>{key}</Key><Size>1</Size></Contents></ListBucketResult>"
            );
            Answer::reply(200, &[], page)
        });
        let client = Store::Moto.add_at(blob_path::Client::builder(), &server.url).build().unwrap();
        let options = TreeOptions::default().exclude("skip").dry_run(true);
        assert_eq!(client.delete_tree(Store::Moto.root(), options).await.unwrap().deleted, 1);
    }
}

on_stores!(copies_moves_and_deletes_take_patterns: Memory, Local, StandIn; SeaweedFs, Azurite);
async fn copies_moves_and_deletes_take_patterns(store: Store) {
    let s = store.subject().await;
    s.put(&["d/a.csv", "d/b.txt", "d/e/c.csv", "d/.git/x.csv"]).await;
    s.client.make_dir(&s.path("d/e")).await.unwrap();
    let options = || TreeOptions::default().include("*.csv").include("e").exclude(".git");
    s.client.copy_tree(s.path("d"), s.path("copied"), options()).await.unwrap();
    s.client.move_tree(s.path("d"), s.path("moved"), options()).await.unwrap();
    assert!(!s.client.exists(&s.path("d/e")).await.unwrap());
    s.client.delete_tree(s.path("copied"), TreeOptions::default().exclude("/a.csv")).await.unwrap();
    assert!(!s.client.exists(&s.path("copied/e")).await.unwrap());
    assert_eq!(
        s.keys("").await,
        ["copied/a.csv", "d/.git/x.csv", "d/b.txt", "moved/a.csv", "moved/e/c.csv"]
    );
}

#[test]
fn a_source_that_a_shell_expanded_is_excluded_by_its_own_name() {
    let shell = with_files(&["w/keep/f", "w/a.log", "w/a.txt", "w/d/b.txt", "w/d/kept"])
        .set("BLOB_PATH_STAND_IN", "~/clouds");
    let copied =
        shell.script("blob-path cp w/a.* s3://b/ --exclude 'w/*.log'; blob-path ls -r s3://b");
    assert_eq!(copied.ok(), "s3://b/a.txt");
    shell.script("blob-path rm w/d --exclude kept").fails(3, "is a folder");
    shell
        .script("cd w; blob-path rm -r * --exclude 'kee*' --exclude '*.log' --exclude d/kept")
        .ok();
    shell.script("cd w; blob-path rm -r keep --exclude keep").fails(0, "1 file skipped");
    assert_eq!(names(&shell, "w"), ["a.log", "d/kept", "keep/f"]);
    shell.run(&["rm", "-r", "w", "--exclude", "none"]).ok();
    assert_eq!(names(&shell, "."), NOTHING);
}
