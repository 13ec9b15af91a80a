//! A mount is a grant.

use std::sync::{Arc, Mutex};

use blob_path::plugin::BlobPathCtx;
use blob_path::{Access, ErrorKind, Grants};

use super::{ask, run};
use crate::plugins::probe::{call, is_denied};
use crate::plugins::site::Site;
use crate::support::*;

on_each_store!(no_path_leaves_a_mount);
async fn no_path_leaves_a_mount(store: Store) {
    let site = Site::new(store).await;
    site.put(&["in/d/a", "in2/secret", "secret"]).await;
    let contexts = site.allowing(&[]).mount_rw("/in", &site.path("in")).unwrap();
    let before = site.blobs("").await;
    for (call, errno) in [
        ("stat in/../secret", "no-entry"),
        ("stat in2/secret", "no-entry"),
        ("open 0 in/../../../secret r", "no-entry"),
        ("open 0 /in/d/a r", "not-permitted"),
        (r"open 0 in/..\secret r", "invalid"),
        ("open 0 in/a\0 wc", "invalid"),
        (&format!("stat in/{}", "a".repeat(3000)), "name-too-long"),
        ("open 0 in/../secret wct", "read-only"),
        ("link in/d/a in/b", "unsupported"),
        ("symlink ../secret in/b", "unsupported"),
    ] {
        assert_eq!(ask(&contexts, call).await, format!("!{errno}"), "{call}");
        site.assert_no_request();
    }
    let calls = "open 0 in/d rd; fopen 0 a; fopen 0 ../d/a; rename in/d/a in/../a; readlink in/d/a; stat in/%2e%2e/secret";
    assert_eq!(
        ask(&contexts, calls).await,
        "ok; ok; !not-permitted; !cross-device; !invalid; !no-entry"
    );
    assert_eq!(site.blobs("").await, before);
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_link_on_a_disk_does_not_lead_out_of_a_mount() {
    let site = Site::new(Store::Local).await;
    site.put(&["in/a", "out/secret"]).await;
    std::os::unix::fs::symlink("../out", site.on_disk.join("in/link")).unwrap();
    let contexts = site.allowing(&[]).mount_rw("/in", &site.path("in/")).unwrap();
    for call in [
        "open 0 in/link/secret r",
        "unlink in/link/secret",
        "list in/link",
        "open 0 in/link/new wct; close 0",
    ] {
        let (answer, ended) = run(&contexts, call).await;
        assert!(answer.starts_with('!') || ended.is_err(), "{call}: {answer}");
    }
    assert_eq!(site.keys("out").await, ["out/secret"]);
}

on_each_store!(a_read_only_mount_changes_nothing_and_says_what_would);
async fn a_read_only_mount_changes_nothing_and_says_what_would(store: Store) {
    let (site, heard) = (Site::new(store).await, Arc::new(Mutex::new(Vec::new())));
    site.put(&["a", "d/b"]).await;
    let (before, log) = (site.blobs("").await, heard.clone());
    let grants =
        Grants::default().audit(move |decision| log.lock().unwrap().push(decision.to_string()));
    let contexts = site.under(grants).mount("/m", &site.folder).unwrap();
    for call in
        ["open 0 m/a w", "open 0 m/n rc", "mkdir m/n", "rmdir m/d", "unlink m/a", "rename m/a m/n"]
    {
        let (answer, ended) = run(&contexts, &format!("{call}; fail")).await;
        let permit = format!("--mount-rw /m={} would permit it", site.folder);
        assert!(
            answer == "!read-only" && ended.unwrap_err().to_string().contains(&permit),
            "{call}: {answer}"
        );
    }
    assert_eq!(site.blobs("").await, before);
    let a = site.path("a");
    for line in [format!("allow read {a}"), format!("deny delete {a}: the mount is read-only")] {
        assert!(heard.lock().unwrap().contains(&line), "{heard:?}");
    }
    assert_eq!(call("blobs.open-reader").on(a.clone()).ask(&contexts).await.unwrap(), "a");
    assert!(is_denied(&call("blobs.open-writer").on(a).ask(&contexts).await));
}

on_each_store!(quotas_and_the_clients_own_grants_hold_in_a_mount);
async fn quotas_and_the_clients_own_grants_hold_in_a_mount(store: Store) {
    let site = Site::new(store).await;
    site.put(&["old"]).await;
    let none = Grants::default;
    for grants in [none().max_bytes_read(2), none().max_bytes_written(2), none().max_requests(1)] {
        let contexts = site.under(grants).mount_rw("/m", &site.folder).unwrap();
        let (_, ended) =
            run(&contexts, "open 0 m/old rw; read 0 0 9; write 0 0 new; close 0").await;
        assert_eq!((kind_of(ended), &*site.text("old").await), (ErrorKind::LimitExceeded, "old"));
    }
    let narrow = site.client.with_grants(site.grants(&[(&[Access::Read], "")]));
    let contexts = BlobPathCtx::builder(&narrow).mount_rw("/m", &site.folder).unwrap();
    assert_eq!(ask(&contexts, "stat m/old; list m; unlink m/old").await, "3; !access; !access");
    assert_eq!(kind_of(run(&contexts, "open 0 m/old wt").await.1), ErrorKind::PermissionDenied);
}

#[tokio::test]
#[ignore = "needs built plugins and SeaweedFS"]
async fn a_role_that_may_only_write_can_make_files() {
    let (s, proxy) = Store::SeaweedFs.proxied().await;
    let refusal = || proxy::Answer::error(403, "AccessDenied");
    proxy.script(move |it| if it.method == "PUT" { proxy::Answer::Pass } else { refusal() });
    let contexts = BlobPathCtx::builder(&s.client).mount_rw("/m", &s.folder).unwrap();
    assert_eq!(ask(&contexts, "mkdir m/d; open 0 m/d/a wct; open 0 m/e/b wcx").await, "ok; ok; ok");
    proxy.script(|_| proxy::Answer::Pass);
    assert_eq!(s.keys("").await, ["d/a", "e/b"]);
}

on_each_store!(a_read_only_mount_inside_a_writable_one_is_read_only_through_every_interface);
async fn a_read_only_mount_inside_a_writable_one_is_read_only_through_every_interface(
    store: Store,
) {
    let site = Site::new(store).await;
    site.put(&["t/a", "t/cfg/c", "t/cfg/out/o"]).await;
    let (inner, before) = (site.path("t/cfg/c"), site.blobs("").await);
    for point in ["/w/cfg", "/elsewhere"] {
        let contexts = site.allowing(&[]).mount_rw("/w", &site.path("t/")).unwrap();
        let contexts = contexts.mount(point, &site.path("t/cfg/")).unwrap();
        for change in [
            call("blobs.open-writer").on(inner.clone()),
            call("storage.open-writer").on(site.path("t/cfg/new")),
            call("storage.delete").on(inner.clone()),
            call("blobs.set-tags").on(inner.clone()),
            call("blobs.copy").on(site.path("t/a")).to(inner.clone()),
            call("blobs.move-file").on(inner.clone()).to(site.path("t/b")),
            call("storage.set-version-expiry").on(site.path("t/")),
        ] {
            let answer = change.clone().ask(&contexts).await;
            assert!(is_denied(&answer), "{point}: {change:?}: {answer:?}");
        }
        assert_eq!(
            ask(&contexts, "open 0 w/cfg/c w; unlink w/cfg/c").await,
            "!read-only; !read-only"
        );
        assert_eq!(site.blobs("").await, before);

        // The mount of the longest prefix decides.
        let contexts = contexts.mount_rw("/out", &site.path("t/cfg/out/")).unwrap();
        for key in ["t/cfg2", "t/cfg/out/new"] {
            call("blobs.open-writer").on(site.path(key)).ask(&contexts).await.unwrap();
            site.client.delete(&site.path(key)).await.unwrap();
        }
    }
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn a_link_on_a_disk_does_not_lead_a_write_into_a_read_only_mount() {
    let site = Site::new(Store::Local).await;
    site.put(&["t/cfg/c"]).await;
    std::os::unix::fs::symlink("cfg", site.on_disk.join("t/link")).unwrap();
    let contexts = site.allowing(&[]).mount_rw("/w", &site.path("t/")).unwrap();
    let contexts = contexts.mount("/w/cfg", &site.path("t/cfg/")).unwrap();
    assert_eq!(
        ask(&contexts, "open 0 w/link/c wt; unlink w/link/c").await,
        "!read-only; !read-only"
    );
    assert!(is_denied(&call("blobs.open-writer").on(site.path("t/link/c")).ask(&contexts).await));
    assert_eq!(site.text("t/cfg/c").await, "t/cfg/c");
}

on_each_store!(a_rename_that_would_take_from_a_read_only_mount_moves_nothing);
async fn a_rename_that_would_take_from_a_read_only_mount_moves_nothing(store: Store) {
    let site = Site::new(store).await;
    site.put(&["t/a/g", "t/a/cfg/c"]).await;
    let before = site.blobs("").await;
    let contexts = site.allowing(&[]).mount_rw("/w", &site.path("t/")).unwrap();
    let contexts = contexts.mount("/elsewhere", &site.path("t/a/cfg/")).unwrap();
    assert_eq!(
        ask(&contexts, "rename w/a w/b; rename w/a/cfg w/b; rename w/a/cfg/c w/b").await,
        "!read-only; !read-only; !read-only"
    );
    assert_eq!(site.blobs("").await, before);
}
