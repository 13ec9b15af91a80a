//! Blobs that only stand for a folder, on their way to a disk, where a name is a file or a folder.

use std::collections::VecDeque;

use super::Node;
use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::folders::FolderSet;
use crate::blobs::wit::{Location, Traits};
use crate::key;

/// The content types by which s3fs-fuse, Hadoop and Swift mark a folder with an empty blob.
const FOLDER_TYPES: [&str; 3] =
    ["application/x-directory", "application/directory", "httpd/unix-directory"];
pub const NO_PLACE: &str = "this blob's content has no place on a disk";
/// The most empty blobs that wait. A folder's contents are listed soon after its name.
const MAX_HELD: usize = 10_000;

/// What becomes of a listed entry.
pub enum Fate {
    Sent(Node),
    /// An empty blob that marks a folder which has contents, and so arrives with them.
    Marker(Node),
    /// A blob that is named as a folder and has bytes. It arrives as a folder, without them.
    Emptied(Node),
}

/// Holds back empty blobs until it is known whether a folder has the same name.
pub struct Markers {
    /// The source, if it is a bucket and the destination is a disk.
    source: Option<Location>,
    held: VecDeque<Node>,
    folders: FolderSet,
}

impl Markers {
    pub fn new(source: &Location, destination: &Location) -> Self {
        let applies = destination.has_traits(Traits::DISK) && !source.has_traits(Traits::DISK);
        Self {
            source: applies.then(|| source.clone()),
            held: VecDeque::new(),
            folders: FolderSet::default(),
        }
    }

    /// Takes an entry, and gives one whose fate is known.
    pub fn pass(&mut self, node: Node) -> Option<Fate> {
        if self.source.is_none() {
            return Some(Fate::Sent(node));
        }
        self.folders.insert_folders_of(&node.relative);
        match (node.entry.is_dir, node.entry.size) {
            (true, 1..) => Some(Fate::Emptied(node)),
            (false, 0) => {
                self.held.push_back(node);
                (self.held.len() > MAX_HELD).then(|| self.next()).flatten()
            }
            _ => Some(Fate::Sent(node)),
        }
    }

    fn is_marker(&self, source: &Location, node: &Node) -> bool {
        let has_folder_type = || {
            let status = stores::stat(&source.with_key(&*node.entry.key), None).ok().flatten();
            let mut headers = status.into_iter().flat_map(|status| status.headers);
            headers.any(|(name, value)| {
                name == "content-type" && FOLDER_TYPES.iter().any(|it| value.starts_with(it))
            })
        };
        self.folders.contains(&key::to_dir(&node.relative)) && has_folder_type()
    }
}

/// The entries that are still held, once the listing has ended.
impl Iterator for Markers {
    type Item = Fate;

    fn next(&mut self) -> Option<Fate> {
        let node = self.held.pop_front()?;
        let is_marker = self.is_marker(self.source.as_ref()?, &node);
        Some(if is_marker { Fate::Marker(node) } else { Fate::Sent(node) })
    }
}

/// The entry as the bare folder that it becomes, with a warning in the report.
pub fn emptied(batch: &mut Batch, mut node: Node) -> Node {
    let name = batch.jobs.source.with_key(&*node.entry.key).display();
    batch.warnings.push(format!("{}: {NO_PLACE}", name.escape_debug()));
    node.entry.size = 0;
    node
}
