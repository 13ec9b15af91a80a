//! What an embedder can change: credentials, variables, wrappers, kinds, and the lack of a runtime.

use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use blob_path::backend::*;
use blob_path::backends::{Memory, S3};
use blob_path::*;

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

#[tokio::test]
async fn a_bucket_can_have_its_own_configuration() {
    let [usual, special] =
        [0; 2].map(|_| Proxy::scripted(|_| Answer::reply(200, &[("etag", "\"e\"")], "x")));
    let s3 = S3::default()
        .config(aws_config(&usual.url, "a"))
        .bucket_config("special", aws_config(&special.url, "b"));
    let client = Client::builder().backend(Kind::S3, s3).build().unwrap();
    client.copy(path("s3://any/k"), path("s3://special/k")).await.unwrap();
    let seen = |server: &Proxy| {
        server
            .take()
            .into_iter()
            .map(|it| format!("{} {}", it.method, it.target.split('?').next().unwrap()))
            .collect::<Vec<_>>()
    };
    assert_eq!(seen(&usual), ["HEAD /any/k", "GET /any/k"]);
    assert_eq!(seen(&special), ["PUT /special/k"]);
}

#[tokio::test]
async fn implicit_variables_are_read_from_the_provider_when_used() {
    let bucket = Arc::new(Mutex::new("first"));
    let current = bucket.clone();
    let provider = move |name: &str| match name.strip_prefix("IMPLICIT_BLOB_PATH_GEN_")? {
        "S3_BUCKET" | "GCS_BUCKET" | "AZURE_BLOB_CONTAINER" => {
            Some(current.lock().unwrap().to_string())
        }
        "S3_REGION" => Some("eu-north-1".into()),
        "AZURE_BLOB_STORAGE_ACCOUNT" => Some("acme".into()),
        _ => None,
    };
    let client = Client::builder().variables(provider).build().unwrap();
    assert_eq!(
        client.create_default(Kind::S3, "k").await.unwrap(),
        BlobPath::s3("first", "eu-north-1", "k").unwrap()
    );
    *bucket.lock().unwrap() = "second";
    assert_eq!(client.create_default("gs", "k").await.unwrap(), path("gs://second/k"));
    assert_eq!(
        client.create_default("az", "k").await.unwrap(),
        client.parse("az://second/k").unwrap()
    );
}

/// Stores each blob with a header in front, so that its size changes too.
struct Framing;

#[async_trait]
impl Wrapper for Framing {
    async fn read(
        &self,
        inner: &dyn Backend,
        cx: &Context,
        path: &BlobPath,
        request: &ReadRequest,
    ) -> Result<Download> {
        let whole = inner.read(cx, path, &ReadRequest::default()).await?;
        Download::from_bytes(whole.stat, &whole.body.bytes().await?.slice(3..), request)
    }

    async fn write(
        &self,
        inner: &dyn Backend,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        inner
            .write(cx, path, Bytes::from([b"v1:", &*body.bytes().await?].concat()).into(), request)
            .await
    }
}

#[tokio::test]
async fn a_wrapper_changes_every_upload_and_download() {
    let stand_in = StandIn::temporary().unwrap();
    let client =
        Client::builder().stand_in(stand_in.clone()).wrap(Kind::S3, Framing).build().unwrap();
    client.write(&path("s3://b/a"), "hello").await.unwrap();
    client.copy(path("s3://b/a"), path("s3://b/copy")).await.unwrap();
    assert_eq!(std::fs::read(stand_in.folder().join("s3/b/copy")).unwrap(), b"v1:hello");
    assert_eq!(client.read_range(&path("s3://b/copy"), 1..3).await.unwrap(), "el");
}

#[test]
fn the_blocking_client_needs_no_runtime() {
    let client =
        blocking::Client::new(Client::builder().backend(Kind::S3, Memory::default())).unwrap();
    let blob = path("s3://b/d/data.json");
    let mut writer = client.writer(&blob).unwrap();
    serde_json::to_writer(&mut writer, &["a", "b"]).unwrap();
    writer.write_all(&vec![b' '; 1 << 20]).unwrap();
    writer.commit().unwrap();
    let (mut reader, mut letter) = (client.reader(&blob).unwrap(), [0]);
    reader.seek(SeekFrom::Start(6)).and_then(|_| reader.read_exact(&mut letter)).unwrap();
    assert_eq!(&letter, b"b");
    assert_eq!(
        client.glob(&blob.root(), "**/*.json").map(|entry| entry.unwrap().path).collect::<Vec<_>>(),
        [blob]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn one_client_serves_many_tasks_at_once() {
    let s = Store::Memory.subject().await;
    let tasks = (0..100).map(|n| {
        let (client, path) = (s.client.clone(), s.path(&n.to_string()));
        tokio::spawn(async move {
            client.write(&path, n.to_string()).await?;
            client.copy(&path, path.with_suffix(".copy")?).await?;
            client.read_text(&path.with_suffix(".copy")?).await
        })
    });
    for (n, text) in futures::future::join_all(tasks).await.into_iter().enumerate() {
        assert_eq!(text.unwrap().unwrap(), n.to_string());
    }
}

#[test]
fn settings_out_of_range_are_refused() {
    for builder in [
        Client::builder().part_size(1),
        Client::builder().concurrency(0),
        Client::builder().attempts(0),
        Client::builder().wrap("none", Framing),
    ] {
        assert_eq!(kind_of(builder.build()), ErrorKind::InvalidInput);
    }
}

fn vault() -> Kind {
    let mut zone = Field::new("zone");
    (zone.identifies, zone.default) = (false, Some("near".into()));
    Kind::new("test-vault", "vault").field(Field::new("room")).field(Field::new("box")).field(zone)
}

#[tokio::test]
async fn a_registered_kind_works_in_records_trees_grants_and_the_stand_in() {
    let client = Client::builder()
        .backend("test-vault", Memory::default())
        .state_dir(scratch())
        .build()
        .unwrap();
    // This makes an instance that is older than the kind.
    assert_eq!(kind_of(client.create_default("no-such-kind", "k").await), ErrorKind::InvalidPath);
    vault().register().unwrap();
    let blob = std::thread::spawn(|| path("VAULT://r@b/d/f.txt")).join().unwrap();
    assert_eq!(
        blob.serialise(),
        r#"{"kind":"test-vault","payload":{"room":"r","box":"b","zone":"near","key":["d","f.txt"]}}"#
    );
    assert_eq!(
        BlobPath::deserialise(&blob.serialise()).unwrap().parent().to_string(),
        "vault://r@b/d"
    );

    client.write(&blob, "x").await.unwrap();
    assert_eq!(
        client
            .sync(blob.root(), path("vault://r@other"), SyncOptions::default())
            .await
            .unwrap()
            .copied,
        1
    );
    let confined = client.with_grants(Grants::default().allow(&[Access::Read], blob.parent()));
    assert_eq!(confined.read(&blob.with_field("zone", "far").unwrap()).await.unwrap(), "x");
    assert_eq!(
        kind_of(confined.read(&path("vault://r@other/d/f.txt")).await),
        ErrorKind::PermissionDenied
    );

    let folder = scratch();
    Client::builder().stand_in(&folder).build().unwrap().write(&blob, "x").await.unwrap();
    assert!(folder.join("vault/r/b/d/f.txt").is_file());
    assert_eq!(
        kind_of(Client::builder().build().unwrap().read(&blob).await),
        ErrorKind::Unsupported
    );
}

#[test]
fn a_kind_that_clashes_or_is_malformed_is_refused() {
    vault().register().and_then(|()| vault().register()).unwrap();
    for clash in [
        Kind::new("test-vault", "other"),
        Kind::new("other", "vault"),
        Kind::new("other", "s3a"),
        Kind::new(Kind::GCS, "other"),
    ] {
        assert_eq!(kind_of(clash.register()), ErrorKind::AlreadyExists);
    }
    let mut unreadable = Kind::new("bad", "bad").field(Field::new("a")).field(Field::new("b"));
    unreadable.authority = "{a}.{b}".into();
    for malformed in [
        unreadable,
        Kind::new("bad", "https"),
        Kind::new("file", "bad"),
        Kind::new("bad", "bad").field(Field::new("key")),
    ] {
        assert_eq!(kind_of(malformed.register()), ErrorKind::InvalidInput);
    }
}
