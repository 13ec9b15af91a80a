//! Keys that Windows would take for others.

use blob_path::backends::Memory;
use blob_path::{BlobPath, Client, ErrorKind, Kind, TreeOptions};

use crate::on_stand_in;

const UNFIT: [&str; 12] = [
    "CON", "nul.txt", "Com1", "aux/f", "a:b", "C:/f", "kept.", "kept ", "kept./f", "d\\f", "a?",
    "a*",
];

async fn bucket_of(keys: &[&str]) -> (Client, BlobPath) {
    let client = Client::builder().backend(Kind::S3, Memory::default()).build().unwrap();
    let root: BlobPath = "s3://acme".parse().unwrap();
    for key in keys {
        client.write_text(&root.with_key(key).unwrap(), key).await.unwrap();
    }
    (client, root)
}

#[tokio::test]
async fn a_name_that_windows_cannot_hold_is_refused_by_every_operation() {
    let s = on_stand_in("s3://acme/in/");
    s.put(&["kept", "console", "COM10"]).await;
    for key in UNFIT {
        let path = s.path(key);
        let refusals = [
            s.client.write(&path, "x").await.unwrap_err(),
            s.client.read(&path).await.unwrap_err(),
            s.client.delete(&path).await.unwrap_err(),
            s.client.move_file(s.path("console"), &path).await.unwrap_err(),
        ];
        assert_eq!(refusals.map(|error| error.kind()), [ErrorKind::InvalidPath; 4], "{key}");
    }
    assert_eq!(s.keys("").await, ["COM10", "console", "kept"]);
    assert_eq!(s.text("kept").await, "kept");
}

#[tokio::test]
async fn a_glob_may_begin_like_such_a_name() {
    let s = on_stand_in("s3://acme/in/");
    s.put(&["a.csv", "console"]).await;
    for glob in ["a.*", "con*"] {
        assert_eq!(s.client.glob(&s.folder, glob).entries().await.unwrap().len(), 1, "{glob}");
    }
}

#[tokio::test]
async fn in_a_download_such_a_name_fails_alone() {
    let (client, root) = bucket_of(&[&UNFIT[..], &["kept"]].concat()).await;
    let folder = tempfile::tempdir().unwrap();
    let error = client.copy_tree(root, folder.path(), TreeOptions::default()).await.unwrap_err();
    assert_eq!(error.report().unwrap().failures.len(), UNFIT.len(), "{error}");
    assert_eq!(std::fs::read_to_string(folder.path().join("kept")).unwrap(), "kept");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[tokio::test]
async fn a_key_in_another_case_is_refused() {
    let s = on_stand_in("s3://acme/in/");
    s.put(&["Read.me", "Dir/f", "other"]).await;
    for key in ["read.me", "dir/f", "dir/new"] {
        let path = s.path(key);
        let refusals = [
            s.client.write(&path, "x").await.unwrap_err(),
            s.client.read(&path).await.unwrap_err(),
            s.client.delete(&path).await.unwrap_err(),
            s.client.move_file(s.path("other"), &path).await.unwrap_err(),
            s.client.move_file(&path, s.path("moved")).await.unwrap_err(),
        ];
        assert_eq!(refusals.map(|error| error.kind()), [ErrorKind::InvalidPath; 5], "{key}");
    }
    assert_eq!(s.keys("").await, ["Dir/f", "Read.me", "other"]);
    assert_eq!(s.text("Read.me").await, "Read.me");
}

#[tokio::test(flavor = "multi_thread")]
async fn of_two_keys_that_differ_in_case_a_download_keeps_one_whole() {
    let keys = (0..20)
        .flat_map(|n| ["a#", "A#", "d#/f", "D#/f"].map(|it| it.replace('#', &n.to_string())));
    let keys = Vec::from_iter(keys);
    let (client, root) = bucket_of(&Vec::from_iter(keys.iter().map(String::as_str))).await;
    let folder = tempfile::tempdir().unwrap();
    let error = client.copy_tree(root, folder.path(), TreeOptions::default()).await.unwrap_err();
    let report = error.report().unwrap();
    assert_eq!((report.copied, report.failures.len()), (40, 40), "{error}");
    for item in folder.path().read_dir().unwrap().map(Result::unwrap) {
        let name = item.file_name().into_string().unwrap();
        let key = if item.path().is_dir() { name + "/f" } else { name };
        assert_eq!(std::fs::read_to_string(folder.path().join(&key)).unwrap(), key);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_reader_never_sees_a_replacement_half_done() {
    let s = on_stand_in("s3://acme/in/");
    let (path, size) = (s.path("f"), 300_000);
    s.client.write(&path, vec![0; size]).await.unwrap();
    let file = s.client.stand_in().unwrap().file_of(&path).unwrap();
    let reader = std::thread::spawn(move || {
        loop {
            let bytes = std::fs::read(&file).unwrap();
            assert!(bytes.len() == size && bytes.iter().all(|byte| *byte == bytes[0]));
            if bytes[0] == 20 {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
    });
    for fill in 1..=20 {
        s.client.write(&path, vec![fill; size]).await.unwrap();
    }
    reader.join().unwrap();
}
