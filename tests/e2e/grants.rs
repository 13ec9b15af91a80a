//! Grants on a `Client` and on the command. `plugins/` has the table of every operation.

use std::sync::{Arc, Mutex};

use blob_path::Access::{self, Delete, List, Read, Write};
use blob_path::conformance::Subject;
use blob_path::{Cache, Client, ErrorKind, Grants, TreeOptions, WriteOptions};

use crate::support::{Shell, Store, kind_of, scratch, write_tree};

const DENIED: ErrorKind = ErrorKind::PermissionDenied;
const OVER: ErrorKind = ErrorKind::LimitExceeded;

async fn filled() -> Subject {
    let subject = Store::Memory.subject().await;
    subject.put(&["in", "in/a", "in/b/c", "in2/a"]).await;
    subject
}

fn on(subject: &Subject, access: &[Access], key: &str) -> Grants {
    Grants::default().allow(access, subject.path(key))
}

fn audited(grants: Grants) -> (Grants, Arc<Mutex<Vec<String>>>) {
    let log = Arc::<Mutex<Vec<_>>>::default();
    let heard = log.clone();
    (grants.audit(move |decision| heard.lock().unwrap().push(decision.to_string())), log)
}

#[tokio::test]
async fn a_prefix_covers_its_folder_and_without_a_slash_its_blob_too() {
    let subject = filled().await;
    for (prefix, covered) in [("in/", &["in/a", "in/b/c"][..]), ("in", &["in", "in/a", "in/b/c"])] {
        let client = subject.client.with_grants(on(&subject, &[Read], prefix));
        for key in ["in", "in/a", "in/b/c", "in2/a", "in2/absent"] {
            let read = client.read_text(&subject.path(key)).await.map_err(|error| error.kind());
            let expected = if covered.contains(&key) { Ok(key.into()) } else { Err(DENIED) };
            assert_eq!(read, expected, "{key} under {prefix}");
        }
    }
}

#[tokio::test]
async fn list_alone_shows_a_size_and_no_metadata() {
    let subject = Store::Memory.subject().await;
    let (path, options) = (subject.path("f"), WriteOptions::default().metadata("owner", "red"));
    subject.client.write_with(&path, "abc", options).await.unwrap();
    for (access, pairs) in [(List, 0), (Read, 1)] {
        let stat =
            subject.client.with_grants(on(&subject, &[access], "")).stat(&path).await.unwrap();
        assert_eq!((stat.size, stat.metadata.len()), (3, pairs));
    }
}

#[tokio::test]
async fn nested_grants_only_narrow() {
    let subject = filled().await;
    let (wide, narrow) = (on(&subject, Access::ALL, ""), on(&subject, &[Read], "in/b/"));
    for (outer, inner) in [(&wide, &narrow), (&narrow, &wide)] {
        let client = subject.client.with_grants(outer.clone()).with_grants(inner.clone());
        assert_eq!(client.read_text(&subject.path("in/b/c")).await.unwrap(), "in/b/c");
        assert_eq!(kind_of(client.read(&subject.path("in/a")).await), DENIED);
        assert_eq!(kind_of(client.delete(&subject.path("in/b/c")).await), DENIED);
    }
}

#[tokio::test]
async fn a_tree_goes_on_past_the_files_that_are_denied() {
    let subject = filled().await;
    let grants = on(&subject, &[List], "in/").allow(&[Delete], subject.path("in/b/"));
    let client = subject.client.with_grants(grants);
    let error = client.delete_tree(&subject.path("in/"), TreeOptions::default()).await.unwrap_err();
    let failures: Vec<_> = error.report().unwrap().failures.iter().map(|it| it.kind()).collect();
    assert_eq!(failures, [DENIED]);
    assert_eq!(subject.keys("in/").await, ["in/a"]);
}

#[tokio::test]
async fn the_cache_does_not_serve_what_the_grants_deny() {
    let cache = Cache::new(scratch()).trust_for(std::time::Duration::from_secs(3600));
    let builder = Store::Memory.add_to(Client::builder().cache(cache));
    let subject = Subject::new(builder, Store::Memory.folder().await);
    subject.put(&["f"]).await;
    subject.client.local_file(&subject.path("f")).await.unwrap();
    let client = subject.client.with_grants(on(&subject, &[List], ""));
    assert_eq!(kind_of(client.read(&subject.path("f")).await), DENIED);
    assert_eq!(kind_of(client.local_file(&subject.path("f")).await), DENIED);
}

#[tokio::test]
async fn a_quota_allows_exactly_its_amount_across_clones() {
    let subject = filled().await;
    let (all, path) = (on(&subject, Access::ALL, ""), subject.path("in/a"));
    for grants in [all.clone().max_bytes_read(8), all.clone().max_requests(2)] {
        let client = subject.client.with_grants(grants);
        client.read(&path).await.unwrap();
        client.clone().read(&path).await.unwrap();
        assert_eq!(kind_of(client.read_range(&path, ..1).await), OVER);
    }
    let client = subject.client.with_grants(all.max_bytes_written(7));
    client.copy(&path, &subject.path("copy")).await.unwrap();
    assert_eq!(kind_of(client.write_text(&path, "four").await), OVER);
    assert_eq!(subject.text("in/a").await, "in/a");
    client.write_text(&path, "two").await.unwrap();
}

#[tokio::test]
async fn what_an_outer_quota_refuses_costs_the_inner_one_nothing() {
    let subject = filled().await;
    let quota = |bytes| on(&subject, &[Write], "").max_bytes_written(bytes);
    let client = subject.client.with_grants(quota(3)).with_grants(quota(4));
    assert_eq!(kind_of(client.write_text(&subject.path("f"), "four").await), OVER);
    client.write_text(&subject.path("f"), "two").await.unwrap();
}

#[tokio::test]
async fn every_audit_hook_hears_the_joint_outcome_on_one_line() {
    let subject = filled().await;
    let (outer, outer_log) = audited(on(&subject, &[Read], "in/").max_requests(1));
    let (inner, inner_log) = audited(on(&subject, &[Read], ""));
    let client = subject.client.with_grants(outer).with_grants(inner);
    for key in ["in/a", "x\nallow", "in/a"] {
        let _ = client.read(&subject.path(key)).await;
    }
    let folder = &subject.folder;
    let expected = [
        format!("allow read {folder}in/a"),
        format!("deny read {folder}x\\nallow: no grant allows read"),
        format!("allow read {folder}in/a"),
        format!("deny quota {folder}in/a: over the quota of 1 requests"),
    ];
    assert_eq!(*outer_log.lock().unwrap(), expected);
    assert_eq!(*inner_log.lock().unwrap(), expected);
}

#[test]
fn with_allow_the_command_denies_all_else_but_its_own_files() {
    let shell = Shell::stand_in();
    write_tree(&shell.folder, [("clouds/s3/b/in/a", "a"), ("clouds/s3/b/in2/a", "secret")]);
    let run = |arguments: &[&str]| {
        shell.run(
            &[&["--allow", "read,list=s3://b/in", "--allow", "write=s3://b/out/"], arguments]
                .concat(),
        )
    };
    run(&["cp", "s3://b/in/a", "own"]).ok();
    run(&["cp", "own", "s3://b/out/a"]).ok();
    assert_eq!(shell.run(&["cat", "s3://b/out/a"]).ok(), "a");
    for denied in [
        ["cat", "s3://b/in2/a"],
        ["exists", "s3://b/in2/absent"],
        ["ls", "s3://b"],
        ["rm", "s3://b/in/a"],
    ] {
        run(&denied).fails(3, "no grant allows");
    }
    run(&["cp", "own", "s3://b/out/b", "--max-written=0"]).fails(3, "quota of 0 bytes written");
    assert_eq!(run(&["cat", "s3://b/in/a", "--audit"]).stderr, "audit: allow read s3://b/in/a\n");
}

#[test]
fn a_malformed_allow_is_wrong_usage() {
    let cases = [
        ("--allow=s3://b/", "OPS=PREFIX"),
        ("--allow=peek=s3://b/", "unknown operation \"peek\""),
        ("--allow=read=./folder", "./folder"),
        ("--max-read=1", "need --allow"),
    ];
    for (flag, saying) in cases {
        Shell::stand_in().run(&[flag, "ls", "s3://b"]).fails(2, saying);
    }
}
