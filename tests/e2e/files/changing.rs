//! Files that change while they are read, or whose size is not what `stat` says.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use blob_path::{Client, Progress};

use crate::support::*;

fn append(file: &Path) {
    File::options().append(true).open(file).unwrap().write_all(b"one more line\n").unwrap();
}

/// A client that changes the file once its first bytes have been read.
fn changing(client: &Client, change: impl Fn() + Send + Sync + 'static) -> Client {
    let once = Once::new();
    client.with_progress(move |progress| {
        if matches!(progress, Progress::Bytes(_)) {
            once.call_once(&change);
        }
    })
}

on_stores!(a_growing_file_arrives_as_it_was_opened_and_a_move_keeps_it: Memory, StandIn; SeaweedFs, Azurite, FakeGcs);
async fn a_growing_file_arrives_as_it_was_opened_and_a_move_keeps_it(store: Store) {
    let (s, log, content) = (store.subject().await, scratch().join("log"), noise(11 << 20, 1));
    let growing = || {
        std::fs::write(&log, &content).unwrap();
        let log = log.clone();
        changing(&s.client, move || append(&log))
    };
    growing().copy(&log, s.path("copied")).await.unwrap();
    let error = growing().move_file(&log, s.path("moved")).await.unwrap_err();
    assert!(error.to_string().contains("kept at the source"), "{error}");
    for name in ["copied", "moved"] {
        assert!(s.client.read(&s.path(name)).await.unwrap() == content);
    }
    assert!(log.metadata().unwrap().len() > content.len() as u64);
}

#[test]
fn a_log_that_never_rests_is_copied_up_to_some_moment() {
    let (shell, stop) = (Shell::stand_in(), AtomicBool::new(false));
    for size in [100, 3 << 20] {
        write_tree(&shell.folder, [("d/log", noise(size, 1))]);
        let log = shell.folder.join("d/log");
        stop.store(false, Ordering::Relaxed);
        let runs = std::thread::scope(|threads| {
            threads.spawn(|| {
                (0..500_000)
                    .take_while(|_| !stop.load(Ordering::Relaxed))
                    .for_each(|_| append(&log))
            });
            let runs =
                [["cp", "d/log", "s3://b/a"], ["sync", "d", "s3://b"]].map(|it| shell.run(&it));
            stop.store(true, Ordering::Relaxed);
            runs
        });
        runs.into_iter().for_each(|ran| drop(ran.ok()));
        let whole = std::fs::read(log).unwrap();
        for copy in read_tree(&shell.folder.join("clouds/s3/b")).into_values() {
            assert!(copy.len() >= size && whole.starts_with(&copy));
        }
    }
}

#[tokio::test]
async fn a_file_that_grows_and_changes_too_is_never_a_mix() {
    let (s, file) = (Store::Memory.subject().await, scratch().join("k"));
    let changes: [fn(&Path); 3] = [
        |file| std::fs::write(file, noise(4 << 20, 2)).unwrap(),
        |file| std::fs::write(file, noise(1 << 20, 2)).unwrap(),
        |file| {
            File::options()
                .write(true)
                .open(file)
                .unwrap()
                .write_all_at(b"a page", 100_000)
                .unwrap();
            append(file);
        },
    ];
    for change in changes {
        std::fs::write(&file, noise(3 << 20, 1)).unwrap();
        let changed = file.clone();
        changing(&s.client, move || change(&changed)).copy(&file, s.path("k")).await.unwrap();
        assert!(s.client.read(&s.path("k")).await.unwrap() == std::fs::read(&file).unwrap());
    }
}

#[tokio::test]
async fn a_file_that_does_not_tell_its_size_is_read_to_its_end() {
    let (s, shell) = (Store::Memory.subject().await, Shell::stand_in());
    // One says that it is empty, and the other that it fills a page.
    for file in ["/proc/version", "/sys/devices/system/cpu/possible"] {
        let content = std::fs::read_to_string(file).unwrap();
        assert_ne!(content.len() as u64, std::fs::metadata(file).unwrap().len());
        assert_eq!(
            s.client.copy(Path::new(file), s.path("k")).await.unwrap().size,
            content.len() as u64
        );
        assert_eq!(s.text("k").await, content);
        let script = format!(
            "mkdir -p d; ln -sf {file} d/k; blob-path sync d s3://b; blob-path cat s3://b/k {file}"
        );
        assert_eq!(shell.script(&script).stdout, content.repeat(2));
    }
}
