//! One command between two providers.

use blob_path::{ErrorKind, SyncOptions, TreeOptions};

use crate::support::proxy::Proxy;
use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS and moto"]
async fn a_tree_crosses_between_buckets_of_one_name() {
    let (s, moto) = (Store::SeaweedFs.subject().await, Store::Moto.subject().await.client);
    s.put(&["a", "d/b", "d/c"]).await;
    let (shell, folder) = (Shell::bare().with(Store::Moto), s.folder.to_string());
    let from_seaweed = |command: &[&str]| {
        shell
            .run(
                &[command, &["--json", "--source-endpoint-url", &Store::SeaweedFs.endpoint()]]
                    .concat(),
            )
            .json()
    };
    let (blob, missing) = (format!("{folder}a"), format!("{folder}missing"));
    let elsewhere = ["--source-endpoint-url", &Store::SeaweedFs.endpoint()];
    let error = format!("blob-path: {missing}: does not exist");
    shell.run(&[&["cp", &missing, &blob], &elsewhere[..]].concat()).fails(1, &error);
    assert_eq!(from_seaweed(&["cp", &blob, &blob])["size"], 1);
    let report = from_seaweed(&["sync", &folder, &folder]);
    assert_eq!([&report["copied"], &report["unchanged"]], [2, 1]);
    assert_eq!(from_seaweed(&["sync", &folder, &folder])["unchanged"], 3);
    moto.delete_tree(s.path("d"), TreeOptions::default()).await.unwrap();
    assert_eq!(
        from_seaweed(&["mv", "-r", &format!("{folder}d"), &format!("{folder}d")])["copied"],
        2
    );
    assert_eq!(s.keys("").await, ["a"]);
    assert_eq!(moto.read_text(&s.path("d/c")).await.unwrap(), "d/c");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS"]
async fn a_file_is_never_moved_onto_itself_by_another_way_to_its_server() {
    let s = Store::SeaweedFs.subject().await;
    s.put(&["d/k"]).await;
    let same = s.client.with_source(&Store::SeaweedFs.subject().await.client).unwrap();
    assert_eq!(
        kind_of(same.sync(s.path("d"), &s.folder, SyncOptions::default().delete(true)).await),
        ErrorKind::InvalidPath
    );
    let proxy = Proxy::to(&Store::SeaweedFs.endpoint());
    let roundabout = s.client.with_source(&super::client_at(Store::SeaweedFs, &proxy)).unwrap();
    for client in [same, roundabout] {
        assert_eq!(
            kind_of(client.move_file(s.path("d/k"), s.path("d/k")).await),
            ErrorKind::InvalidPath
        );
        assert!(client.move_tree(s.path("d"), s.path("d"), TreeOptions::default()).await.is_err());
        assert_eq!(s.text("d/k").await, "d/k");
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SeaweedFS and moto"]
async fn a_folder_never_lands_in_itself_by_another_way_to_its_server() {
    let s = Store::SeaweedFs.subject().await;
    s.put(&["p/f", "p/sub/f", "p/sub/sub/f"]).await;
    let proxy = Proxy::to(&Store::SeaweedFs.endpoint());
    let client = s.client.with_source(&super::client_at(Store::SeaweedFs, &proxy)).unwrap();
    for (from, to) in [("p", "p/sub"), ("p/sub", "p")].map(|(a, b)| (s.path(a), s.path(b))) {
        let moved = client.move_tree(&from, &to, TreeOptions::default()).await;
        let synced = client.sync(&from, &to, SyncOptions::default().delete(true)).await;
        assert_eq!([kind_of(moved), kind_of(synced)], [ErrorKind::InvalidPath; 2]);
    }
    assert_eq!(s.text("p/sub/f").await, "p/sub/f");

    let other = Store::Moto.subject().await.client;
    other.make_dir(&s.folder.root()).await.unwrap();
    let between = other.with_source(&s.client).unwrap();
    let report = between.copy_tree(s.path("p"), s.path("p/sub"), TreeOptions::default()).await;
    assert_eq!(report.unwrap().copied, 3);
}

#[test]
fn each_end_is_given_its_own_credentials_alone() {
    let [source, destination] = [0; 2].map(|_| Proxy::scripted(|_| super::ok("x")));
    let shell = Shell::bare().with_at(Store::Moto, &destination.url);
    let profile = format!(
        "[profile other]\nendpoint_url = {}\naws_access_key_id = theirs\naws_secret_access_key = s\n",
        source.url
    );
    write_tree(shell.get("HOME").as_ref(), [(".aws/config", profile)]);
    for (flags, signer) in [
        (["--source-profile", "other", "--source-region=eu-west-1"], "=theirs/"),
        (["--source-endpoint-url", &source.url, "--source-no-sign-request"], ""),
    ] {
        shell.run(&[&["cp", "s3://b/k", "s3://b/k"], &flags[..]].concat()).ok();
        let [read, written] =
            [&source, &destination].map(|it| super::header_values(it, "authorization").concat());
        assert!(
            read.contains(signer)
                && read.is_empty() == signer.is_empty()
                && written.contains("=testkey/")
        );
        assert_eq!(read.contains("/eu-west-1/"), !signer.is_empty());
    }
}
