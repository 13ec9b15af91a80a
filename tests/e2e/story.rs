//! The main job, from end to end.

use std::time::Duration;

use blob_path::{Client, Method};

use crate::support::*;

#[tokio::test]
#[ignore = "needs SeaweedFS and Azurite"]
async fn a_blob_travels_by_its_record_between_processes_and_clouds() {
    let s = Store::SeaweedFs.subject().await;
    let hello = s.path("hello_world.txt");
    s.client.write_text(&hello, "hello world").await.unwrap();
    let record = serde_json::to_string(&hello).unwrap();

    let other = Shell::bare().with(Store::SeaweedFs).with(Store::Azurite);
    let azure = Store::Azurite.folder().await.join("hello.txt").unwrap().to_string();
    assert_eq!(other.pipe(record.as_bytes(), &["deserialise", "-"]).ok(), hello.to_string());
    for copy in ["local://copies/hello.txt", &azure] {
        other.run(&["cp", &record, copy]).ok();
    }
    for path in [&record, "local://copies/hello.txt", &azure] {
        assert_eq!(other.run(&["cat", path]).ok(), "hello world");
    }
    let url = other.run(&["presign", &record, "--expires", "60"]).ok();
    assert_eq!(http().get(url).send().await.unwrap().text().await.unwrap(), "hello world");
    other.run(&["rm", &record]).ok();
    assert!(!s.client.exists(&hello).await.unwrap());
}

#[test]
fn the_tour_runs_with_no_account() {
    let told = Ran::from(Shell::bare().program(example("tour")).output().unwrap()).ok();
    assert_eq!(told.matches(": hello world").count(), 4, "{told}");
    assert!(told.ends_with("deleted: true\nexists: false"), "{told}");
}

#[tokio::test]
#[ignore = "needs SeaweedFS and Python's blob-path"]
async fn records_cross_to_and_from_the_python_package() {
    let s = Store::SeaweedFs.subject().await;
    s.client.write_text(&s.path("ü dir/ours.txt"), "from rust").await.unwrap();
    let script = r#"
import json, sys
from blob_path.backends.s3 import S3BlobPath
ours = S3BlobPath.deserialise(json.loads(sys.argv[1]))
theirs = ours.parent / "theirs.txt"
with ours.open("r") as source, theirs.open("w") as copy:
    copy.write(source.read() + ", from python")
print(json.dumps(theirs.serialise()))
"#;
    let record = python(
        &Shell::bare().with(Store::SeaweedFs).set("IMPLICIT_BLOB_PATH_TMPDIR", "."),
        script,
        &[&s.path("ü dir/ours.txt").serialise()],
    );
    let theirs = serde_json::from_str(&record).unwrap();
    assert_eq!(s.client.read_text(&theirs).await.unwrap(), "from rust, from python");
}

on_stores!(presigned_urls_allow_one_request_on_one_blob: ; SeaweedFs, Azurite);
async fn presigned_urls_allow_one_request_on_one_blob(store: Store) {
    let s = store.subject().await;
    let path = s.path("a b+ü#1.txt");
    let sign =
        async |method, seconds| s.client.presign(&path, method, Duration::from_secs(seconds)).await;
    let put = async |url: &str| {
        http()
            .put(url)
            .header("x-ms-blob-type", "BlockBlob")
            .body("sent")
            .send()
            .await
            .unwrap()
            .status()
    };
    assert!(put(&sign(Method::Put, 60).await.unwrap()).await.is_success());
    let url = sign(Method::Get, 60).await.unwrap();
    assert_eq!(http().get(&url).send().await.unwrap().text().await.unwrap(), "sent");
    assert_eq!(put(&url).await, 403);
    assert_eq!(http().get(url.replace(".txt", ".csv")).send().await.unwrap().status(), 403);
    assert_eq!(kind_of(sign(Method::Get, 604_801).await), blob_path::ErrorKind::InvalidInput);
    let brief = sign(Method::Get, 1).await.unwrap();
    eventually("the URL expires", async || {
        http().get(&brief).send().await.unwrap().status() == 403
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs the test servers"]
async fn a_tree_goes_through_every_cloud_byte_for_byte() {
    let stores = [Store::SeaweedFs, Store::FakeGcs, Store::Azurite];
    let client = stores
        .iter()
        .fold(Client::builder(), |builder, store| store.add_to(builder))
        .build()
        .unwrap();
    let files = [("empty", 0), ("d/ü 1.txt", 10), ("d/e/a%20b+c", 70_000), ("large", 17 << 20)];
    let (start, end) = (scratch(), scratch());
    write_tree(&start, files.map(|(name, size)| (name, noise(size, size as u64))));
    let mut here = blob_path::Location::from(&start);
    for store in stores {
        let next = store.folder().await;
        client.copy_tree(here, &next, Default::default()).await.unwrap();
        here = next.into();
    }
    client.copy_tree(here, &end, Default::default()).await.unwrap();
    assert!(read_tree(&end) == read_tree(&start));
}

on_stores!(a_copy_within_one_cloud_moves_no_bytes_through_the_client: ; SeaweedFs, Azurite, FakeGcs);
async fn a_copy_within_one_cloud_moves_no_bytes_through_the_client(store: Store) {
    let (s, proxy) = store.proxied().await;
    s.client.write(&s.path("a"), noise(100_000, 1)).await.unwrap();
    proxy.take();
    s.client.copy(s.path("a"), s.path("b")).await.unwrap();
    for request in proxy.take() {
        let sent: usize =
            request.header("content-length").map_or(0, |length| length.parse().unwrap());
        assert!(sent < 1000 && request.query("alt").is_none(), "{request:?}");
        // Azurite fetches the source itself, through this proxy, by its signed URL.
        assert!(
            request.method != "GET" || request.header("authorization").is_none(),
            "{request:?}"
        );
    }
    assert!(s.client.read(&s.path("b")).await.unwrap() == noise(100_000, 1));
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn a_dropped_writer_leaves_no_upload_open() {
    use tokio::io::AsyncWriteExt;
    let s = Store::SeaweedFs.subject().await;
    let mut writer = s.client.writer(&s.path("k")).await.unwrap();
    writer.write_all(&noise(12 << 20, 1)).await.unwrap();
    eventually("the upload begins", async || {
        !Store::SeaweedFs.open_uploads(&s.folder).await.is_empty()
    })
    .await;
    drop(writer);
    s.client.settle().await;
    assert!(Store::SeaweedFs.open_uploads(&s.folder).await.is_empty());
}
