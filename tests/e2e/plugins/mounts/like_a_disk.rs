//! One seeded sequence of calls, on a mount and on wasmtime-wasi's own folder.

use std::path::Path;

use blob_path::Client;
use blob_path::plugin::BlobPathCtx;
use blob_path::plugin::wasmtime_wasi::{FsPerms, WasiCtx};
use fastrand::Rng;

use super::{mounted, run_with};
use crate::plugins::site::Site;
use crate::support::*;

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn any_path(random: &mut Rng, top: &str) -> String {
    let parts = Vec::from_iter(
        (0..[1, 1, 1, 2, 2, 3][random.usize(..6)]).map(|_| pick(random, &["a", "b", "a.b", "d"])),
    );
    let path = parts.join("/");
    match random.u8(..20) {
        0 => format!("{top}/{path}/"),
        1 => format!("{top}/d/../{path}"),
        2 => format!("./{top}//{path}"),
        _ => format!("{top}/{path}"),
    }
}

fn any_call(random: &mut Rng, top: &str) -> String {
    let (slot, path) = (random.u8(..3), any_path(random, top));
    let size = |random: &mut Rng| [0, 1, 3, 7, 16_384, 20_000, 70_000][random.usize(..7)];
    let (offset, count) = (size(random), size(random).max(1));
    let content = format!("{}*{count}", random.lowercase());
    match random.u8(..30) {
        0..6 => {
            let how =
                pick(random, &["r", "rw", "rw", "w", "rwc", "rwc", "wct", "rwct", "wcx", "wt"]);
            format!("open {slot} {path} {how}")
        }
        6..8 => format!("close {slot}"),
        8..12 => format!(
            "{} {slot} {offset} {content}",
            pick(random, &["pwrite", "write", "poll-write"])
        ),
        12 => format!("append {slot} {content}"),
        13..16 => format!(
            "{} {slot} {offset} {}",
            pick(random, &["pread", "read", "poll-read"]),
            count.min(20_000)
        ),
        16 => format!("resize {slot} {offset}"),
        17 => format!("{} {slot}", pick(random, &["sync", "fstat"])),
        18..20 => format!("stat {path}"),
        20 => format!("list {}", if random.bool() { top } else { &path }),
        21..24 => format!("mkdir {path}"),
        // wasmtime-wasi refuses a slash at the end here, which a disk and a mount take.
        24 => format!("rmdir {}", path.trim_end_matches('/')),
        25 => format!("unlink {path}"),
        _ => format!("rename {path} {}", any_path(random, top)),
    }
}

/// The answers of wasmtime-wasi's own folder.
///
/// A file that is renamed onto a folder above it, with a slash after either name, has two errors.
/// Kernels differ in which they report, so this gives the slash's, as a mount does on every kernel.
async fn answers_of_disk(disk: &Path, calls: &[String]) -> Vec<String> {
    let probe = |call: &str| match Vec::from_iter(call.split(' '))[..] {
        ["rename", from, to] if from.ends_with('/') || to.ends_with('/') => format!("stat {from}/"),
        _ => "stat .".into(),
    };
    let probed = Vec::from_iter(calls.iter().flat_map(|call| [probe(call), call.clone()]));
    let mut wasi = WasiCtx::builder();
    wasi.preopened_dir(disk, "/", FsPerms::ReadWrite).unwrap();
    let unmounted = BlobPathCtx::builder(&Client::builder().build().unwrap());
    let (answers, ended) = run_with(&unmounted, wasi, &probed).await;
    ended.unwrap();
    Vec::from_iter(answers.chunks(2).map(|pair| match pair {
        [probe, answer] if probe == "!not-directory" && answer == "!not-empty" => probe.clone(),
        _ => pair[1].clone(),
    }))
}

/// The first difference in the answers, or in the files that are left.
async fn difference(store: Store, top: &str, seed: u64) -> Option<String> {
    let (site, disk, mut random) = (Site::new(store).await, scratch(), Rng::with_seed(seed));
    std::fs::create_dir(disk.join(top)).unwrap();
    if top == "m" {
        for (name, content) in
            [("a", noise(30_000, seed)), ("d/b", noise(5, seed)), ("d/d/a", vec![])]
        {
            site.client.write(&site.path(name), content.clone()).await.unwrap();
            write_tree(&disk.join(top), [(name, content)]);
        }
    }
    let mut calls = Vec::from_iter((0..150).map(|_| any_call(&mut random, top)));
    calls.push(format!("walk {top}"));

    let expected = answers_of_disk(&disk, &calls).await;
    let (answers, ended) = run_with(&mounted(&site), WasiCtx::builder(), &calls).await;
    if let Some(index) = (0..calls.len()).find(|index| answers.get(*index) != expected.get(*index))
    {
        let done = calls.iter().zip(&answers).take(index).filter(|(_, it)| !it.starts_with('!'));
        let done = Vec::from_iter(done.map(|(call, _)| &**call)).join("; ");
        let (call, answer, expected) = (&calls[index], answers.get(index), &expected[index]);
        return Some(format!(
            "{call} gave {answer:?}, not {expected}, and ended {ended:?}, after {done}"
        ));
    }
    let left = if top == "m" { read_tree(&disk.join(top)) } else { Tree::new() };
    (ended.is_err() || site.blobs("").await != left)
        .then(|| format!("other files are left: {ended:?}"))
}

async fn compare(store: Store, top: &str, usual_seeds: u64) {
    let seeds =
        std::env::var("BLOB_PATH_SOAK_MOUNTS").map_or(usual_seeds, |text| text.parse().unwrap());
    let mut differences = Vec::new();
    for seed in 0..seeds {
        differences
            .extend(difference(store, top, seed).await.map(|it| format!("seed {seed}: {it}")));
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

on_each_store!(a_mount_answers_as_a_disk_does);
async fn a_mount_answers_as_a_disk_does(store: Store) {
    compare(store, "m", if store == Store::Local { 40 } else { 6 }).await;
}

#[tokio::test]
#[ignore = "needs built plugins"]
async fn the_scratch_folder_answers_as_a_disk_does() {
    compare(Store::Local, "tmp", 40).await;
}
