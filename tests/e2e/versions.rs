//! What only S3 has: delete markers, and rules that expire versions.

use aws_sdk_s3::types::{
    BucketLifecycleConfiguration, LifecycleExpiration, LifecycleRule, LifecycleRuleFilter,
};
use blob_path::{ErrorKind, ReadOptions, WriteOptions};

use crate::support::*;

on_stores!(delete_markers_stand_in_their_place_and_can_be_removed: Memory; SeaweedFsVersioned);
async fn delete_markers_stand_in_their_place_and_can_be_removed(store: Store) {
    let s = store.subject().await;
    let path = s.path("k");
    for step in ["v1", "", "v2", "v3", ""] {
        match step {
            "" => assert!(s.client.delete(&path).await.unwrap()),
            text => drop(s.client.write(&path, text).await.unwrap()),
        }
    }
    let versions = s.client.versions(&path).entries().await.unwrap();
    assert_eq!(
        versions.iter().map(|version| version.is_delete_marker).collect::<Vec<_>>(),
        [true, false, false, true, false]
    );
    let marker = versions[0].version_id.as_deref().unwrap();
    assert_eq!(
        kind_of(s.client.read_with(&path, ReadOptions::default().version_id(marker)).await),
        ErrorKind::DoesNotExist
    );
    assert!(s.client.delete_version(&path, marker).await.unwrap());
    assert_eq!(s.text("k").await, "v3");
}

on_stores!(each_version_has_its_own_tags: Memory; SeaweedFsVersioned, MotoVersioned);
async fn each_version_has_its_own_tags(store: Store) {
    let s = store.subject().await;
    let path = s.path("k");
    let old = s
        .client
        .write_with(&path, "v1", WriteOptions::default().tag("a", "1"))
        .await
        .unwrap()
        .version_id;
    s.put(&["k"]).await;
    assert_eq!(s.client.update_tags(&path, old.as_deref(), [("b", "2")]).await.unwrap().len(), 2);
    assert_eq!(s.client.tags(&path, old.as_deref()).await.unwrap().len(), 2);
    assert!(s.client.tags(&path, None).await.unwrap().is_empty());
}

#[tokio::test]
#[ignore = "needs moto"]
async fn the_expiry_rule_leaves_a_buckets_other_rules_alone() {
    let (store, bucket) = (Store::MotoVersioned, unique());
    store.make_bucket(&bucket).await;
    let theirs = LifecycleRule::builder()
        .id("theirs")
        .status("Enabled".into())
        .filter(LifecycleRuleFilter::builder().prefix("d/").build());
    let theirs = theirs.expiration(LifecycleExpiration::builder().days(9).build()).build().unwrap();
    let rules = BucketLifecycleConfiguration::builder().rules(theirs.clone()).build().unwrap();
    store
        .sdk()
        .put_bucket_lifecycle_configuration()
        .bucket(&bucket)
        .lifecycle_configuration(rules)
        .send()
        .await
        .unwrap();

    let (shell, folder) = (Shell::bare().with(store), format!("s3://{bucket}/d"));
    for days in ["30", "7"] {
        shell.run(&["expiry", &folder, "--days", days]).ok();
        assert_eq!(shell.run(&["expiry", &folder]).ok(), days);
    }
    assert_eq!(shell.run(&["expiry", &format!("{folder}2")]).ok(), "never");
    shell.run(&["expiry", &folder, "--clear"]).ok();
    assert_eq!(
        store
            .sdk()
            .get_bucket_lifecycle_configuration()
            .bucket(&bucket)
            .send()
            .await
            .unwrap()
            .rules(),
        [theirs]
    );
}

#[tokio::test]
#[ignore = "needs SeaweedFS"]
async fn the_command_lists_reads_restores_and_purges_versions() {
    let store = Store::SeaweedFsVersioned;
    let (shell, blob) =
        (Shell::bare().with(store), store.folder().await.join("k").unwrap().to_string());
    let first = shell.pipe(b"one", &["cp", "-", &blob, "--json"]).json()["version_id"]
        .as_str()
        .unwrap()
        .to_owned();
    shell.pipe(b"two", &["cp", "-", &blob]).ok();
    shell.run(&["rm", &blob]).ok();
    let listed = shell.run(&["ls", "--versions", &blob]).ok();
    assert!(
        listed.trim_start().starts_with("deleted")
            && listed.lines().nth(2).unwrap().contains(&first),
        "{listed}"
    );
    assert_eq!(shell.run(&["cat", &blob, "--version-id", &first]).ok(), "one");
    shell.run(&["restore", &blob]).ok();
    assert_eq!(shell.run(&["cat", &blob]).ok(), "two");
    shell.run(&["rm", &blob, "--all-versions"]).ok();
    shell.run(&["ls", "--versions", &blob]).fails(1, "does not exist");
}
