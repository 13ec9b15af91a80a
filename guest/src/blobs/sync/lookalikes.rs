//! Names that differ only in their Unicode form. They look the same, and are different keys.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::xxh3_64;

use crate::blobs::folders::folders_of;
use crate::blobs::unicode::composed;
use crate::key;

const MAX_NAMED: usize = 100;

/// The names beyond ASCII at both ends of a sync.
#[derive(Default)]
pub struct Lookalikes {
    /// The hash of each that is composed, as most are.
    composed: BTreeSet<u64>,
    /// The others, by their composed form.
    others: BTreeMap<String, BTreeSet<String>>,
}

impl Lookalikes {
    /// Takes note of a file's name, and of the folders on the way to it.
    pub fn record(&mut self, relative: &str) {
        if relative.is_ascii() {
            return;
        }
        for path in folders_of(relative).map(key::to_file).chain([relative]) {
            let (parent, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
            if let Some(form) = composed(name) {
                self.others.entry([parent, &form].concat()).or_default().insert(path.into());
            } else if !name.is_ascii() {
                self.composed.insert(xxh3_64(path.as_bytes()));
            }
        }
    }

    /// A warning for each name that has several forms. A folder stands for all that is in it.
    pub fn warnings(self) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut found = self.others.into_iter().filter_map(|(name, mut forms)| {
            if self.composed.contains(&xxh3_64(name.as_bytes())) {
                forms.insert(name.clone());
            }
            (forms.len() > 1).then_some((name, forms))
        });
        for (name, forms) in found.by_ref().take(MAX_NAMED) {
            let forms = Vec::from_iter(forms.iter().map(|form| form.escape_default().to_string()));
            let (name, forms) = (name.escape_debug(), forms.join(" and "));
            warnings.push(format!("{name}: {forms} look alike, and are different names"));
        }
        if let more @ 1.. = found.count() {
            warnings.push(format!("{more} more names look like another, and differ from it"));
        }
        warnings
    }
}
