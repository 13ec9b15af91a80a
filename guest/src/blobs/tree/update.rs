//! Changing headers and metadata in place.

use super::Probed;
use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::patterns::{Patterns, Roots};
use crate::blobs::scope::Scope;
use crate::blobs::settings::LinkPolicy;
use crate::blobs::wit::{
    Attributes, Capabilities, Location, Operation, Settings, Summary, Terms, TreeOptions,
};
use crate::{Error, ErrorKind, Result};

pub fn update(path: &Location, options: &TreeOptions, settings: &Settings) -> Result<Summary> {
    let names = |names: &[String]| names.iter().map(|name| (name.clone(), String::new())).collect();
    let (headers, metadata) = (names(&settings.remove_headers), names(&settings.remove_metadata));
    let (given, removed) =
        (&options.attributes, Attributes { headers, metadata, tags: Vec::new() });
    let changes = [&given.headers, &given.metadata, &removed.headers, &removed.metadata];
    if changes.iter().all(|pairs| pairs.is_empty()) {
        return Err(Error::invalid_input("there is nothing to change")
            .hint("give a header or metadata to set or to remove"));
    }
    path.check()?;
    if !stores::get_capabilities(path)?.contains(Capabilities::METADATA) {
        return Err(path.error(ErrorKind::Unsupported, "this store keeps no headers or metadata"));
    }
    options.selection.check_takes_files()?;
    let patterns = Patterns::new(settings, Roots { source: path, destination: None })?.into();
    let found =
        super::open(path, options, settings, Scope::new(path, &patterns, LinkPolicy::Default))?;

    let terms = Terms { removed, ..super::terms(options, settings) };
    let mut batch = Batch::new(path, &path.with_key(""), &terms);
    match found {
        Probed::File(Some(entry)) if super::selects_file(settings, path)? => {
            batch.send(Operation::Update, entry, path.key.clone(), "");
        }
        Probed::File(_) => batch.skip(String::new()),
        Probed::Folder(mut walk, first) => {
            super::visit(&mut walk, first, &mut batch, |batch, node| {
                if !node.entry.is_dir && patterns.selects(&node.relative) {
                    let key = node.entry.key.clone();
                    batch.send(Operation::Update, node.entry, key, "");
                }
            })
        }
    }
    batch.drain();
    Ok(batch.into_summary())
}
