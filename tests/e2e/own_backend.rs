//! A back end outside the crate, which does what the built-in ones do.

use std::sync::{Arc, Mutex};

use blob_path::backend::*;
use blob_path::backends::Memory;
use blob_path::*;

use crate::support::*;

/// A store with classes, a setting of its own for each blob, and buckets.
#[derive(Clone, Default)]
struct Vault {
    memory: Memory,
    last_write: Arc<Mutex<WriteRequest>>,
}

#[async_trait]
impl Backend for Vault {
    fn capabilities(&self) -> Capabilities {
        Capabilities::METADATA
    }

    fn traits(&self) -> Traits {
        Traits::FOLDS_METADATA_CASE
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.memory.stat(cx, path, version).await
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        self.memory.list(cx, prefix, request).await
    }

    async fn read(&self, cx: &Context, path: &BlobPath, request: &ReadRequest) -> Result<Download> {
        self.memory.read(cx, path, request).await
    }

    async fn write(
        &self,
        cx: &Context,
        path: &BlobPath,
        body: Body,
        request: &WriteRequest,
    ) -> Result<Written> {
        *self.last_write.lock().unwrap() = request.clone();
        self.memory.write(cx, path, body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.memory.delete(cx, path, request).await
    }

    fn check_storage(&self, storage: &Storage) -> Result<()> {
        match storage.class.as_deref() {
            Some("FROZEN") => Ok(()),
            _ => Err(Error::new(ErrorKind::InvalidInput, "the only class is FROZEN")),
        }
    }

    async fn properties(&self, _: &Context, blob: &Stat, _: bool) -> Result<Properties> {
        let mut properties = Properties::default();
        properties.storage.class.clone_from(&blob.storage_class);
        properties.settings.push(("shelf".into(), "7".into()));
        Ok(properties)
    }

    async fn acl(&self, _: &Context, _: &BlobPath) -> Result<String> {
        Ok("staff".into())
    }

    async fn buckets(&self, _: &Context, _: &BlobPath) -> Result<Vec<Entry>> {
        Ok(vec![Entry::new(&path("s3://deeds/"), "", 0)])
    }
}

fn client_of(vault: &Vault) -> Client {
    let builder = Client::builder().backend(Kind::S3, vault.clone());
    builder.backend(Kind::GCS, Memory::default()).cache(Cache::new(scratch())).build().unwrap()
}

#[tokio::test]
async fn its_class_and_settings_are_kept_by_a_move_an_edit_and_an_update_or_named() {
    let (vault, [a, b]) = (Vault::default(), ["s3://deeds/a", "s3://deeds/b"].map(path));
    let (client, class) = (client_of(&vault), |name| WriteOptions::default().storage_class(name));
    assert_eq!(kind_of(client.write_with(&a, "x", class("WARM")).await), ErrorKind::InvalidInput);
    client.write_with(&a, "x", class("FROZEN")).await.unwrap();
    let kept = (Some("FROZEN".to_owned()), vec![("shelf".to_owned(), "7".to_owned())]);
    let last_write = || {
        let request = std::mem::take(&mut *vault.last_write.lock().unwrap());
        (request.attributes.storage.class, request.settings)
    };

    client.move_file(&a, &b).await.unwrap();
    assert_eq!(last_write(), kept);
    client.edit(&b).await.unwrap().commit().await.unwrap();
    assert_eq!(last_write(), kept);
    client.update_metadata(&b, MetadataOptions::default().metadata("Owner", "ana")).await.unwrap();
    assert_eq!(last_write(), kept);
    assert_eq!(Vec::from_iter(client.stat(&b).await.unwrap().metadata.into_keys()), ["owner"]);
    let moved = client.move_file(&b, path("gs://other/b")).await.unwrap();
    assert_eq!(moved.dropped, ["storage class", "shelf"]);
}

#[tokio::test]
async fn it_answers_for_acls_and_buckets() {
    let client = client_of(&Vault::default());
    assert_eq!(client.acl(&path("s3://deeds/a")).await.unwrap(), "staff");
    assert_eq!(client.buckets("s3://").await.unwrap()[0].path, path("s3://deeds/"));
}
