//! Telling by the stores' own checksums whether two files have the same bytes.

use futures::{StreamExt, stream};

use super::Operator;
use crate::error::Result;
use crate::grants::ToRead;
use crate::path::BlobPath;

/// The most pairs that are compared at once. Each may have a file open.
const MAX_PAIRS: usize = 64;

impl Operator {
    /// For each pair, whether it is proved equal. A look that fails proves nothing.
    pub async fn same_content(&self, pairs: Vec<(BlobPath, BlobPath)>) -> Vec<bool> {
        let answers = stream::iter(pairs).map(|(left, right)| async move {
            Box::pin(self.is_same(&left, &right)).await.unwrap_or(false)
        });
        answers.buffered(MAX_PAIRS.min(self.gate.cx.tuning.concurrency)).collect().await
    }

    async fn is_same(&self, left: &BlobPath, right: &BlobPath) -> Result<bool> {
        let gate = &self.gate;
        if !gate.would_allow::<ToRead>(left) || !gate.would_allow::<ToRead>(right) {
            return Ok(false);
        }
        let (left, right) = (&gate.allow::<ToRead>(left)?, &gate.allow::<ToRead>(right)?);
        let _lane = gate.cx.scheduler.lane(0).await?;
        let (file, blob) = match (gate.file_path(left)?, gate.file_path(right)?) {
            (Some(_), Some(_)) => return Ok(false),
            (Some(_), None) => (left, right),
            (None, Some(_)) => (right, left),
            (None, None) => {
                let (ours, theirs) = tokio::try_join!(gate.digests(left), gate.digests(right))?;
                return Ok(ours.iter().any(|digest| theirs.contains(digest)));
            }
        };
        match gate.digests(blob).await?.first() {
            Some(digest) => gate.file_matches(file, *digest).await,
            None => Ok(false),
        }
    }
}
