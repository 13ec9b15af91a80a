//! The settings of the `trees` interface, which arrive by name.

use super::versions::no_attributes;
use super::wit::Attributes;
use crate::{Error, Pair, Result};

/// What a tree operation does at a link in its source.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum LinkPolicy {
    /// A link to a file is that file, and a link to a folder is not followed.
    #[default]
    Default,
    Follow,
    Skip,
}

#[derive(Default)]
pub struct Settings {
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    pub links: LinkPolicy,
    pub skip_existing: bool,
    pub skip_archived: bool,
    pub size_only: bool,
    pub keep_names: bool,
    pub files_only: bool,
    pub max_delete: Option<u64>,
    pub whole_root: bool,
    remove_headers: Vec<Pair>,
    remove_metadata: Vec<Pair>,
}

impl Settings {
    pub fn parse(pairs: Vec<Pair>) -> Result<Self> {
        let mut settings = Self::default();
        for (name, value) in pairs {
            let wrong = || Error::invalid_input(format!("there is no setting {name}={value}"));
            match (name.as_str(), value.as_str()) {
                ("include", _) => settings.include.push(value),
                ("exclude", _) => settings.exclude.push(value),
                ("links", "follow") => settings.links = LinkPolicy::Follow,
                ("links", "skip") => settings.links = LinkPolicy::Skip,
                ("skip-existing", "true") => settings.skip_existing = true,
                ("skip-archived", "true") => settings.skip_archived = true,
                ("size-only", "true") => settings.size_only = true,
                ("keep-names", "true") => settings.keep_names = true,
                ("files-only", "true") => settings.files_only = true,
                ("whole-root", "true") => settings.whole_root = true,
                ("max-delete", _) => {
                    settings.max_delete = Some(value.parse().map_err(|_| wrong())?)
                }
                ("remove-header", _) => settings.remove_headers.push((value, String::new())),
                ("remove-metadata", _) => settings.remove_metadata.push((value, String::new())),
                _ => return Err(wrong()),
            }
        }
        Ok(settings)
    }

    /// The names that an update removes, with empty values.
    pub fn removed(&self) -> Attributes {
        let (headers, metadata) = (self.remove_headers.clone(), self.remove_metadata.clone());
        Attributes { headers, metadata, ..no_attributes() }
    }
}
