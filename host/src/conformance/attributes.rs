//! Content headers, metadata and tags: kept where they are offered, and refused where not.

use super::{LARGE, Subject, kind_of, noise};
use crate::error::ErrorKind;
use crate::options::{CopyOptions, WriteOptions};
use crate::values::{Capabilities, Pairs};

fn pairs(pairs: &[(&str, &str)]) -> Pairs {
    pairs.iter().map(|(name, value)| ((*name).into(), (*value).into())).collect()
}

pub async fn headers_and_metadata_survive_a_write_a_copy_and_an_edit(s: &Subject) {
    let note = " naïve: a\r\nb ";
    let options = WriteOptions::default().header("Content-Language", "de").metadata("note", note);
    if !s.can(Capabilities::METADATA) {
        return assert_eq!(
            kind_of(s.client.write_with(&s.path("a"), "x", options).await),
            ErrorKind::Unsupported
        );
    }
    for size in [1, LARGE] {
        s.client.write_with(&s.path("a.json"), noise(size), options.clone()).await.unwrap();
        s.client.copy(s.path("a.json"), s.path("copy.txt")).await.unwrap();
        let stat = s.client.stat(&s.path("copy.txt")).await.unwrap();
        assert_eq!(stat.content_type(), Some("application/json"));
        assert_eq!(
            (&*stat.headers["content-language"], stat.metadata),
            ("de", pairs(&[("note", note)]))
        );
    }
    let overrides = CopyOptions::default().content_type("text/x-mine").metadata("more", "1");
    s.client.copy_with(s.path("a.json"), s.path("other"), overrides).await.unwrap();
    s.client.edit(&s.path("other")).await.unwrap().commit().await.unwrap();
    let stat = s.client.stat(&s.path("other")).await.unwrap();
    assert_eq!(stat.content_type(), Some("text/x-mine"));
    assert_eq!(stat.metadata, pairs(&[("more", "1"), ("note", note)]));
    s.put(&["other"]).await;
    assert_eq!(s.client.stat(&s.path("other")).await.unwrap().metadata, Pairs::new());
}

pub async fn tags_are_written_merged_replaced_and_copied(s: &Subject) {
    let (path, options) =
        (s.path("k"), WriteOptions::default().tag("name", "a b+c=d").tag("age", "18"));
    if !s.can(Capabilities::TAGS) {
        assert_eq!(kind_of(s.client.write_with(&path, "x", options).await), ErrorKind::Unsupported);
        return assert_eq!(kind_of(s.client.tags(&path, None).await), ErrorKind::Unsupported);
    }
    s.client.write_with(&path, "x", options).await.unwrap();
    s.client.update_tags(&path, None, [("age", "24"), ("more", "1")]).await.unwrap();
    let merged = pairs(&[("age", "24"), ("more", "1"), ("name", "a b+c=d")]);
    assert_eq!(s.client.tags(&path, None).await.unwrap(), merged);
    s.client.copy(&path, s.path("copy")).await.unwrap();
    assert_eq!(s.client.tags(&s.path("copy"), None).await.unwrap(), merged);
    for replacement in [pairs(&[("only", "1")]), Pairs::new()] {
        s.client.set_tags(&path, None, replacement.clone()).await.unwrap();
        assert_eq!(s.client.tags(&path, None).await.unwrap(), replacement);
    }
    assert_eq!(kind_of(s.client.tags(&s.path("missing"), None).await), ErrorKind::DoesNotExist);
}

pub async fn a_gzip_encoded_blob_is_read_as_it_is_stored(s: &Subject) {
    // The gzip of nothing.
    let packed = [&[0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 3][..], &[0; 9]].concat();
    let options = WriteOptions::default().header("content-encoding", "gzip");
    let written = s.client.write_with(&s.path("k"), packed.clone(), options).await;
    if s.can(Capabilities::METADATA) {
        assert_eq!(s.client.read(&s.path("k")).await.unwrap(), packed);
    } else {
        assert_eq!(kind_of(written), ErrorKind::Unsupported);
    }
}
