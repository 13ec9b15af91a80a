//! Groups of flags that several commands take.

use clap::Args;

use super::App;
use super::values::pair;
use crate::filter::Filter;
use crate::options::{Selection, Settings};
use crate::values::{Attributes, Storage};

#[derive(Debug, Args)]
pub struct SelectionArgs {
    /// Take only files that match; relative to the folder, and it finds its own depth
    #[arg(long, value_name = "PATTERN")]
    pub glob: Option<String>,
    /// Take only entries that pass, as in 'size >= 1KiB and suffix == ".json"'
    #[arg(long = "where", value_name = "EXPR")]
    pub filter: Option<String>,
}

impl SelectionArgs {
    pub fn selection(&self) -> Selection {
        Selection { glob: self.glob.clone(), filter: self.filter.as_ref().map(Filter::new) }
    }

    pub fn is_given(&self) -> bool {
        self.glob.is_some() || self.filter.is_some()
    }
}

#[derive(Debug, Args)]
pub struct PatternArgs {
    /// Leave matching files and folders alone; without a slash it matches at any depth
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<String>,
    /// Take only matching files; --exclude wins
    #[arg(long, value_name = "PATTERN")]
    pub include: Vec<String>,
}

impl PatternArgs {
    pub fn settings(&self) -> Settings {
        Settings {
            include: self.include.clone(),
            exclude: self.exclude.clone(),
            ..Settings::default()
        }
    }

    pub fn is_given(&self) -> bool {
        !self.include.is_empty() || !self.exclude.is_empty()
    }
}

#[derive(Debug, Args)]
pub struct CopyModeArgs {
    /// Skip a file that exists at the destination
    #[arg(long)]
    pub no_overwrite: bool,
    /// Skip a blob that is archived and cannot be read
    #[arg(long, alias = "ignore-glacier-warnings")]
    pub skip_archived: bool,
    /// Follow links to folders too
    #[arg(long, overrides_with = "no_follow_symlinks")]
    pub follow_symlinks: bool,
    /// Skip every link
    #[arg(long)]
    pub no_follow_symlinks: bool,
    /// On a disk, keep times, modes and owners; a download takes the blob's time
    #[arg(short, long)]
    pub preserve: bool,
}

impl CopyModeArgs {
    pub fn settings(&self, patterns: &PatternArgs) -> Settings {
        let is_chosen = self.follow_symlinks || self.no_follow_symlinks;
        let follow_symlinks = is_chosen.then_some(self.follow_symlinks);
        Settings {
            follow_symlinks,
            preserve: self.preserve,
            skip_existing: self.no_overwrite,
            skip_archived: self.skip_archived,
            ..patterns.settings()
        }
    }
}

#[derive(Debug, Args)]
pub struct MetadataArgs {
    /// Set the content type; a copy's is otherwise its source's, or guessed from the suffix
    #[arg(long, value_name = "TYPE")]
    pub content_type: Option<String>,
    /// Set content-encoding, content-language, content-disposition or cache-control
    #[arg(long, value_name = "K=V", value_parser = pair)]
    pub header: Vec<(String, String)>,
    /// Add metadata
    #[arg(long, value_name = "K=V", value_parser = pair)]
    pub metadata: Vec<(String, String)>,
}

#[derive(Debug, Args)]
pub struct AttributeArgs {
    #[command(flatten)]
    pub metadata: MetadataArgs,
    /// Add a tag
    #[arg(long, value_name = "K=V", value_parser = pair)]
    pub tag: Vec<(String, String)>,
    /// The storage class or access tier, such as STANDARD_IA, Cool or NEARLINE
    #[arg(long, value_name = "CLASS")]
    pub storage_class: Option<String>,
    /// How S3 encrypts: AES256, aws:kms or aws:kms:dsse
    #[arg(long, value_name = "METHOD", num_args = 0..=1, require_equals = true, default_missing_value = "AES256")]
    pub sse: Option<String>,
    /// The KMS key to encrypt with; on Azure, the encryption scope
    #[arg(long, value_name = "KEY")]
    pub sse_kms_key_id: Option<String>,
    /// A canned ACL, such as public-read or bucket-owner-full-control
    #[arg(long, value_name = "ACL")]
    pub acl: Option<String>,
}

/// Warns of a value that reads as further pairs, as `a=1,b=2` is to the aws CLI. It stays one
/// value.
pub fn warn_of_list(
    app: &App,
    flag: &str,
    pairs: &[(String, String)],
    is_name: impl Fn(&str) -> bool,
) {
    for (name, value) in pairs {
        let mut pieces = value.split([',', '&']);
        let first = pieces.next().unwrap_or_default();
        let is_pair =
            |piece: &&str| piece.split_once('=').is_some_and(|(name, _)| is_name(name.trim()));
        if let Some(second) = pieces.find(is_pair).filter(|_| !first.contains('?')) {
            app.notice(format_args!(
                "blob-path: {name} gets the one value {value:?}; for several, write {flag}{name}={first} {flag}{}",
                second.trim()
            ));
        }
    }
}

/// Whether text could be the name of a tag or of metadata.
pub fn is_plain_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c))
}

impl MetadataArgs {
    pub fn attributes(&self) -> Attributes {
        let content_type =
            self.content_type.iter().map(|value| (Attributes::CONTENT_TYPE.into(), value.clone()));
        let headers =
            self.header.iter().map(|(name, value)| (name.to_ascii_lowercase(), value.clone()));
        let metadata = self.metadata.iter().cloned().collect();
        Attributes {
            headers: headers.chain(content_type).collect(),
            metadata,
            ..Attributes::default()
        }
    }

    pub fn warn_of_lists(&self, app: &App) {
        let is_header = |name: &str| Attributes::HEADERS.contains(&&*name.to_ascii_lowercase());
        warn_of_list(app, "--header ", &self.header, is_header);
        warn_of_list(app, "--metadata ", &self.metadata, is_plain_name);
    }
}

impl AttributeArgs {
    pub fn attributes(&self) -> Attributes {
        let [class, sse, kms_key_id, acl] =
            [&self.storage_class, &self.sse, &self.sse_kms_key_id, &self.acl].map(Clone::clone);
        let storage = Storage { class, sse, kms_key_id, acl };
        Attributes {
            tags: self.tag.iter().cloned().collect(),
            storage,
            ..self.metadata.attributes()
        }
    }

    pub fn warn_of_lists(&self, app: &App) {
        self.metadata.warn_of_lists(app);
        warn_of_list(app, "--tag ", &self.tag, is_plain_name);
    }
}

#[derive(Debug, Args)]
pub struct VersionArgs {
    /// This version instead of the latest
    #[arg(long, value_name = "ID")]
    pub version_id: Option<String>,
}
