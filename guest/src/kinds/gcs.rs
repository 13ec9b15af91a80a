//! `gs://bucket/key`, and Cloud Storage's object URLs.

use super::{Definition, Kind, field};
use crate::uri::{self, ParsedUri, Url};
use crate::{Path, Result};

pub fn kind() -> Kind {
    let definition = Definition {
        name: "blob-path-gcs".into(),
        scheme: "gs".into(),
        fields: vec![field("bucket", "GEN_GCS_BUCKET")],
        key_field: "object_key".into(),
        authority: "{bucket}".into(),
        globally_unique: true,
        rooted: false,
    };
    Kind { parse_url, attribute, ..Kind::new(definition) }
}

fn parse_url(url: &Url) -> Option<Result<ParsedUri>> {
    // It is no alias, so that a kind that a program has registered for `gcs://` keeps it.
    if url.scheme.eq_ignore_ascii_case("gcs") {
        let (bucket, key) = uri::split_first(url.after_slashes()?);
        return (!bucket.contains(':')).then(|| Ok(ParsedUri::new(&[Some(bucket)], key)));
    }
    let host = url.web_host()?;
    let (bucket, key) = match host.as_str() {
        "storage.googleapis.com" | "storage.cloud.google.com" => uri::split_first(url.web_path()),
        _ => (host.strip_suffix(".storage.googleapis.com")?, url.web_path()),
    };
    Some(url.object_key(key, "generation").map(|key| ParsedUri::new(&[Some(bucket)], key)))
}

fn attribute(path: &Path, name: &str) -> Option<String> {
    let bucket = path.fields.first()?;
    (name == "https_url")
        .then(|| format!("https://storage.googleapis.com/{bucket}/{}", uri::encode(&path.key)))
}
