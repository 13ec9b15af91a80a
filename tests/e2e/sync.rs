//! Sync: a model test, what it costs, and what it does when things go wrong.

use blob_path::{Client, CopyOptions, ErrorKind, Location, SyncOptions};

use crate::support::proxy::Answer;
use crate::support::*;

/// `a` is a file in some rounds and a folder in others.
const NAMES: [&str; 8] = ["a", "a/x", "a/y/z", "a.txt", "b", "b/x", "c d", "ü"];

on_stores!(after_random_changes_a_sync_makes_the_sides_equal: Memory, Local, StandIn; SeaweedFs, Moto, Azurite, FakeGcs);
async fn after_random_changes_a_sync_makes_the_sides_equal(store: Store) {
    let (remote, mut random) = (store.folder().await, fastrand::Rng::with_seed(11));
    let builder =
        if store == Store::Local { Client::builder() } else { store.add_to(Client::builder()) };
    let client = Store::Local.add_to(builder).state_dir(scratch()).build().unwrap();
    let sides = [Store::Local.folder().await, remote];
    for round in 0..12 {
        for side in &sides {
            client.write(&side.join("anchor").unwrap(), "stays").await.unwrap();
            for _ in 0..random.usize(1..5) {
                let [path, other] =
                    [0; 2].map(|_| side.join(NAMES[random.usize(..NAMES.len())]).unwrap());
                let (choice, content) = (random.u8(..4), format!("{:03}", random.u16(..1000)));
                let target = if choice == 1 { &other } else { &path };
                // Make room, as a file system would need.
                for blocker in [target.to_dir()].into_iter().chain(
                    target.parents().into_iter().filter(|it| it.key().len() > side.key().len()),
                ) {
                    if client.exists(&blocker).await.unwrap()
                        && (blocker.is_dir() || client.is_file(&blocker).await.unwrap())
                    {
                        client.delete_tree(&blocker, Default::default()).await.unwrap();
                    }
                }
                match choice {
                    0 => drop(client.delete(&path).await.unwrap()),
                    1 if path != other && client.is_file(&path).await.unwrap() => {
                        drop(client.move_file(&path, &other).await.unwrap())
                    }
                    _ => drop(client.write(target, content).await.unwrap()),
                }
            }
        }
        let from = random.usize(..2);
        let (source, destination) = (&sides[from], &sides[1 - from]);
        let expected = read_blobs(&client, source).await;
        client.sync(source, destination, SyncOptions::default().delete(true)).await.unwrap();
        assert_eq!(read_blobs(&client, destination).await, expected, "round {round}");
        let again =
            client.sync(source, destination, SyncOptions::default().delete(true)).await.unwrap();
        assert_eq!(
            (again.copied, again.deleted, again.unchanged),
            (0, 0, expected.len() as u64),
            "round {round}"
        );
    }
}

on_stores!(with_nothing_changed_a_sync_only_lists: ; SeaweedFs, Moto, Azurite, FakeGcs);
async fn with_nothing_changed_a_sync_only_lists(store: Store) {
    let ((s, proxy), folder) = (store.proxied().await, scratch());
    write_tree(
        &folder,
        [("up/a/b", noise(3, 1)), ("up/a.txt", noise(3, 2)), ("up/large", noise(6 << 20, 3))],
    );
    let ends: [Location; 4] = [
        folder.join("up").into(),
        s.path("one").into(),
        s.path("two").into(),
        folder.join("down").into(),
    ];
    for pair in ends.windows(2) {
        assert_eq!(
            s.client.sync(&pair[0], &pair[1], SyncOptions::default()).await.unwrap().copied,
            3
        );
        proxy.take();
        assert_eq!(
            s.client
                .sync(&pair[0], &pair[1], SyncOptions::default().delete(true))
                .await
                .unwrap()
                .unchanged,
            3
        );
        assert!(proxy.take().iter().all(|request| request.is_listing()));
    }
    assert!(read_tree(&folder.join("down")) == read_tree(&folder.join("up")));
}

on_stores!(a_listing_that_breaks_off_deletes_nothing: ; SeaweedFs, Moto, Azurite);
async fn a_listing_that_breaks_off_deletes_nothing(store: Store) {
    let ((s, proxy), folder) = (store.proxied().await, scratch());
    write_tree(&folder, [("precious", "x")]);
    let first_page = match store {
        Store::Azurite => {
            "<EnumerationResults><Blobs><Blob><Name>KEY</Name><Properties><Content-Length>1</Content-Length></Properties></Blob></Blobs><NextMarker>more</NextMarker></EnumerationResults>"
        }
        _ => {
            "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>more</NextContinuationToken><Contents><Key>KEY</Key><Size>1</Size></Contents></ListBucketResult>"
        }
    };
    s.put(&["a"]).await;
    let first_page = first_page.replace("KEY", s.path("a").key());
    proxy.script(move |request| match request.is_listing() {
        true if request.target.contains("more") => Answer::error(403, "AccessDenied"),
        true => Answer::reply(200, &[], first_page.clone()),
        false => Answer::Pass,
    });
    assert_eq!(
        kind_of(s.client.sync(&s.folder, &folder, SyncOptions::default().delete(true)).await),
        ErrorKind::Incomplete
    );
    assert_eq!(read_tree(&folder).into_keys().collect::<Vec<_>>(), ["a", "precious"]);
}

#[test]
fn an_edit_that_keeps_size_and_time_is_seen_and_lost_state_costs_only_work() {
    let shell = Shell::stand_in().set("BLOB_PATH_STATE_DIR", "state");
    let sync = || shell.run(&["sync", "src", "s3://b/dst", "--json"]).json()["copied"].clone();
    write_tree(&shell.folder, [("src/a", "111"), ("src/b", "bbb")]);
    assert_eq!(sync(), 2);
    shell.script("cp -p src/a stamp; printf 222 > src/a; touch -r stamp src/a").ok();
    assert_eq!(sync(), 1);
    for damage in [
        "for f in state/sync/v1/*; do head -c 21 /dev/urandom > $f; done",
        "rm -r state",
        "rm -r state; touch state",
    ] {
        shell.script(&format!("{damage}; tr 0-8 1-9 < src/a > next; cat next > src/a")).ok();
        assert_eq!(sync(), 1, "{damage}");
        assert_eq!(
            read_tree(&shell.folder.join("clouds/s3/b/dst")),
            read_tree(&shell.folder.join("src"))
        );
    }
}

#[test]
fn patterns_apply_to_both_sides() {
    let shell = Shell::bare();
    let files = [
        "src/a.csv",
        "src/d/b.csv",
        "src/d/c.txt",
        "src/.git/x.csv",
        "dst/old.csv",
        "dst/old.txt",
        "dst/.git/mine.csv",
    ];
    write_tree(&shell.folder, files.map(|name| (name, name)));
    shell.run(&["sync", "src", "dst", "--delete", "--include", "*.csv", "--exclude", ".git"]).ok();
    assert_eq!(
        read_tree(&shell.folder.join("dst")).into_keys().collect::<Vec<_>>(),
        [".git/mine.csv", "a.csv", "d/b.csv", "old.txt"]
    );
}

on_stores!(a_copy_if_changed_skips_what_is_there_already: Memory, Local; SeaweedFs, Azurite);
async fn a_copy_if_changed_skips_what_is_there_already(store: Store) {
    let (s, folder) = (store.subject().await, scratch());
    let copies = async |from: Location, to: Location| {
        s.client.copy_if_changed(from, to, CopyOptions::default()).await.unwrap().is_some()
    };
    for content in [noise(6 << 20, 1), noise(6 << 20, 2)] {
        write_tree(&folder, [("up", &content)]);
        for expected in [true, false] {
            assert_eq!(copies(folder.join("up").into(), s.path("k").into()).await, expected);
            assert_eq!(copies(s.path("k").into(), folder.join("down").into()).await, expected);
        }
        assert!(std::fs::read(folder.join("down")).unwrap() == content);
    }
}
