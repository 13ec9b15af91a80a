//! A sync deletes nothing on one listing's word, and harms nobody else's work.

use std::sync::{Arc, Mutex};

use blob_path::backend::{
    Backend, Body, Context, DeleteRequest, Download, Page, PageRequest, ReadRequest, WriteRequest,
    async_trait,
};
use blob_path::backends::Memory;
use blob_path::{BlobPath, Capabilities, Client, Kind, Result, Stat, SyncOptions, Written};

use crate::support::proxy::{Answer, Proxy};
use crate::support::*;

const COMPOSED: &str = "caf\u{e9}";
const DECOMPOSED: &str = "cafe\u{301}";

type Rename = (&'static str, &'static str);

/// A store that lists two keys to a page, and renames blobs once it has given so many pages.
#[derive(Clone, Default)]
struct Renaming {
    memory: Memory,
    plan: Arc<Mutex<(usize, Vec<Rename>)>>,
}

#[async_trait]
impl Backend for Renaming {
    fn capabilities(&self) -> Capabilities {
        Capabilities::empty()
    }

    async fn list(&self, cx: &Context, prefix: &BlobPath, request: &PageRequest) -> Result<Page> {
        let mut request = request.clone();
        request.size = Some(2);
        let page = self.memory.list(cx, prefix, &request).await;
        let due = {
            let (pages, renames) = &mut *self.plan.lock().unwrap();
            *pages = pages.wrapping_sub(1);
            if *pages == 0 { std::mem::take(renames) } else { Vec::new() }
        };
        let client = Client::builder().backend(Kind::S3, self.memory.clone()).build()?;
        for (from, to) in due {
            client.move_file(prefix.join(from)?, prefix.join(to)?).await?;
        }
        page
    }

    async fn stat(&self, cx: &Context, path: &BlobPath, version: Option<&str>) -> Result<Stat> {
        self.memory.stat(cx, path, version).await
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
        self.memory.write(cx, path, body, request).await
    }

    async fn delete(&self, cx: &Context, path: &BlobPath, request: &DeleteRequest) -> Result<()> {
        self.memory.delete(cx, path, request).await
    }
}

#[tokio::test]
async fn what_is_renamed_into_the_listed_part_of_the_source_stays_in_the_backup() {
    for renames in [vec![("z/1", "a/1"), ("z/2", "a/2")], vec![("z/1", "m/1")]] {
        let (store, source, backup) = (Renaming::default(), path("s3://b/d/"), scratch());
        let builder = Client::builder().backend(Kind::S3, store.clone());
        let client = builder.state_dir(scratch()).build().unwrap();
        for key in ["m/1", "m/2", "m/3", "m/4", "z/1", "z/2"] {
            client.write_text(&source.join(key).unwrap(), key).await.unwrap();
        }
        let sync = || client.sync(&source, &backup, SyncOptions::default().delete(true));
        sync().await.unwrap();
        *store.plan.lock().unwrap() = (1, renames);
        sync().await.unwrap();
        assert_eq!(read_tree(&backup), read_blobs(&client, &source).await);
    }
}

#[tokio::test]
#[ignore = "needs moto"]
async fn only_a_sync_with_something_to_delete_lists_its_source_again() {
    let ((s, proxy), backup) = (Store::Moto.proxied().await, scratch());
    s.put(&["a", "b"]).await;
    let sync = || s.client.sync(&s.folder, &backup, SyncOptions::default().delete(true));
    let listings = || proxy.take().iter().filter(|request| request.is_listing()).count();
    sync().await.unwrap();
    assert_eq!(listings(), 1);

    // The first listing lacks a file, and says that it is complete.
    let short = format!(
        "<ListBucketResult><IsTruncated>false</IsTruncated><Contents><Key>{}a</Key><Size>1</Size>\
         </Contents></ListBucketResult>",
        s.folder.key()
    );
    proxy.once(Answer::reply(200, &[], short.clone()), |request| request.is_listing());
    assert_eq!((sync().await.unwrap().deleted, listings()), (0, 2));

    // The second one fails.
    let mut answers =
        [Answer::reply(200, &[], short), Answer::error(403, "AccessDenied")].into_iter();
    proxy.script(move |it| if it.is_listing() { answers.next().unwrap() } else { Answer::Pass });
    assert_eq!(sync().await.unwrap_err().report().unwrap().deleted, 0);
    assert_eq!(Vec::from_iter(read_tree(&backup).into_keys()), ["a", "b"]);
}

#[test]
fn a_pattern_matches_a_name_in_either_unicode_form() {
    for (typed, stored) in [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)] {
        let (folder, file) = (format!("{stored}/menu"), format!("d/{stored}.txt"));
        for (pattern, kept) in [
            (typed.to_owned(), &folder),
            (format!("/{typed}/*"), &folder),
            (format!("$PWD/{typed}/{typed}/menu"), &folder),
            (format!("d/{typed}.*"), &file),
            ("caf?.txt".to_owned(), &file),
        ] {
            let shell = Shell::bare();
            write_tree(&shell.folder, [("from/a", "")]);
            write_tree(&shell.folder.join(stored), [(&folder, ""), (&file, "")]);
            shell
                .script(&format!("blob-path sync from {stored} --delete --exclude \"{pattern}\""))
                .ok();
            let left = Vec::from_iter(read_tree(&shell.folder.join(stored)).into_keys());
            assert_eq!(left, ["a", kept], "{pattern}");
        }
        let shell = Shell::stand_in();
        write_tree(&shell.folder.join("from"), [(&*folder, ""), (&file, ""), ("cafe/menu", "")]);
        shell.run(&["cp", "-r", "from", "to", "--include", &format!("/{typed}/menu")]).ok();
        assert_eq!(Vec::from_iter(read_tree(&shell.folder.join("to")).into_keys()), [&*folder]);
        shell.run(&["rm", "-r", "from", "--exclude", typed]).ok();
        assert_eq!(Vec::from_iter(read_tree(&shell.folder.join("from")).into_keys()), [&*folder]);
    }
}

#[test]
fn a_sync_names_keys_that_only_look_alike() {
    let shell = Shell::stand_in();
    let files = |name| ["1", "2"].map(|file| (format!("d/{name}/{file}"), ""));
    write_tree(&shell.folder.join("mac"), files(DECOMPOSED));
    write_tree(&shell.folder.join("linux"), files(COMPOSED));
    for _ in 0..2 {
        assert!(!shell.run(&["sync", "mac", "s3://b/p"]).stderr.contains("alike"));
    }
    let warning = r"d/cafe\u{301} and d/caf\u{e9} look alike, and are different names";
    let ran = shell.run(&["sync", "linux", "s3://b/p", "--dry-run"]).fails(0, warning);
    assert_eq!(ran.stderr.matches("alike").count(), 1);
    let report = shell.run(&["sync", "linux", "s3://b/p", "--json"]).json();
    assert!(report["warnings"][0].as_str().unwrap().ends_with(warning), "{report}");
    shell.run(&["sync", "s3://b/p", "both"]).fails(0, warning);
}

// Garage itself drops a key's open uploads when a write to the key ends.
on_stores!(the_sync_after_a_killed_one_aborts_no_upload_but_that_ones: ; SeaweedFs, Minio);
async fn the_sync_after_a_killed_one_aborts_no_upload_but_that_ones(store: Store) {
    let (proxy, remote) = (Proxy::to(&store.endpoint()), store.folder().await);
    let (shell, blob) = (Shell::bare().with_at(store, &proxy.url), remote.join("large").unwrap());
    write_tree(&shell.folder, [("up/large", noise(9 << 20, 1))]);
    proxy.script(|it| if it.query("partNumber").is_some() { Answer::Stall } else { Answer::Pass });
    let sync = ["sync", "up", &remote.to_string()];
    let mut child = shell.command(&sync).spawn().unwrap();
    let sends_part = async || proxy.take().iter().any(|it| it.query("partNumber").is_some());
    eventually("the upload begins", sends_part).await;
    child.kill().and_then(|()| child.wait()).unwrap();

    let create = store.sdk().create_multipart_upload().bucket(store.bucket()).key(blob.key());
    let theirs = create.send().await.unwrap().upload_id;
    proxy.script(|_| Answer::Pass);
    shell.run(&sync).ok();
    let list = store.sdk().list_multipart_uploads().bucket(store.bucket()).prefix(blob.key());
    let left = list.send().await.unwrap().uploads.unwrap_or_default();
    assert_eq!(left.len(), 1);
    // MinIO spells an id in another way when it lists it.
    let abort = store.sdk().abort_multipart_upload().bucket(store.bucket()).key(blob.key());
    abort.set_upload_id(theirs).send().await.unwrap();
    assert!(store.open_uploads(&blob).await.is_empty());
}

on_stores!(a_blob_with_the_name_of_a_folder_costs_no_backup_its_files: ; Minio, Garage, Moto);
async fn a_blob_with_the_name_of_a_folder_costs_no_backup_its_files(store: Store) {
    let (s, disk) = (store.subject().await, scratch());
    let (source, copy) = (s.folder.join("from/").unwrap(), s.folder.join("to/").unwrap());
    let put = async |key| s.client.write(&source.join(key).unwrap(), "x").await.unwrap();
    let options = || SyncOptions::default().delete(true);
    put("a/1").await;
    put("a/d/2").await;
    s.client.sync(&source, &disk, options()).await.unwrap();
    s.client.sync(&source, &copy, options()).await.unwrap();
    put("a").await;

    assert!(s.client.sync(&source, &disk, options()).await.is_err());
    assert_eq!(Vec::from_iter(read_tree(&disk).into_keys()), ["a/1", "a/d/2"]);
    for _ in 0..2 {
        assert_eq!(s.client.sync(&source, &copy, options()).await.unwrap().deleted, 0);
    }
    for key in ["a", "a/1", "a/d/2"] {
        assert_eq!(s.client.read(&copy.join(key).unwrap()).await.unwrap(), "x");
    }
}

on_stores!(a_blob_with_content_is_a_file_to_a_sync_though_its_key_ends_in_a_slash: ; Garage, Moto);
async fn a_blob_with_content_is_a_file_to_a_sync_though_its_key_ends_in_a_slash(store: Store) {
    let (s, disk) = (store.subject().await, scratch());
    let (source, copy) = (s.folder.join("from/").unwrap(), s.folder.join("to/").unwrap());
    let (blob, copied) = (source.join("d/").unwrap(), copy.join("d/").unwrap());
    let put = store.sdk().put_object().bucket(store.bucket()).key(blob.key());
    put.body(b"data".to_vec().into()).send().await.unwrap();
    s.client.write(&source.join("x").unwrap(), "x").await.unwrap();
    let options = || SyncOptions::default().delete(true);

    assert_eq!(s.client.sync(&source, &copy, options()).await.unwrap().copied, 2);
    assert_eq!(s.client.sync(&source, &copy, options()).await.unwrap().unchanged, 2);
    let warnings = s.client.sync(&source, &disk, options()).await.unwrap().warnings;
    assert!(warnings[0].contains("d/: this blob's content"), "{warnings:?}");

    s.client.delete(&blob).await.unwrap();
    assert!(s.client.sync(&source, &copy, options().max_delete(0)).await.is_err());
    assert_eq!(s.client.read(&copied).await.unwrap(), "data");
    assert_eq!(s.client.sync(&source, &copy, options()).await.unwrap().deleted, 1);
    assert!(!s.client.exists(&copied).await.unwrap());
}
