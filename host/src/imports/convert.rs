//! Conversions between the public types and the contract's.

use super::bindings::wit;
use crate::backend::{Page, PageRequest};
use crate::engine::bindings::same_cases;
use crate::error::{Error, Report, Result};
use crate::options::{CopyOptions, ListOptions, ReadOptions, Selection, SyncOptions, TreeOptions};
use crate::os::FileType;
use crate::path::BlobPath;
use crate::time;
use crate::transfer::Outcome;
use crate::values::{
    Attributes, Capabilities, Condition, Entry, Method, Operation, Pairs, Stat, Storage, Written,
    unquote_etag,
};

same_cases!(Method: Get, Put);
same_cases!(FileType: File, Folder, LinkToFile, LinkToFolder, OtherLink, Special);
impl From<wit::Operation> for Operation {
    fn from(operation: wit::Operation) -> Self {
        match operation {
            wit::Operation::Copy => Self::Copy,
            wit::Operation::Move => Self::Move,
            wit::Operation::Delete => Self::Delete,
            wit::Operation::MakeDir => Self::MakeDir,
        }
    }
}

impl wit::Entry {
    pub(crate) fn beside(self, path: &BlobPath) -> Entry {
        Entry {
            path: path.at(self.key),
            is_dir: self.is_dir,
            size: self.size,
            last_modified: self.modified.map(time::from_nanoseconds),
            etag: self.etag,
            md5: self.md5,
            version_id: self.version_id,
            is_latest: self.is_latest,
            is_delete_marker: self.is_delete_marker,
            storage_class: None,
        }
    }
}

impl From<Entry> for wit::Entry {
    fn from(entry: Entry) -> Self {
        Self {
            key: entry.path.key().to_owned(),
            is_dir: entry.is_dir,
            size: entry.size,
            modified: entry.last_modified.and_then(time::to_nanoseconds),
            etag: entry.etag,
            md5: entry.md5,
            version_id: entry.version_id,
            is_latest: entry.is_latest,
            is_delete_marker: entry.is_delete_marker,
        }
    }
}

impl wit::Info {
    pub(crate) fn beside(self, path: &BlobPath) -> Stat {
        let mut headers = Pairs::from_iter(self.headers);
        Storage::take_from(&mut headers).shown_in(Stat {
            headers,
            metadata: Pairs::from_iter(self.metadata),
            expires: self.expires.map(time::from_nanoseconds),
            ..self.entry.beside(path).into()
        })
    }

    /// A status with its class and encryption among its headers, which no plugin is given.
    pub(super) fn with_storage(stat: Stat) -> Self {
        let storage = Storage::of(&stat);
        let mut info = Self::from(stat);
        info.headers.extend(storage.as_headers());
        info
    }
}

impl From<Stat> for wit::Info {
    fn from(stat: Stat) -> Self {
        Self {
            entry: stat.entry.into(),
            headers: Vec::from_iter(stat.headers),
            metadata: Vec::from_iter(stat.metadata),
            expires: stat.expires.and_then(time::to_nanoseconds),
        }
    }
}

impl From<wit::Attributes> for Attributes {
    fn from(wit::Attributes { headers, metadata, tags }: wit::Attributes) -> Self {
        let headers = headers.into_iter().map(|(name, value)| (name.to_ascii_lowercase(), value));
        let mut headers = headers.collect();
        let storage = Storage::take_from(&mut headers);
        Self {
            headers,
            metadata: Pairs::from_iter(metadata),
            tags: Pairs::from_iter(tags),
            storage,
        }
    }
}

impl From<Attributes> for wit::Attributes {
    fn from(attributes: Attributes) -> Self {
        let [mut headers, metadata, tags] =
            [attributes.headers, attributes.metadata, attributes.tags].map(Vec::from_iter);
        headers.extend(attributes.storage.as_headers());
        Self { headers, metadata, tags }
    }
}

impl From<wit::Condition> for Condition {
    fn from(condition: wit::Condition) -> Self {
        match condition {
            wit::Condition::Always => Self::Always,
            wit::Condition::CreateOnly => Self::CreateOnly,
            wit::Condition::IfMatch(etag) => Self::IfMatch(unquote_etag(&etag)),
        }
    }
}

impl From<Condition> for wit::Condition {
    fn from(condition: Condition) -> Self {
        match condition {
            Condition::Always => Self::Always,
            Condition::CreateOnly => Self::CreateOnly,
            Condition::IfMatch(etag) => Self::IfMatch(etag),
        }
    }
}

impl From<wit::Written> for Written {
    fn from(wit::Written { size, etag, version_id, dropped }: wit::Written) -> Self {
        Self { size, etag, version_id, dropped }
    }
}

impl From<Written> for wit::Written {
    fn from(Written { size, etag, version_id, dropped }: Written) -> Self {
        Self { size, etag, version_id, dropped }
    }
}

impl From<Capabilities> for wit::Capabilities {
    fn from(capabilities: Capabilities) -> Self {
        let flags = [
            (Capabilities::METADATA, Self::METADATA),
            (Capabilities::TAGS, Self::TAGS),
            (Capabilities::VERSIONS, Self::VERSIONS),
            (Capabilities::VERSION_EXPIRY, Self::VERSION_EXPIRY),
            (Capabilities::PRESIGN_GET, Self::PRESIGN_GET),
            (Capabilities::PRESIGN_PUT, Self::PRESIGN_PUT),
            (Capabilities::SERVER_COPY, Self::SERVER_COPY),
            (Capabilities::REAL_FOLDERS, Self::REAL_FOLDERS),
        ];
        let held = flags.into_iter().filter(|(ours, _)| capabilities.contains(*ours));
        held.fold(Self::empty(), |all, (_, theirs)| all | theirs)
    }
}

impl From<wit::ReadOptions> for ReadOptions {
    fn from(wit::ReadOptions { offset, length, version_id, if_match }: wit::ReadOptions) -> Self {
        Self { offset, length, version_id, if_match: if_match.as_deref().map(unquote_etag) }
    }
}

impl From<ReadOptions> for wit::ReadOptions {
    fn from(ReadOptions { offset, length, version_id, if_match }: ReadOptions) -> Self {
        Self { offset, length, version_id, if_match }
    }
}

impl From<wit::CopyOptions> for CopyOptions {
    fn from(wit::CopyOptions { version_id, condition, attributes }: wit::CopyOptions) -> Self {
        Self {
            version_id,
            condition: condition.into(),
            attributes: attributes.into(),
            preserve: false,
        }
    }
}

impl From<CopyOptions> for wit::CopyOptions {
    fn from(CopyOptions { version_id, condition, attributes, .. }: CopyOptions) -> Self {
        Self { version_id, condition: condition.into(), attributes: attributes.into() }
    }
}

impl From<wit::PageRequest> for PageRequest {
    fn from(wit::PageRequest { one_level, versions, size, token, .. }: wit::PageRequest) -> Self {
        Self { one_level, versions, size: (size > 0).then_some(size), token, ..Self::default() }
    }
}

impl From<Page> for wit::Page {
    fn from(Page { entries, failures, next, .. }: Page) -> Self {
        let entries = entries.into_iter().map(Into::into).collect();
        Self { entries, failures: failures.into_iter().map(Into::into).collect(), next }
    }
}

impl From<Selection> for wit::Selection {
    fn from(Selection { glob, filter }: Selection) -> Self {
        Self { glob, filter: filter.map(|filter| filter.to_string()) }
    }
}

impl From<ListOptions> for wit::ListOptions {
    fn from(options: ListOptions) -> Self {
        let ListOptions { recursive, markers, versions, selection, page_size, limit } = options;
        Self { recursive, markers, versions, selection: selection.into(), page_size, limit }
    }
}

impl From<TreeOptions> for wit::TreeOptions {
    fn from(options: TreeOptions) -> Self {
        Self {
            selection: options.selection.into(),
            condition: options.condition.into(),
            attributes: options.attributes.into(),
            all_versions: options.all_versions,
            whole_root: options.whole_root,
            dry_run: options.dry_run,
        }
    }
}

impl From<SyncOptions> for wit::SyncOptions {
    /// Leaves the patterns empty, as they travel with the settings.
    fn from(SyncOptions { delete, attributes, dry_run, .. }: SyncOptions) -> Self {
        let (include, exclude) = Default::default();
        Self { delete, include, exclude, attributes: attributes.into(), dry_run }
    }
}

impl From<Outcome> for wit::Outcome {
    fn from(Outcome { id, result }: Outcome) -> Self {
        match result {
            Ok(copied) => {
                Self { id, source_etag: copied.source_etag, written: Ok(copied.written.into()) }
            }
            Err(error) => Self { id, source_etag: None, written: Err(error.into()) },
        }
    }
}

impl wit::Summary {
    /// The report, or `Incomplete` if any file failed.
    pub(crate) fn into_result(self, warnings: Vec<String>) -> Result<Report> {
        let Self {
            report: wit::Report { copied, bytes, deleted, unchanged, failures, dropped },
            skipped,
        } = self;
        let failures = failures.into_iter().map(Into::into).collect();
        let mut report =
            Report { copied, bytes, deleted, unchanged, skipped, failures, dropped, warnings };
        report.merge_credential_failures();
        if report.failures.is_empty() { Ok(report) } else { Err(Error::incomplete(report)) }
    }
}
