//! Whether a destination already holds a source's bytes. No clock is ever compared.
//!
//! The journal is a run of 16-byte fingerprints, each of a key with both sides' ETags and the size
//! as they were when the two were last known to be equal. Damage can only make one fail to match.
//! A copy that also has its source's times and mode is fingerprinted under another format name.

use xxhash_rust::xxh3::xxh3_128;

use super::wit::{Entry, Journal, Location, Traits, Written};
use crate::bindings::stores;

const FORMAT: &str = "blob-path sync 1";
const PRESERVED_FORMAT: &str = "blob-path sync 1 preserved";

/// A file at the destination, reduced to what a comparison needs.
pub struct DestinationFile {
    pub size: u64,
    pub etag: Option<Box<str>>,
    md5: Option<u128>,
}

fn md5_value(hex: Option<&str>) -> Option<u128> {
    u128::from_str_radix(hex?, 16).ok()
}

impl From<Entry> for DestinationFile {
    fn from(entry: Entry) -> Self {
        let md5 = md5_value(entry.md5.as_deref());
        Self { size: entry.size, etag: entry.etag.map(Into::into), md5 }
    }
}

pub enum Verdict {
    Unchanged,
    /// The file must be copied, for this reason.
    Copy(&'static str),
    /// The same, unless the checksums that the stores keep prove the files equal.
    Compare(&'static str),
}

/// Which files are known to be equal at a source and a destination. The host's journal stores it.
pub struct SyncState {
    journal: Journal,
    source: Location,
    destination: Location,
    read_only: bool,
    /// Whether copies keep times and modes.
    preserves: bool,
    is_between_disks: bool,
    /// The fingerprints from earlier runs, sorted.
    previous: Vec<[u8; 16]>,
    /// The fingerprints that this run has confirmed.
    confirmed: Vec<u8>,
    /// New fingerprints that are not in the journal yet.
    unsaved: Vec<u8>,
}

fn fingerprint(
    preserved: bool,
    key: &str,
    size: u64,
    [source, copy]: [Option<&str>; 2],
) -> Option<[u8; 16]> {
    let format = if preserved { PRESERVED_FORMAT } else { FORMAT };
    let mut bytes = [format, source?, copy?, key].join("\0").into_bytes();
    bytes.extend(size.to_le_bytes());
    Some(xxh3_128(&bytes).to_le_bytes())
}

impl SyncState {
    /// Loads the state of two folders, spelled as such, or of two blobs, whose relative key is
    /// empty.
    pub fn open(
        source: &Location,
        destination: &Location,
        preserve: bool,
        read_only: bool,
    ) -> Self {
        let journal = Journal::new(source, destination, read_only);
        let mut previous = journal.load().as_chunks().0.to_vec();
        previous.sort_unstable();
        Self {
            journal,
            source: source.clone(),
            destination: destination.clone(),
            read_only,
            preserves: preserve && destination.has_traits(Traits::FILE_SYSTEM),
            is_between_disks: [source, destination].iter().all(|end| end.has_traits(Traits::DISK)),
            previous,
            confirmed: Vec::new(),
            unsaved: Vec::new(),
        }
    }

    pub fn compare(
        &mut self,
        relative: &str,
        entry: &Entry,
        existing: Option<&DestinationFile>,
    ) -> Verdict {
        let Some(existing) = existing else { return Verdict::Copy("new") };
        if existing.size != entry.size {
            return Verdict::Copy("size differs");
        }
        let etags = [entry.etag.as_deref(), existing.etag.as_deref()];
        let recorded = |preserved| {
            let digest = fingerprint(preserved, relative, entry.size, etags);
            digest.filter(|digest| self.previous.binary_search(digest).is_ok())
        };
        if let Some(digest) = recorded(self.preserves) {
            self.confirmed.extend(digest);
            return Verdict::Unchanged;
        }
        let otherwise = recorded(!self.preserves).map(|_| true);
        let same = otherwise.or_else(|| self.same_md5(relative, entry, existing));
        let reason = if same.is_some() { "changed" } else { "not known to be the same" };
        match same {
            Some(true) => self.confirm(relative, entry, existing),
            _ if self.is_between_disks => Verdict::Copy(reason),
            _ => Verdict::Compare(reason),
        }
    }

    /// Both ends of a file, for `stores::same_content`.
    pub fn ends(&self, relative: &str) -> (Location, Location) {
        let end = |root: &Location| root.with_key([&root.key, relative].concat());
        (end(&self.source), end(&self.destination))
    }

    /// Records that a file has its source's bytes.
    pub fn confirm(
        &mut self,
        relative: &str,
        entry: &Entry,
        existing: &DestinationFile,
    ) -> Verdict {
        if self.preserves {
            return self.preserve(relative, entry, existing);
        }
        let etags = [entry.etag.as_deref(), existing.etag.as_deref()];
        self.confirmed.extend(fingerprint(false, relative, entry.size, etags).iter().flatten());
        Verdict::Unchanged
    }

    /// Gives a file with the right bytes its source's times and mode.
    fn preserve(&mut self, relative: &str, entry: &Entry, existing: &DestinationFile) -> Verdict {
        if self.read_only {
            return Verdict::Unchanged;
        }
        let (source, file) = self.ends(relative);
        let etag = existing.etag.as_deref().unwrap_or_default();
        let Some(etag) = stores::preserve(&source, entry.modified, &file, etag) else {
            return Verdict::Copy("time or mode may differ");
        };
        let etags = [entry.etag.as_deref(), Some(&etag)];
        self.unsaved.extend(fingerprint(true, relative, entry.size, etags).iter().flatten());
        Verdict::Unchanged
    }

    fn same_md5(&self, relative: &str, entry: &Entry, existing: &DestinationFile) -> Option<bool> {
        if entry.md5.is_none() && existing.md5.is_none() && !self.is_between_disks {
            return None;
        }
        // A file that cannot be hashed is copied, and the copy reports what is wrong with it.
        let on_disk = |root: &Location| {
            let md5 = stores::local_md5(&root.with_key([&root.key, relative].concat()));
            md5_value(md5.ok()?.as_deref())
        };
        let theirs = existing.md5.or_else(|| on_disk(&self.destination))?;
        let ours = md5_value(entry.md5.as_deref()).or_else(|| on_disk(&self.source))?;
        Some(ours == theirs)
    }

    pub fn record(&mut self, relative: &str, source_etag: Option<&str>, written: &Written) {
        let etags = [source_etag, written.etag.as_deref()];
        let digest = fingerprint(self.preserves, relative, written.size, etags);
        self.unsaved.extend(digest.iter().flatten());
    }

    pub fn save_progress(&mut self) {
        if !self.unsaved.is_empty() {
            self.journal.append(&self.unsaved);
            self.confirmed.append(&mut self.unsaved);
        }
    }

    /// Replaces the journal with what this run has confirmed.
    pub fn finish(mut self) {
        self.confirmed.append(&mut self.unsaved);
        self.journal.finish(&self.confirmed);
    }
}
