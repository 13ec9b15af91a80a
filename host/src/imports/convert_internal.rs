//! Conversions between the crate's types and those of the internal contract.

use super::bindings::{internal as wit, wit::Report as Counts};
use crate::backend::{Page, PageRequest, WriteRequest};
use crate::engine::bindings::same_cases;
use crate::error::{Error, Report, Result};
use crate::os::FileType;
use crate::path::BlobPath;
use crate::time;
use crate::transfer::{Answer, Copied, End, Job, Known, Outcome, Step, Terms, Version};
use crate::values::{Entry, Operation, Pairs, Stat};

same_cases!(FileType: File, Folder, LinkToFile, LinkToFolder, OtherLink, Special);
same_cases!(Operation: Copy, Move, Update, Delete, MakeDir);

impl From<wit::Location> for End {
    fn from(wit::Location { path, at_source }: wit::Location) -> Self {
        Self { path: BlobPath::new(path), at_source }
    }
}

impl From<End> for wit::Location {
    fn from(End { path, at_source }: End) -> Self {
        Self { path: path.wit().clone(), at_source }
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
            storage_class: self.storage_class,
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
            storage_class: entry.storage_class,
        }
    }
}

impl wit::Status {
    pub(crate) fn beside(self, path: &BlobPath) -> Stat {
        let Self { entry, headers, metadata, expires, sse, sse_kms_key_id, extras } = self;
        let [headers, metadata] = [headers, metadata].map(Pairs::from_iter);
        let (entry, expires) = (entry.beside(path), expires.map(time::from_nanoseconds));
        Stat { entry, headers, metadata, expires, sse, sse_kms_key_id, extras }
    }
}

impl From<Stat> for wit::Status {
    fn from(Stat { entry, headers, metadata, expires, sse, sse_kms_key_id, extras }: Stat) -> Self {
        let [headers, metadata] = [headers, metadata].map(Vec::from_iter);
        let (entry, expires) = (entry.into(), expires.and_then(time::to_nanoseconds));
        Self { entry, headers, metadata, expires, sse, sse_kms_key_id, extras }
    }
}

impl From<wit::PageRequest> for PageRequest {
    fn from(request: wit::PageRequest) -> Self {
        let wit::PageRequest { one_level, versions, size, token, start_after, skip, .. } = request;
        let (size, follows_links) = ((size > 0).then_some(size), request.follow_links);
        Self { one_level, versions, size, token, follows_links, skip, start_after }
    }
}

impl From<Page> for wit::Page {
    fn from(Page { entries, failures, next, types, .. }: Page) -> Self {
        Self {
            entries: entries.into_iter().map(Into::into).collect(),
            failures: failures.into_iter().map(Into::into).collect(),
            next,
            types: types.into_iter().map(|(key, sort)| (key, sort.into())).collect(),
        }
    }
}

impl From<wit::Terms> for Terms {
    fn from(terms: wit::Terms) -> Self {
        let wit::Terms { condition, attributes, removed, preserve, purge, dry_run } = terms;
        let request = WriteRequest::new(condition.into(), attributes.into());
        Self { request, removed: removed.into(), preserves: preserve, purges: purge, dry_run }
    }
}

impl wit::Job {
    pub(super) fn beside(self, source: &BlobPath) -> Job {
        let Self { id, operation, entry, known, destination_key, fallback_type, reason } = self;
        let known = match known {
            wit::Knowledge::Key => Known::Key,
            wit::Knowledge::Entry => Known::Entry,
            wit::Knowledge::Status(status) => Known::Status(status.beside(source).into()),
        };
        let (operation, entry) = (operation.into(), entry.beside(source));
        Job { id, operation, entry, known, destination_key, fallback_type, reason }
    }
}

impl From<wit::Step> for Step {
    fn from(step: wit::Step) -> Self {
        match step {
            wit::Step::Compare => Self::Compare,
            wit::Step::Take => Self::Take,
            wit::Step::Look => Self::Look,
            wit::Step::Delete(if_match) => Self::Delete { if_match },
            wit::Step::End(failure) => Self::End(failure.map(Into::into)),
        }
    }
}

impl From<Version> for wit::Version {
    fn from(Version { etag, size, modified }: Version) -> Self {
        Self { etag, size, modified: modified.and_then(time::to_nanoseconds) }
    }
}

impl From<Copied> for wit::Copied {
    fn from(Copied { source, written, .. }: Copied) -> Self {
        Self { source: source.into(), written: written.into() }
    }
}

impl From<Outcome> for wit::Outcome {
    fn from(Outcome { id, answer }: Outcome) -> Self {
        let answer = answer.map_err(Into::into).map(|answer| match answer {
            Answer::Done(copied) => wit::Answer::Done(copied.into()),
            Answer::Copied(copied) => wit::Answer::Copied(copied.into()),
            Answer::Seen(source, target) => {
                wit::Answer::Seen((source.map(Into::into), target.map(Into::into)))
            }
            Answer::Deleted => wit::Answer::Deleted,
        });
        Self { id, answer }
    }
}

impl From<wit::Summary> for Report {
    fn from(wit::Summary { report, skipped, warnings, .. }: wit::Summary) -> Self {
        let Counts { copied, bytes, deleted, unchanged, failures, dropped } = report;
        let failures = failures.into_iter().map(Into::into).collect();
        let mut report =
            Self { copied, bytes, deleted, unchanged, skipped, failures, dropped, warnings };
        report.merge_credential_failures();
        report
    }
}

impl wit::Summary {
    /// The report, or `Incomplete` if any file failed.
    pub(crate) fn into_result(self) -> Result<Report> {
        let report = Report::from(self);
        if report.failures.is_empty() { Ok(report) } else { Err(Error::incomplete(report)) }
    }
}
