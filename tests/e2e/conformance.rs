//! The one suite on every back end. A server runs the groups that it can be trusted for; what it
//! cannot show is checked against a scripted server, in `scripted/`.

macro_rules! suite {
    ($name:ident: $(#[$attribute:meta])? $store:ident; $($group:ident),+) => {
        mod $name {
            use crate::support::Store;
            blob_path::conformance_tests!($(#[$attribute])? Store::$store.subject(); $($group),+);
        }
    };
}

suite!(local: Local; blobs, create_only, if_match, races, attributes, listing, trees, odd_keys, versions);
suite!(stand_in: StandIn; blobs, create_only, if_match, races, attributes, listing, trees, odd_keys, versions);
suite!(memory: Memory; blobs, create_only, if_match, races, attributes, listing, trees, odd_keys, versions, purging);

// It folds `a//b` into `a/b`.
suite!(seaweedfs: #[ignore = "needs SeaweedFS"] SeaweedFs; blobs, create_only, if_match, races, attributes, listing, trees);
suite!(seaweedfs_versioned: #[ignore = "needs SeaweedFS"] SeaweedFsVersioned; versions, purging);

// It checks a condition and writes in two steps, and ignores If-Match on an upload in parts.
suite!(moto: #[ignore = "needs moto"] Moto; blobs, create_only, attributes, listing, trees, odd_keys);
suite!(moto_versioned: #[ignore = "needs moto"] MotoVersioned; versions, purging);

// It has no versions.
suite!(azurite: #[ignore = "needs Azurite"] Azurite; blobs, create_only, if_match, races, attributes, listing, trees, odd_keys);

// It honours conditions on a simple upload only, and deletes the live generation for an old one.
suite!(fake_gcs: #[ignore = "needs fake-gcs-server"] FakeGcs; blobs, races, attributes, listing, trees, odd_keys);
suite!(fake_gcs_versioned: #[ignore = "needs fake-gcs-server"] FakeGcsVersioned; versions);
