//! Holds `cp -r`, `mv -r`, `rm -r` and `sync` on disk to what coreutils and rsync do, on seeded
//! trees. `docs/disks.md` states the differences, and `reference.rs` makes up for each.

mod reference;
mod world;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use self::reference::{Copying, Links};
use self::world::{Snapshot, Sort, snapshot};
use crate::support::*;

/// The seeds of one test. `scripts/soak` asks for more.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("BLOB_PATH_SOAK_TREES").map_or(60, |count| count.parse().unwrap())
}

/// A shell in a new world.
fn world(seed: u64, has_destination: bool, is_tangled: bool) -> Shell {
    let shell = Shell::stand_in();
    world::build(&shell.folder, seed, has_destination, is_tangled);
    shell
}

fn texts<'a>(nodes: &'a Snapshot, under: &str) -> BTreeSet<&'a str> {
    let inside = nodes.iter().filter(|(name, _)| name.starts_with(under));
    inside
        .filter_map(
            |(_, node)| if let Sort::File(text) = &node.sort { Some(&**text) } else { None },
        )
        .collect()
}

/// Runs the command, and checks what must hold after every run. `elsewhere` is another destination.
fn run(shell: &Shell, seed: u64, arguments: &str, elsewhere: Option<&Path>) -> i32 {
    let parts = |name: &str| snapshot(&shell.folder.join(name));
    let (before, untouched) = (snapshot(&shell.folder), ["outside", "src", "src2"].map(parts));
    let ran = shell.script(&format!("umask 022; blob-path {arguments}"));
    let context = format!("seed {seed}: {arguments} in {}\n{}", shell.folder.display(), ran.stderr);
    assert!([0, 3].contains(&ran.status), "{context}");

    let (after, moved) = (snapshot(&shell.folder), elsewhere.map(snapshot).unwrap_or_default());
    let kept = &texts(&after, "") | &texts(&moved, "");
    let is_named = |name: &str| arguments.split([' ', '/']).any(|word| word == name);
    for source in
        ["src", "src2"].into_iter().filter(|it| is_named(it) && !arguments.starts_with("rm"))
    {
        assert!(texts(&before, &format!("{source}/")).is_subset(&kept), "{context}");
    }
    assert!(texts(&before, "behind").is_subset(&kept), "{context}");
    assert!(!after.keys().any(|name| name.contains(".blob-path-")), "{context}");
    let is_copy = arguments.starts_with("cp") || arguments.starts_with("sync");
    for (name, was) in ["outside", "src", "src2"].into_iter().zip(untouched) {
        // Where `src2` is no source, a link may have made it a part of the destination.
        let may_change = if is_named(name) { !is_copy } else { name == "src2" };
        assert!(may_change || parts(name) == was, "{name} has changed, {context}");
    }
    ran.status
}

#[track_caller]
fn assert_same(ours: Snapshot, theirs: Snapshot, context: &str) {
    let names: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
    for name in names {
        assert_eq!(ours.get(name), theirs.get(name), "{name}: {context}");
    }
}

/// Keeps only the times that the world was built with, since any other is that of the run.
fn settled(folder: &Path, folder_times: bool) -> Snapshot {
    let mut nodes = snapshot(folder);
    for node in nodes.values_mut() {
        node.modified = node
            .modified
            .filter(|time| *time < 1_100_000_000 && (folder_times || node.sort != Sort::Folder));
    }
    nodes
}

fn copies_agree(seed: u64, syncs: bool) {
    let mut random = fastrand::Rng::with_seed(!seed);
    let links = *random.choice(&[Links::Usual, Links::Follow, Links::Skip]).unwrap();
    let copying =
        Copying { syncs, links, deletes: syncs && random.bool(), preserves: random.u8(..3) == 0 };
    let has_destination = random.u8(..4) > 0;
    let [ours, theirs] = [0; 2].map(|_| world(seed, has_destination, false));
    let status = run(&ours, seed, &format!("{} src dst", copying.our_arguments()), None);
    let fails = copying.run_reference(&theirs);
    let context = format!(
        "seed {seed}, {copying:?}, in {} and {}",
        ours.folder.display(),
        theirs.folder.display()
    );
    for part in ["dst", "behind"] {
        let [ours, theirs] = [&ours, &theirs].map(|shell| {
            let mut nodes = settled(&shell.folder.join(part), !has_destination);
            // A folder whose files all wait for a delete that never comes is not preserved either.
            let is_unsure = fails && copying.deletes && copying.preserves;
            nodes
                .values_mut()
                .filter(|it| is_unsure && it.sort == Sort::Folder)
                .for_each(|it| it.mode = 0);
            nodes
        });
        assert_same(ours, theirs, &context);
    }
    assert_eq!(status != 0, fails, "{context}");
}

#[test]
fn a_copy_agrees_with_cp() {
    seeds().for_each(|seed| copies_agree(seed, false));
}

#[test]
#[ignore = "needs rsync"]
fn a_sync_agrees_with_rsync() {
    seeds().for_each(|seed| copies_agree(seed, true));
}

#[test]
fn a_move_agrees_with_mv() {
    for seed in seeds() {
        let (merges, crosses) = (seed % 3 == 0, seed % 3 == 1);
        let [ours, theirs] = [0; 2].map(|_| (world(seed, merges, false), other_device()));
        let target = |(shell, other): &(Shell, tempfile::TempDir)| -> PathBuf {
            if crosses { other.path() } else { &shell.folder }.join("dst")
        };
        let status = run(
            &ours.0,
            seed,
            &format!("mv -r src {}", target(&ours).display()),
            Some(ours.1.path()),
        );
        let fails = reference::merge(&theirs.0, &theirs.0.folder.join("src"), &target(&theirs));
        let context =
            format!("seed {seed} in {} and {}", ours.0.folder.display(), theirs.0.folder.display());
        assert_same(settled(&target(&ours), !merges), settled(&target(&theirs), !merges), &context);
        assert_same(
            settled(&ours.0.folder.join("behind"), false),
            settled(&theirs.0.folder.join("behind"), false),
            &context,
        );
        let [left, expected] = [&ours.0, &theirs.0].map(|shell| {
            let mut left = settled(&shell.folder.join("src"), false);
            left.retain(|_, node| !fails || node.sort != Sort::Folder);
            left
        });
        assert_same(left, expected, &context);
        assert_eq!(status != 0, fails, "{context}");
    }
}

#[test]
fn a_delete_agrees_with_rm() {
    for seed in seeds() {
        let [ours, theirs] = [0; 2].map(|_| world(seed, true, true));
        let names: Vec<_> = snapshot(&ours.folder)
            .into_keys()
            .filter(|name| name.split('/').next() == Some("src"))
            .collect();
        let name = fastrand::Rng::with_seed(!seed).choice(&names).unwrap();
        assert_eq!(run(&ours, seed, &format!("rm -r {name}"), None), 0);
        theirs.script(&format!("rm -rf {name}")).ok();
        assert_same(
            settled(&ours.folder, true),
            settled(&theirs.folder, true),
            &format!("seed {seed}: {name}"),
        );
    }
}

/// No tool is the reference for these, so only what must always hold is checked.
#[test]
fn trees_that_are_tangled_with_each_other_lose_nothing() {
    for seed in seeds().flat_map(|seed| [2 * seed, 2 * seed + 1]) {
        let (mut random, other) = (fastrand::Rng::with_seed(!seed), other_device());
        let elsewhere = other.path().display().to_string();
        let command = random.choice([
            "cp -r src src2",
            "mv -r src src2",
            "mv -r src",
            "cp -r src",
            "sync src",
            "sync --delete src",
        ]);
        let destination = random.choice(["dst", "dst", "dst", "s3://b/p", &elsewhere]);
        let flag = random.choice([
            "",
            "",
            "--follow-symlinks",
            "--no-follow-symlinks",
            "--no-overwrite",
            "--exclude b",
            "-p",
        ]);
        let arguments = [command, destination, flag].map(Option::unwrap).join(" ");
        run(&world(seed, true, true), seed, &arguments, Some(other.path()));
    }
}
