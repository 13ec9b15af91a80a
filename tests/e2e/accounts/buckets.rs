//! Listing and making buckets.

use blob_path::{Access, ErrorKind, Grants, TreeOptions};

use crate::support::*;

on_stores!(a_bucket_is_made_and_listed_but_never_under_grants_or_by_a_copy: StandIn; Moto, SeaweedFs, Azurite, FakeGcs);
async fn a_bucket_is_made_and_listed_but_never_under_grants_or_by_a_copy(store: Store) {
    let (client, usual) = (store.subject().await.client, store.root().to_string());
    let root = client.parse(&usual.replace(store.bucket(), &unique())).unwrap();
    let account = &usual[..5];
    let granted = client.with_grants(
        Grants::default().allow(&[Access::ALL, &[Access::Manage]].concat(), root.clone()),
    );
    assert_eq!(kind_of(granted.buckets(account).await), ErrorKind::PermissionDenied);
    if store != Store::StandIn {
        assert_eq!(kind_of(granted.make_dir(&root).await), ErrorKind::PermissionDenied);
        let _ = client.copy_tree(scratch(), &root, TreeOptions::default()).await;
        assert!(!client.exists(&root).await.unwrap());
    }
    client.make_dir(&root).await.unwrap();
    client.make_dir(&root).await.unwrap();
    assert!(client.buckets(account).await.unwrap().iter().any(|entry| entry.path == root));
    assert_eq!(kind_of(client.buckets(&root.to_string()).await), ErrorKind::InvalidPath);
}

#[test]
fn ls_takes_an_account_in_each_spelling() {
    let shell = Shell::stand_in();
    for root in ["s3://one", "s3://two", "az://box@acme"] {
        shell.run(&["mkdir", root]).ok();
    }
    assert_eq!(shell.run(&["ls", "s3://"]).ok(), "s3://one/\ns3://two/");
    for account in ["az://@acme", "https://acme.blob.core.windows.net/"] {
        assert_eq!(shell.run(&["ls", account]).ok(), "az://box@acme.blob.core.windows.net/");
    }
    shell.run(&["ls", "-r", "s3://"]).fails(2, "a listing of buckets");
    shell.run(&["ls", "s3:///k"]).fails(2, "not a valid bucket");
}
