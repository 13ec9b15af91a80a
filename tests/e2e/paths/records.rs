//! Records as people save, paste and mistype them.

use blob_path::{BlobPath, ErrorKind};

use crate::support::*;

const RECORD: &str =
    r#"{"kind":"blob-path-gcs","payload":{"bucket":"b","object_key":["d","ü.txt"]}}"#;

#[test]
fn every_way_of_saving_a_record_gives_the_same_path() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let reordered = r#"{"x":[1,{}],"payload":{"object_key":["d","\u00fc.txt"],"y":null,"bucket":"b"},"kind":"blob-path-gcs"}"#;
    let pretty =
        serde_json::to_string_pretty(&path("gs://b/d/ü.txt")).unwrap().replace('\n', "\r\n");
    let marked = format!("\u{feff}{RECORD}\r\n");
    let saved = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(RECORD, u16::to_le_bytes),
        reordered.into(),
        pretty.into(),
    ];
    for data in saved {
        assert_eq!(BlobPath::deserialise_all(&data).unwrap(), [path("gs://b/d/ü.txt")]);
    }
    for many in
        [format!("\n{RECORD}\r\n\r\n{RECORD}\n"), format!("[{RECORD}, {RECORD}]"), marked.repeat(2)]
    {
        assert_eq!(
            BlobPath::deserialise_all(many.as_bytes()).unwrap(),
            vec![path("gs://b/d/ü.txt"); 2]
        );
    }
}

#[test]
fn a_wrong_record_is_refused_by_its_cause() {
    let cases = [
        (
            RECORD.replace("gcs", "ftp"),
            "blob-path-aws, blob-path-azure, blob-path-local-relative, blob-path-gcs",
        ),
        (RECORD.replace("blob-path-gcs", "file"), "unknown kind"),
        (RECORD.replace("bucket", "buckt"), r#"lacks the field "bucket""#),
        (RECORD.replace(r#""b""#, "7"), r#""bucket" must be a string, not a number"#),
        (RECORD.replace(r#"["d","ü.txt"]"#, r#""d/f""#), r#""object_key" must be a list"#),
        (RECORD.replace(r#""d""#, "null"), r#"each part of "object_key""#),
        (RECORD.replace(r#""bucket""#, r#""bucket":"a","bucket""#), "twice"),
        (RECORD.replace('"', "'"), "json.dumps"),
        (RECORD.replace('"', ""), "single quotes"),
        (RECORD[..40].into(), "not valid JSON"),
        (
            r#"{"kind":"blob-path-local-relative","payload":{"relpath_parts":["/","etc"]}}"#.into(),
            "leave its root",
        ),
        (
            r#"{"kind":"blob-path-local-relative","payload":{"relpath_parts":["a/../.."]}}"#.into(),
            "leave its root",
        ),
    ];
    for (record, cause) in cases {
        let error = BlobPath::deserialise(&record).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidPath && error.to_string().contains(cause),
            "{record}: {error}"
        );
    }
    assert!(
        BlobPath::deserialise_all(b"{\"a\": \"\xfc\"}").unwrap_err().to_string().contains("UTF-8")
    );
}

#[test]
fn a_field_cannot_redirect_a_request() {
    for hostile in ["evil.example/x", "a@b", "a:1", "a#", "a?", "", "..", "a b", "ü", "a\n"] {
        for made in [
            BlobPath::s3(hostile, "r", "k"),
            BlobPath::s3("b", hostile, "k"),
            BlobPath::azure(hostile, "c", "k"),
            BlobPath::azure("a", hostile, "k"),
        ] {
            assert_eq!(kind_of(made), ErrorKind::InvalidPath, "{hostile:?}");
        }
    }
    assert!(
        BlobPath::s3("b", "evil.example", "k").is_err()
            && BlobPath::azure("evil.example", "c", "k").is_err()
    );
    assert!(BlobPath::s3("Old_Bucket.v2", "us-east-1", "k").is_ok());
}

#[test]
fn a_secret_in_a_url_is_neither_kept_nor_quoted() {
    assert_eq!(
        path("https://acme.blob.core.windows.net/c/k?sig=SECRET").to_string(),
        "az://c@acme.blob.core.windows.net/k"
    );
    for text in [
        "s3://AKIA:SEC/RET@b/k",
        "https://unknown.example/k?sig=SECRET",
        "https://u:SECRET@b.s3.amazonaws.com/k",
        "az://c?sig=SECRET",
    ] {
        let error = text.parse::<BlobPath>().unwrap_err().to_string();
        assert!(!error.contains("SEC") && !error.contains("RET"), "{error}");
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    let deep = RECORD.replace(r#""bucket""#, &format!(r#""x":{},"bucket""#, "[".repeat(100_000)));
    assert!(BlobPath::deserialise(&deep).unwrap_err().to_string().contains("recursion limit"));
    assert_eq!(
        kind_of(BlobPath::deserialise(&(" ".repeat(2 << 20) + RECORD))),
        ErrorKind::LimitExceeded
    );
    let error = BlobPath::gcs("b", &"k".repeat(20_000)).unwrap_err();
    assert!(error.kind() == ErrorKind::LimitExceeded && error.to_string().len() < 2000);
}
