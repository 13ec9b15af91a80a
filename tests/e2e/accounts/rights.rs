//! Each row of the manual's table of rights, against a server that refuses all else.

use crate::support::proxy::{Answer, Request};
use crate::support::*;

const MANUAL: &str = include_str!("../../../docs/rights.md");

fn s3_rights(request: &Request) -> Vec<&'static str> {
    let has = |name| request.query(name).is_some();
    let depth =
        request.target.split('?').next().unwrap().trim_end_matches('/').matches('/').count();
    vec![match &*request.method {
        "PUT" if request.header("x-amz-copy-source").is_some() => {
            return vec!["GetObject", "PutObject"];
        }
        "GET" if depth == 0 => "ListAllMyBuckets",
        "GET" if has("lifecycle") => "GetLifecycleConfiguration",
        _ if has("lifecycle") => "PutLifecycleConfiguration",
        "GET" if has("tagging") => "GetObjectTagging",
        _ if has("tagging") => "PutObjectTagging",
        _ if has("acl") => "GetObjectAcl",
        "GET" if has("uploads") => "ListBucketMultipartUploads",
        _ if has("versions") => "ListBucketVersions",
        "DELETE" if has("uploadId") => "AbortMultipartUpload",
        _ if request.method == "DELETE" || has("delete") => "DeleteObject",
        "PUT" if depth == 1 => "CreateBucket",
        "PUT" | "POST" => "PutObject",
        _ if depth == 1 => "ListBucket",
        _ => "GetObject",
    }]
}

fn azure_rights(request: &Request) -> Vec<&'static str> {
    vec![match (&*request.method, request.query("comp").as_deref()) {
        (_, Some("tags")) => "tags",
        (_, Some("list")) => "list",
        ("PUT", _) if request.query("restype").is_some() => "create",
        ("PUT", _) => "write",
        ("DELETE", _) => "delete",
        _ => "read",
    }]
}

fn gcs_rights(request: &Request) -> Vec<&'static str> {
    let path = request.target.split('?').next().unwrap();
    vec![match &*request.method {
        "GET" if path.ends_with("/v1/b") => "buckets.list",
        _ if path.ends_with("/v1/b") => "buckets.create",
        _ if path.contains("/rewriteTo/") => return vec!["get", "create"],
        _ if path.starts_with("/upload/") => "create",
        _ if path.ends_with("/acl") => "getIamPolicy",
        "DELETE" => "delete",
        "PATCH" => "update",
        _ if path.ends_with("/o") => "list",
        _ => "get",
    }]
}

on_stores!(each_command_works_with_the_rights_of_its_row: ; Moto, Azurite, FakeGcs);
async fn each_command_works_with_the_rights_of_its_row(store: Store) {
    let (column, needs): (_, fn(&Request) -> Vec<&'static str>) = match store {
        Store::Moto => (2, s3_rights),
        Store::Azurite => (3, azure_rights),
        _ => (4, gcs_rights),
    };
    let rows = MANUAL
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(|line| Vec::from_iter(line.split('|').map(str::trim)));
    let rows = Vec::from_iter(rows.filter(|row| row[column] != "unsupported"));
    assert!(rows.len() >= 20);
    for row in rows {
        let (s, proxy) = store.proxied().await;
        s.put(&["file", "dir/a", "dir/sub/b"]).await;
        let shell = Shell::bare().with_at(store, &proxy.url);
        write_tree(
            &shell.folder,
            [
                ("local/a", vec![1]),
                ("local/large", noise(if row[1].contains("large") { 9 << 20 } else { 1 }, 1)),
            ],
        );
        let held = Vec::from_iter(row[column].split(", "));
        proxy.script(move |request| {
            match needs(request).iter().all(|right| held.contains(right)) {
                true => Answer::Pass,
                false => Answer::error(403, "AccessDenied"),
            }
        });
        let root = store.root().to_string();
        let command =
            row[1].trim_matches('`').replace("NEW", &root.replace(store.bucket(), &unique()));
        let command = command.replace("ACCOUNT", &root[..5]).replace("B/", &s.folder.to_string());
        let ran = shell.run(&Vec::from_iter(command.split(' ')));
        assert_eq!(ran.status, 0, "{}: {}", row[1], ran.stderr);
    }
}
