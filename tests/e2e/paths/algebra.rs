//! Worked examples of looking at, changing and comparing paths.

use std::collections::HashSet;

use blob_path::{BlobPath, ErrorKind, Location, RelativePath};

use crate::support::*;

#[test]
fn a_path_tells_its_parts() {
    let file = BlobPath::s3("bkt", "eu-west-1", "in/2024/a.tar.gz").unwrap();
    assert_eq!(
        [file.bucket(), file.region(), file.account()],
        [Some("bkt".into()), Some("eu-west-1".into()), None]
    );
    assert_eq!(file.parts(), ["in", "2024", "a.tar.gz"]);
    assert_eq!([file.name(), file.stem(), file.suffix()], ["a.tar.gz", "a.tar", ".gz"]);
    assert_eq!([file.folder_name(), file.folder_path()], ["2024", "/in/2024/"]);
    assert_eq!(file.attribute("abspath").unwrap(), "/in/2024/a.tar.gz");
    assert_eq!(file.parents().iter().map(BlobPath::key).collect::<Vec<_>>(), ["in/2024", "in", ""]);
    let azure = BlobPath::azure("acme", "$web", "i.html").unwrap();
    assert_eq!([azure.account().unwrap(), azure.container().unwrap()], ["acme", "$web"]);
    assert!(
        file.is_globally_unique()
            && azure.is_globally_unique()
            && !path("local://a").is_globally_unique()
    );
}

#[test]
fn spelling_tells_files_from_folders_and_roots() {
    let sorts = |text| [path(text).is_file(), path(text).is_dir(), path(text).is_root()];
    assert_eq!(
        [sorts("gs://b/f"), sorts("gs://b/d/"), sorts("gs://b")],
        [[true, false, false], [false, true, false], [false, true, true]]
    );
    assert_eq!(path("gs://b/d").to_dir().to_dir(), path("gs://b/d/"));
    assert_eq!(path("gs://b/d/").to_file(), path("gs://b/d"));
    assert_eq!(
        [path("gs://b/d/e/").parent(), path("gs://b").parent(), path("gs://b/d/f").root()],
        ["gs://b/d", "gs://b/", "gs://b/"].map(path)
    );
}

#[test]
fn arns_and_urls_follow_the_regions_partition() {
    let cases = [
        ("eu-west-1", "aws", "amazonaws.com", "console.aws.amazon.com"),
        ("us-gov-west-1", "aws-us-gov", "amazonaws.com", "console.amazonaws-us-gov.com"),
        ("cn-north-1", "aws-cn", "amazonaws.com.cn", "console.amazonaws.cn"),
    ];
    for (region, partition, domain, console) in cases {
        let file = BlobPath::s3("bkt", region, "d/a b+.txt").unwrap();
        assert_eq!(file.arn().unwrap(), format!("arn:{partition}:s3:::bkt/d/a b+.txt"));
        assert_eq!(
            file.https_url().unwrap(),
            format!("https://bkt.s3.{region}.{domain}/d/a%20b%2B.txt")
        );
        assert_eq!(
            file.console_url().unwrap(),
            format!("https://{console}/s3/object/bkt?prefix=d/a%20b%2B.txt&region={region}")
        );
        assert_eq!(
            [path(&file.https_url().unwrap()), path(&file.console_url().unwrap())],
            [file.clone(), file]
        );
    }
}

#[test]
fn one_part_changes_and_the_rest_stays() {
    let photo = path("s3://bkt/a/b/c.jpg");
    let changes = [
        (photo.with_bucket("other"), "s3://other/a/b/c.jpg"),
        (photo.with_key("x/y.png"), "s3://bkt/x/y.png"),
        (photo.with_suffix(".png"), "s3://bkt/a/b/c.png"),
        (photo.with_suffix(""), "s3://bkt/a/b/c"),
        (photo.with_stem("d"), "s3://bkt/a/b/d.jpg"),
        (photo.with_name("d.png"), "s3://bkt/a/b/d.png"),
        (photo.with_name("d/"), "s3://bkt/a/b/d/"),
        (photo.with_folder_name("d"), "s3://bkt/a/d/c.jpg"),
        (photo.with_folder_name("d/"), "s3://bkt/a/d/c.jpg"),
        (photo.with_folder_path("x/y/"), "s3://bkt/x/y/c.jpg"),
        (photo.with_folder_path("/"), "s3://bkt/c.jpg"),
    ];
    for (changed, expected) in changes {
        assert_eq!(changed.unwrap().to_string(), expected);
    }
    for refused in [
        photo.with_suffix("png"),
        photo.with_name("x/y"),
        photo.root().with_name("x"),
        photo.with_bucket("a/b"),
    ] {
        assert_eq!(kind_of(refused), ErrorKind::InvalidPath);
    }
}

#[test]
fn joining_forgives_only_the_seam() -> blob_path::Result<()> {
    let root = path("s3://bkt");
    assert_eq!(((&root / "/d/")? / "/f")?.key(), "d/f");
    assert_eq!(root.join("a//b/../c/")?.key(), "a//b/../c/");
    assert_eq!(kind_of(path("local://d").join("../../x")), ErrorKind::InvalidPath);
    Ok(())
}

#[test]
fn a_relative_path_carries_a_key_to_another_folder() -> blob_path::Result<()> {
    let relative = path("s3://bkt/a/b/c").relative_to(&BlobPath::s3("bkt", "ap-south-1", "a")?)?;
    assert_eq!(relative.parts(), ["b", "c"]);
    assert_eq!((&path("gs://other/x/") / &relative)?, path("gs://other/x/b/c"));
    assert_eq!(path("s3://bkt/a").relative_to(&path("s3://bkt/a/"))?, RelativePath::default());
    assert_eq!(path("s3://bkt/a").join_relative(&RelativePath::default())?, path("s3://bkt/a"));
    for outside in ["s3://bkt/a/b", "s3://other/", "gs://bkt/"] {
        assert_eq!(kind_of(path("s3://bkt/a").relative_to(&path(outside))), ErrorKind::InvalidPath);
    }
    Ok(())
}

#[test]
fn paths_compare_and_hash_with_their_region() {
    let sorted = ["s3://b1/a/", "s3://b1/a/1.txt", "s3://b1/a/2.txt", "s3://b2"].map(path);
    assert!(sorted.is_sorted());
    let elsewhere = sorted[0].with_field("region", "ap-south-2").unwrap();
    assert_eq!(HashSet::from([sorted[0].clone(), path("s3://b1/a/"), elsewhere]).len(), 2);
}

#[test]
fn a_path_crosses_threads() {
    let shared = path("s3://b/d/f");
    let parents: Vec<_> = std::thread::scope(|threads| {
        [0; 4].map(|_| threads.spawn(|| shared.parent())).map(|it| it.join().unwrap()).into()
    });
    assert_eq!(parents, vec![path("s3://b/d"); 4]);
}

#[test]
fn only_text_without_a_scheme_is_an_os_path() {
    for (text, expected) in
        [("./f", "./f"), ("a:b", "a:b"), ("{a}.txt", "{a}.txt"), ("file:///tmp/a%20b", "/tmp/a b")]
    {
        assert_eq!(text.parse::<Location>().unwrap(), Location::Os(expected.into()));
    }
    for text in ["ftp://host/f", "s3:/b/k", " s3://b/k", "{'kind': 1}", "file://host/f"] {
        assert_eq!(kind_of(text.parse::<Location>()), ErrorKind::InvalidPath, "{text}");
    }
}
