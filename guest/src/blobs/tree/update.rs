//! Changing headers and metadata in place.

use super::Probed;
use crate::bindings::storage;
use crate::blobs::batch::Batch;
use crate::blobs::patterns::{Patterns, Roots};
use crate::blobs::scope::Scope;
use crate::blobs::settings::{LinkPolicy, Settings};
use crate::blobs::wit::{Capabilities, Operation, Queue, Summary, TreeOptions};
use crate::{Error, ErrorKind, Path, Result};

pub fn update(path: &Path, options: &TreeOptions, settings: &Settings) -> Result<Summary> {
    let (given, removed) = (&options.attributes, settings.removed());
    let changes = [&given.headers, &given.metadata, &removed.headers, &removed.metadata];
    if changes.iter().all(|pairs| pairs.is_empty()) {
        return Err(Error::invalid_input("there is nothing to change")
            .hint("give a header or metadata to set or to remove"));
    }
    path.check()?;
    if !storage::get_capabilities(path)?.contains(Capabilities::METADATA) {
        return Err(path.error(ErrorKind::Unsupported, "this store keeps no headers or metadata"));
    }
    options.selection.check_takes_files()?;
    let patterns = Patterns::new(settings, Roots { source: path, destination: None })?.into();
    let found =
        super::open(path, options, settings, Scope::new(path, &patterns, LinkPolicy::Default))?;

    let queue = Queue::for_updates(path, &super::queue_options(options), &removed);
    let mut batch = Batch::with_queue(queue, path, &path.with_key(""), Summary::default());
    match found {
        Probed::File(Some(entry)) if super::selects_file(settings, path)? => {
            batch.send(Operation::Copy, entry, path.key.clone(), "");
        }
        Probed::File(_) => batch.skip(String::new()),
        Probed::Folder(mut walk, first) => {
            super::visit(&mut walk, first, &mut batch, |batch, node| {
                if !node.entry.is_dir && patterns.selects(&node.relative) {
                    let key = node.entry.key.clone();
                    batch.send(Operation::Copy, node.entry, key, "");
                }
            })
        }
    }
    batch.drain();
    Ok(batch.into_summary())
}
