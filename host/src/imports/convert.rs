//! Conversions between the crate's types and those of the public contract.

use super::bindings::wit;
use crate::backend::{Page, PageRequest};
use crate::engine::bindings::same_cases;
use crate::options::{CopyOptions, ListOptions, ReadOptions, Selection, SyncOptions, TreeOptions};
use crate::time;
use crate::values::{
    Attributes, Capabilities, Condition, Entry, Method, Pairs, Stat, Storage, Written, unquote_etag,
};

same_cases!(Method: Get, Put);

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
            whole_root: options.settings.whole_root,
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
