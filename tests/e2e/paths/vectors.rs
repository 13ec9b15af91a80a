//! The vectors that every language runs.

use blob_path::{BlobPath, Client};
use serde_json::{Value, json};

use crate::support::*;

fn rows(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(repository().join("tests/vectors").join(name)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn every_answer_of_the_python_package_is_ours() {
    let rows = rows("python-blob-path.jsonl");
    assert_eq!(rows.len(), 58);
    for row in rows {
        let path = BlobPath::deserialise(&row["record"].to_string()).unwrap();
        let ours = json!({
            "record": path, "key": path.key(), "parent": path.parent(), "joined_with_x.txt": path.join("x.txt").unwrap(),
            "name": path.name(), "stem": path.stem(), "suffix": path.suffix(), "suffixes": path.suffixes(),
        });
        assert_eq!(ours, row);
    }
}

#[test]
fn every_shared_vector_holds() {
    let region = |name: &str| name.ends_with("S3_REGION").then(|| "us-east-1".to_owned());
    let client = Client::builder().variables(region).build().unwrap();
    for row in rows("paths.jsonl") {
        let ours = match client.parse(row["text"].as_str().unwrap()) {
            Err(error) => json!({ "text": row["text"], "error": error.kind().as_str() }),
            Ok(path) => json!({
                "text": row["text"], "uri": path.to_string(), "record": path, "name": path.name(),
                "stem": path.stem(), "suffix": path.suffix(), "parent": path.parent().to_string(),
            }),
        };
        assert_eq!(ours, row);
    }
}
