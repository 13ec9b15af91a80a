//! Seeded properties over generated keys.

use blob_path::columns::{Column, Style};
use blob_path::{BlobPath, Kind};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::json;

use crate::support::*;

fn samples(pattern: &str, count: usize) -> Vec<String> {
    let pieces: Vec<_> = pattern.split('|').map(String::from).collect();
    let keys = prop::collection::vec(prop::sample::select(pieces), 0..7)
        .prop_map(|pieces| pieces.concat());
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| keys.new_tree(&mut runner).unwrap().current()).collect()
}

fn odd_paths() -> impl Iterator<Item = BlobPath> {
    let kinds: [(&str, &[&str]); 4] = [
        (Kind::S3, &["b", "us-east-1"]),
        (Kind::AZURE, &["a", "c"]),
        (Kind::GCS, &["b"]),
        (Kind::LOCAL, &[]),
    ];
    let keys = samples("a|b.c|/|/|//|.|..|%20|#|?|\\|\"| |ü|😀|\n|:|@|\0", 400);
    // A local path refuses some of these keys.
    keys.into_iter()
        .flat_map(move |key| kinds.map(|(kind, fields)| BlobPath::from_fields(kind, fields, &key)))
        .flatten()
}

#[test]
fn uris_and_records_round_trip() {
    let client = blob_path::Client::builder()
        .variables(|name| name.ends_with("REGION").then(|| "us-east-1".into()))
        .build()
        .unwrap();
    let mut count = 0;
    for path in odd_paths() {
        assert_eq!(client.parse(&path.to_string()).unwrap(), path);
        assert_eq!(BlobPath::deserialise(&path.serialise()).unwrap(), path);
        assert!(path.https_url().is_none_or(|url| client.parse(&url).unwrap() == path), "{path:?}");
        count += 1;
    }
    assert!(count > 1200);
}

#[test]
fn relative_to_and_join_round_trip() {
    for path in odd_paths() {
        for base in path.parents() {
            assert_eq!(
                base.join_relative(&path.relative_to(&base).unwrap()).unwrap(),
                path,
                "{base:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs Python"]
fn the_algebra_agrees_with_pathlib() {
    let script = r#"
import json, pathlib, sys
def attempt(change):
    try:
        return str(change())
    except ValueError:
        return None
rows = []
for p in map(getattr(pathlib, sys.argv[1]), json.loads(sys.argv[2])):
    edits = [attempt(lambda: p.with_suffix(".z")), attempt(lambda: p.with_name("n")), attempt(lambda: p.with_stem("s"))]
    rows.append([str(p), p.name, p.stem, p.suffix, "".join(s + "\0" for s in p.suffixes), str(p.parent), *edits])
print(json.dumps(rows))
"#;
    // Later releases of pathlib differ from 3.11 on names that end in a dot.
    let tidy = |texts: Vec<String>| {
        texts
            .into_iter()
            .filter(|text| !text.trim_end_matches(['/', '\\']).ends_with('.'))
            .collect::<Vec<_>>()
    };
    let plain = tidy(samples("a|bc|.|.x|/|/|ü", 400));
    let windows: Vec<_> = tidy(samples("a|.x|bc\\|d/", 100))
        .iter()
        .flat_map(|rest| {
            ["", "c:", "c:\\", "\\\\host\\share\\"].map(|start| start.to_owned() + rest)
        })
        .collect();
    for (class, style, texts) in
        [("PurePosixPath", Style::Posix, &plain), ("PureWindowsPath", Style::Windows, &windows)]
    {
        let theirs: Vec<serde_json::Value> = serde_json::from_str(&python(
            &Shell::bare(),
            script,
            &[class, &json!(texts).to_string()],
        ))
        .unwrap();
        for (text, theirs) in texts.iter().zip(theirs) {
            let row: Column = [text].into_iter().collect();
            let first = |column: Column| column.iter().next().map(String::from);
            let facts = ["uri", "name", "stem", "suffix", "suffixes", "parent"]
                .map(|name| row.get(name, style).ok().and_then(first));
            let edits = [("suffix", ".z"), ("name", "n"), ("stem", "s")].map(|(part, value)| {
                row.edit(part, &[value].into_iter().collect(), style).ok().and_then(first)
            });
            assert_eq!(json!([&facts[..], &edits].concat()), theirs, "{text}");

            // A key that pathlib would not change gives the same answers as a blob path.
            if style == Style::Posix && theirs[0] == *text && !text.starts_with('/') {
                let blob = BlobPath::gcs("b", text).unwrap();
                let parent = Some(blob.parent().key().to_owned())
                    .filter(|key| !key.is_empty())
                    .unwrap_or(".".into());
                let ours = json!([
                    blob.name(),
                    blob.stem(),
                    blob.suffix(),
                    parent,
                    blob.with_suffix(".z").unwrap().key()
                ]);
                assert_eq!(
                    ours,
                    json!([theirs[1], theirs[2], theirs[3], theirs[5], theirs[6]]),
                    "{text}"
                );
            }
        }
    }
}
