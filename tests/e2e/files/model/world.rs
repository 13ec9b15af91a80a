//! Random trees with links, hard links, modes and clashing names, and snapshots of them.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;

/// So few that two trees clash often.
const NAMES: [&str; 4] = ["a", "b", "c.x", ".d"];
const FILE_MODES: [u32; 6] = [0o600, 0o640, 0o644, 0o666, 0o755, 0o444];
const FOLDER_MODES: [u32; 4] = [0o700, 0o750, 0o755, 0o777];

#[derive(Clone, Debug, PartialEq)]
pub enum Sort {
    /// With its text, which no other file has.
    File(String),
    Folder,
    Link(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub sort: Sort,
    pub mode: u32,
    /// None for a link.
    pub modified: Option<i64>,
    /// The first name of a file that has several in the snapshot.
    pub same_as: Option<String>,
}

pub type Snapshot = BTreeMap<String, Node>;

/// Everything below a folder. No link is followed.
pub fn snapshot(folder: &Path) -> Snapshot {
    let (mut nodes, mut first_names) = (Snapshot::new(), BTreeMap::new());
    let mut pending = vec![String::new()];
    while let Some(name) = pending.pop() {
        let path = if name.is_empty() { folder.to_owned() } else { folder.join(&name) };
        let Ok(own) = path.symlink_metadata() else { continue };
        let sort = if own.is_symlink() {
            Sort::Link(path.read_link().unwrap().display().to_string())
        } else if own.is_dir() {
            let mut children: Vec<_> =
                fs::read_dir(&path).unwrap().map(|it| it.unwrap().file_name()).collect();
            children.sort();
            pending.extend(
                children.iter().map(|child| Path::new(&name).join(child).display().to_string()),
            );
            Sort::Folder
        } else {
            Sort::File(fs::read_to_string(&path).unwrap())
        };
        let first = first_names.entry(own.ino()).or_insert_with(|| name.clone()).clone();
        let (mode, modified) = (own.mode() & 0o7777, (!own.is_symlink()).then(|| own.mtime()));
        nodes.insert(
            name.clone(),
            Node { sort, mode, modified, same_as: (first != name).then_some(first) },
        );
    }
    nodes
}

pub struct Builder<'a> {
    random: Rng,
    root: &'a Path,
    /// Whether links and hard links also tie the sources and the destination together.
    is_tangled: bool,
    files: Vec<String>,
    file_links: Vec<String>,
    folders: Vec<String>,
    links: Vec<String>,
}

/// Makes `src`, `src2`, `outside`, `behind` and, if wanted, `dst`. One seed gives one world.
pub fn build(root: &Path, seed: u64, has_destination: bool, is_tangled: bool) {
    let (files, file_links, folders, links) = Default::default();
    let mut builder = Builder {
        random: Rng::with_seed(seed),
        root,
        is_tangled,
        files,
        file_links,
        folders,
        links,
    };
    builder.make_folder("behind");
    builder.make_folder("outside");
    builder.make_file("outside/f");
    builder.make_folder("outside/d");
    builder.make_file("outside/d/g");
    for tree in ["src", "src2"].into_iter().chain(has_destination.then_some("dst")) {
        builder.fill(tree, 0);
    }
    for link in std::mem::take(&mut builder.links) {
        builder.make_link(&link);
    }
    for (index, folder) in (0..).zip(&builder.folders) {
        set_time(&root.join(folder), index);
    }
}

fn set_time(path: &Path, index: u64) {
    File::open(path)
        .unwrap()
        .set_modified(UNIX_EPOCH + Duration::from_secs(1_000_000_000 + index * 60))
        .unwrap();
}

fn tree_of(name: &str) -> &str {
    name.split('/').next().unwrap()
}

impl Builder<'_> {
    fn set_mode(&mut self, name: &str, modes: &[u32]) {
        let mode = *self.random.choice(modes).unwrap();
        fs::set_permissions(self.root.join(name), PermissionsExt::from_mode(mode)).unwrap();
    }

    fn make_folder(&mut self, name: &str) {
        fs::create_dir(self.root.join(name)).unwrap();
        self.set_mode(name, &FOLDER_MODES);
        self.folders.push(name.into());
    }

    fn make_file(&mut self, name: &str) {
        fs::write(self.root.join(name), format!("<{name}>")).unwrap();
        set_time(&self.root.join(name), self.random.u64(..1000));
        self.set_mode(name, &FILE_MODES);
        self.files.push(name.into());
    }

    /// One of the candidates that this name may be tied to.
    fn pick(&mut self, name: &str, candidates: Vec<String>) -> Option<String> {
        let may =
            |it: &String| self.is_tangled || [tree_of(name), "outside"].contains(&tree_of(it));
        let candidates: Vec<_> = candidates.into_iter().filter(may).collect();
        self.random.choice(candidates)
    }

    fn fill(&mut self, folder: &str, depth: u32) {
        self.make_folder(folder);
        for name in NAMES.map(|name| format!("{folder}/{name}")) {
            match self.random.u8(..12) {
                0..=3 => self.make_file(&name),
                4..=6 if depth < 2 => self.fill(&name, depth + 1),
                7 | 8 => self.links.push(name),
                9 => {
                    let other = self.pick(&name, self.files.clone()).unwrap();
                    fs::hard_link(self.root.join(other), self.root.join(&name)).unwrap();
                }
                _ => {}
            }
        }
    }

    fn make_link(&mut self, name: &str) {
        let target = match self.random.u8(..8) {
            0 => "nowhere".into(),
            // Were its target replaced too, the mode that it hands on would depend on the order.
            3.. if tree_of(name) == "dst" && !self.is_tangled => "outside/f".into(),
            // A folder that a destination links to is filled, so each has one of its own.
            1 | 2 if tree_of(name) == "dst" && (!self.is_tangled || self.random.bool()) => {
                let folder = format!("behind/{}", self.folders.len());
                self.make_folder(&folder);
                self.make_file(&format!("{folder}/theirs"));
                folder
            }
            1 | 2 => {
                let may = |it: &&String| tree_of(name) != "dst" || tree_of(it) != "outside";
                self.pick(name, self.folders.iter().filter(may).cloned().collect()).unwrap()
            }
            _ => {
                let target =
                    self.pick(name, [self.files.clone(), self.file_links.clone()].concat());
                self.file_links.push(name.into());
                target.unwrap()
            }
        };
        symlink("../".repeat(name.matches('/').count()) + &target, self.root.join(name)).unwrap();
    }
}
