//! Runs coreutils and rsync. Each stated difference from them is made up for here, by its number in
//! `docs/disks.md`.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use super::world::{Sort, snapshot};
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Links {
    Usual,
    Follow,
    Skip,
}

#[derive(Clone, Copy, Debug)]
pub struct Copying {
    pub syncs: bool,
    pub links: Links,
    pub deletes: bool,
    pub preserves: bool,
}

fn children(folder: &Path) -> Vec<std::ffi::OsString> {
    fs::read_dir(folder).unwrap().map(|item| item.unwrap().file_name()).collect()
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o7777
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap();
}

/// What the reference tool is to copy: each name below `src`, and whether it is a folder.
#[derive(Default)]
struct Plan {
    taken: Vec<(PathBuf, bool)>,
    skipped: Vec<PathBuf>,
    fails: bool,
}

impl Copying {
    pub fn our_arguments(self) -> String {
        let flags = [
            (self.deletes, "--delete"),
            (self.preserves, "--preserve"),
            (self.links == Links::Follow, "--follow-symlinks"),
            (self.links == Links::Skip, "--no-follow-symlinks"),
        ];
        let flags = flags.into_iter().filter_map(|(is_on, flag)| is_on.then_some(flag));
        [if self.syncs { "sync" } else { "cp -r" }]
            .into_iter()
            .chain(flags)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// 1: a link is read as what it leads to, or fails.
    fn plan(self, source: &Path, relative: &Path, above: &[PathBuf], plan: &mut Plan) {
        let above = [above, &[source.join(relative).canonicalize().unwrap()]].concat();
        for name in children(&source.join(relative)).into_iter().map(|name| relative.join(name)) {
            let path = source.join(&name);
            let follows =
                || self.links == Links::Follow && !above.contains(&path.canonicalize().unwrap());
            if path.is_symlink() && self.links == Links::Skip {
                plan.skipped.push(name);
            } else if path.is_file() {
                plan.taken.push((name, false));
            } else if path.is_dir() && (!path.is_symlink() || follows()) {
                plan.taken.push((name.clone(), true));
                self.plan(source, &name, &above, plan);
            } else {
                plan.fails = true;
            }
        }
    }

    /// Copies `src` to `dst`, and tells whether we are expected to fail at some file.
    pub fn run_reference(self, shell: &Shell) -> bool {
        let (source, destination) = (shell.folder.join("src"), shell.folder.join("dst"));
        let mut plan = Plan::default();
        self.plan(&source, Path::new(""), &[], &mut plan);
        let old_links = |name: &Path| {
            name.ancestors()
                .any(|it| destination.join(it).components().collect::<PathBuf>().is_symlink())
        };
        let meets_skipped = plan.taken.iter().any(|(name, is_dir)| *is_dir && old_links(name));
        let holds_skipped = |name: &Path| {
            snapshot(&destination.join(name))
                .iter()
                .any(|(below, it)| !below.is_empty() && matches!(it.sort, Sort::Link(_)))
        };
        // 6: after any failure nothing is deleted.
        let meets_kept_folder = |(name, is_dir): &(PathBuf, bool)| {
            let old = destination.join(name);
            !is_dir && !old.is_symlink() && old.is_dir() && holds_skipped(name)
        };
        let fails_early = plan.fails
            || (self.links == Links::Skip
                && (meets_skipped || plan.taken.iter().any(meets_kept_folder)));
        let deletes = self.deletes && !fails_early;

        let (mut inlined, mut left_out, mut modes) =
            (Vec::new(), Vec::<PathBuf>::new(), Vec::new());
        let root_mode = destination.exists().then(|| mode(&destination));
        for (name, is_dir) in &plan.taken {
            let old = destination.join(name);
            let (is_link, is_there) = (old.is_symlink(), old.symlink_metadata().is_ok());
            let is_folder = is_there && !is_link && old.is_dir();
            let follows =
                *is_dir && is_link && old.is_dir() && !self.deletes && self.links != Links::Skip;
            let stays = self.links == Links::Skip && is_folder && holds_skipped(name);
            if left_out.iter().any(|it| name.starts_with(it)) {
            } else if follows {
                // 3: a link to a folder stands for that folder.
                let (text, folder) = (old.read_link().unwrap(), old.canonicalize().unwrap());
                fs::remove_file(&old).and_then(|()| fs::rename(&folder, &old)).unwrap();
                modes.push((old.clone(), mode(&old)));
                inlined.push((old, text, folder));
            } else if is_there && *is_dir != is_folder && (!deletes || stays) {
                // 4: without a delete, a file and a folder never replace each other.
                left_out.push(name.clone());
            } else if !is_dir && old.is_file() && !self.preserves {
                // 2: a sync leaves what has the right bytes, but reads no link that it skips.
                let is_read = self.syncs && !(is_link && self.links == Links::Skip);
                if is_read && fs::read(&old).ok() == fs::read(source.join(name)).ok() {
                    plan.skipped.push(name.clone());
                    continue;
                }
                // 5: a file has no permission that its predecessor lacks.
                modes.push((old.clone(), mode(&old) & mode(&source.join(name))));
            }
        }
        let has_clash = !left_out.is_empty();
        plan.taken.retain(|(name, _)| !left_out.iter().any(|it| name.starts_with(it)));
        stage(shell, &plan);
        left_out.retain(|_| !deletes);
        if self.links == Links::Skip {
            let links = snapshot(&destination)
                .into_iter()
                .filter(|(_, it)| matches!(it.sort, Sort::Link(_)));
            let links = links.map(|(name, _)| PathBuf::from(name));
            left_out.extend(links.filter(|name| plan.taken.iter().all(|(taken, _)| taken != name)));
        }

        // 2: a file or a link is replaced, and not written into.
        let preserve = if !self.preserves {
            ""
        } else if self.syncs {
            "-pt"
        } else {
            "-p"
        };
        let spared = plan
            .skipped
            .iter()
            .chain(&left_out)
            .map(|name| format!("--exclude=/{}", name.display()));
        let command = match self.syncs {
            false => format!("cp -rT --remove-destination {preserve} stage dst"),
            true => {
                let delete = if deletes { "--delete" } else { "" };
                format!(
                    "rsync -rI {preserve} {delete} {} stage/ dst",
                    spared.collect::<Vec<_>>().join(" ")
                )
            }
        };
        shell.script(&format!("umask 022; {command}")).ok();
        // 5 again: a destination that was there keeps its own mode.
        modes.extend(root_mode.map(|mode| (destination.clone(), mode)));
        modes.iter().for_each(|(path, mode)| set_mode(path, *mode));
        for (link, text, folder) in inlined {
            fs::rename(&link, folder).and_then(|()| symlink(text, link)).unwrap();
        }
        plan.fails || has_clash
    }
}

/// Makes `stage`: what is taken of `src`, with each link as what it leads to.
fn stage(shell: &Shell, plan: &Plan) {
    let root = [(PathBuf::new(), true)];
    let all = || root.iter().chain(&plan.taken).map(|(name, is_dir)| (name.display(), *is_dir));
    let make = all().map(|(name, is_dir)| match is_dir {
        true => format!("mkdir stage/{name}\n"),
        false => format!("cp -L src/{name} stage/{name}\n"),
    });
    let settle = all().map(|(name, _)| {
        format!("chmod --reference src/{name} stage/{name}; touch -r src/{name} stage/{name}\n")
    });
    shell.script(&make.chain(settle).collect::<String>()).ok();
}

/// Moves with `mv`, and tells whether it failed at some name.
/// 3 and 7: a folder merges into a folder, or into a link to one.
pub fn merge(shell: &Shell, source: &Path, destination: &Path) -> bool {
    if source.is_symlink() || !source.is_dir() || !destination.is_dir() {
        return shell
            .script(&format!("mv -fT {} {}", source.display(), destination.display()))
            .status
            != 0;
    }
    let merge_child = |name| merge(shell, &source.join(&name), &destination.join(&name));
    let failures = children(source).into_iter().map(merge_child).filter(|failed| *failed).count();
    failures > 0 || fs::remove_dir(source).is_err()
}
