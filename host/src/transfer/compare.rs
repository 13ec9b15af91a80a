//! Telling by the stores' own checksums whether two files have the same bytes.

use futures::{StreamExt, stream};

use super::{End, Operator};
use crate::error::Result;
use crate::grants::ToRead;

/// The most pairs that are compared at once. Each may have a file open.
const MAX_PAIRS: usize = 64;

impl Operator {
    /// For each pair, whether it is proved equal. A look that fails proves nothing.
    pub async fn same_content(&self, pairs: Vec<(End, End)>) -> Vec<bool> {
        let answers = stream::iter(pairs).map(|(left, right)| async move {
            Box::pin(self.is_same(&left, &right)).await.unwrap_or(false)
        });
        answers.buffered(MAX_PAIRS.min(self.gate.cx.tuning.concurrency)).collect().await
    }

    async fn is_same(&self, left: &End, right: &End) -> Result<bool> {
        let (ours, theirs) = (&self.of(left).gate, &self.of(right).gate);
        if !ours.would_allow::<ToRead>(&left.path) || !theirs.would_allow::<ToRead>(&right.path) {
            return Ok(false);
        }
        let (left, right) = (&ours.allow(&left.path)?, &theirs.allow(&right.path)?);
        let _lane = self.gate.cx.scheduler.lane(0).await?;
        let ((disk, file), (bucket, blob)) = match (ours.file_path(left)?, theirs.file_path(right)?)
        {
            (Some(_), Some(_)) => return Ok(false),
            (Some(_), None) => ((ours, left), (theirs, right)),
            (None, Some(_)) => ((theirs, right), (ours, left)),
            (None, None) => {
                let (ours, theirs) = tokio::try_join!(ours.digests(left), theirs.digests(right))?;
                return Ok(ours.iter().any(|digest| theirs.contains(digest)));
            }
        };
        match bucket.digests(blob).await?.first() {
            Some(digest) => disk.file_matches(file, *digest).await,
            None => Ok(false),
        }
    }
}
