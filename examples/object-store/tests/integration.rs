//! The suite that `object_store` exports, and what it cannot know to ask.

use std::process::Command;
use std::sync::Arc;

use blob_path::backends::{Memory, S3};
use blob_path::{Access, BlobPath, Client, Grants, Kind, StandIn};
use futures::TryStreamExt;
use object_store::path::Path;
use object_store::{Error, ObjectStore, ObjectStoreExt, PutOptions, TagSet, integration};

fn path(uri: &str) -> BlobPath {
    uri.parse().unwrap()
}

fn in_memory() -> Client {
    Client::builder().backend(Kind::S3, Memory::default()).build().unwrap()
}

/// All of the suite that takes an `ObjectStore`. The rest is for other traits.
async fn passes_the_suite(store: Arc<dyn ObjectStore>) {
    let store = &*store;
    integration::put_get_delete_list(store).await;
    integration::stream_get(store).await;
    integration::list_uses_directories_correctly(store).await;
    integration::list_with_delimiter(store).await;
    integration::list_with_offset_exclusivity(store).await;
    integration::get_opts(store).await;
    integration::put_opts(store, true).await;
    integration::put_get_attributes(store).await;
    integration::rename_and_copy(store).await;
    integration::copy_if_not_exists(store).await;
    integration::copy_rename_nonexistent_object(store).await;
    integration::multipart_out_of_order(store).await;
    integration::multipart_race_condition(store, true).await;
    let missing = integration::get_nonexistent_object(store, None).await;
    assert!(matches!(missing, Err(Error::NotFound { .. })), "{missing:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn memory_passes_the_suite() {
    passes_the_suite(in_memory().object_store(&path("s3://acme"))).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_stand_in_passes_the_suite() {
    let client = Client::builder().stand_in(StandIn::temporary().unwrap()).build().unwrap();
    passes_the_suite(client.object_store(&path("gs://acme/tables"))).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs moto"]
async fn s3_passes_the_suite() {
    let moto = std::env::var("BLOB_PATH_TEST_MOTO").unwrap();
    let client = Client::builder().backend(Kind::S3, S3::default().endpoint(moto)).build().unwrap();
    let bucket = path(&format!("s3://objects-{}", std::process::id()));
    client.make_dir(&bucket).await.unwrap();
    passes_the_suite(client.object_store(&bucket.join("tables").unwrap())).await;

    let nowhere = client.object_store(&path("s3://no-such-bucket"));
    assert!(matches!(nowhere.list_with_delimiter(None).await, Err(Error::NotFound { .. })));
}

#[tokio::test]
async fn the_folder_and_the_grants_confine_it() {
    let client = in_memory();
    for uri in ["s3://acme/in/f", "s3://acme/in2/g"] {
        client.write_text(&path(uri), "x").await.unwrap();
    }
    let grants = Grants::default().allow(&[Access::Read, Access::List], path("s3://acme/in/"));
    let store = client.with_grants(grants).object_store(&path("s3://acme/in"));
    let listed: Vec<_> = store.list(None).map_ok(|it| it.location).try_collect().await.unwrap();
    assert_eq!(listed, [Path::from("f")]);
    let refused = store.put(&listed[0], "y".into()).await;
    assert!(matches!(refused, Err(Error::PermissionDenied { .. })), "{refused:?}");
    assert!(store.get_ranges(&listed[0], &[0..1, 5..6]).await.is_err());
}

#[tokio::test]
async fn a_key_that_the_trait_cannot_spell_is_an_error() {
    for key in ["in/a//b", "in//a", "in/../a"] {
        let client = in_memory();
        client.write_text(&path("s3://acme").with_key(key).unwrap(), "x").await.unwrap();
        let listed = client.object_store(&path("s3://acme/in")).list(None).try_next().await;
        assert!(matches!(listed, Err(Error::InvalidPath { .. })), "{key}: {listed:?}");
    }
}

#[tokio::test]
async fn tags_are_kept_and_a_dropped_upload_leaves_the_old_blob() {
    let client = in_memory();
    let (store, location) = (client.object_store(&path("s3://acme")), Path::from("f"));
    let mut tags = TagSet::default();
    tags.push("a b", "1+1=2");
    store.put_opts(&location, "old".into(), PutOptions::from(tags)).await.unwrap();
    let mut upload = store.put_multipart(&location).await.unwrap();
    upload.put_part(vec![0; 1 << 20].into()).await.unwrap();
    drop(upload);
    assert_eq!(client.read_text(&path("s3://acme/f")).await.unwrap(), "old");
    assert_eq!(client.tags(&path("s3://acme/f"), None).await.unwrap()["a b"], "1+1=2");
}

#[test]
fn the_example_reads_its_parquet_file() {
    let output =
        Command::new(env!("CARGO_BIN_EXE_blob-path-object-store-example")).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert_eq!(printed, "s3://acme/tables/sales.parquet: the total is 42\n", "{output:?}");
}
