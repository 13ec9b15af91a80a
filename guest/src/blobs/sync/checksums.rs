//! Files of the right size whose listings do not show them to be unchanged. Their checksums take a
//! request each, so they are looked up many at a time.

use super::SyncRun;
use crate::bindings::stores;
use crate::blobs::batch::Batch;
use crate::blobs::sync_state::{DestinationFile, Verdict};
use crate::blobs::wit::{Entry, Operation};

const MAX_COMPARISONS: usize = 500;

pub struct Comparison {
    pub relative: String,
    pub entry: Entry,
    pub existing: DestinationFile,
    /// Why it is copied, if it is.
    pub reason: &'static str,
}

impl SyncRun<'_> {
    pub(super) fn compare_later(&mut self, batch: &mut Batch, comparison: Comparison) {
        self.comparisons.push(comparison);
        if self.comparisons.len() >= MAX_COMPARISONS {
            self.compare_checksums(batch);
        }
    }

    /// Counts each waiting file as unchanged, or sends it.
    pub(super) fn compare_checksums(&mut self, batch: &mut Batch) {
        let Some(state) = &batch.sync_state else { return };
        let pairs = Vec::from_iter(self.comparisons.iter().map(|it| state.ends(&it.relative)));
        let mut answers = stores::same_content(&pairs).into_iter();
        for Comparison { relative, entry, existing, reason } in
            std::mem::take(&mut self.comparisons)
        {
            let is_same = answers.next() == Some(true);
            let state = batch.sync_state.as_mut().filter(|_| is_same);
            match state.map_or(Verdict::Copy(reason), |it| it.confirm(&relative, &entry, &existing))
            {
                Verdict::Unchanged => batch.report.unchanged += 1,
                Verdict::Copy(reason) | Verdict::Compare(reason) => {
                    self.send(batch, Operation::Copy, entry, relative, reason);
                }
            }
        }
    }
}
