//! Deletes, one at a time and in batches.

use std::collections::HashSet;

use aws_sdk_s3::types::{Delete, ObjectIdentifier};
use futures::{StreamExt, stream};

use super::bucket::Bucket;
use super::reply;
use super::route::Request;
use crate::backend::DeleteRequest;
use crate::error::{Error, ErrorKind, Result, found};
use crate::stores::cloud::replies;
use crate::values::Entry;

/// Whether a key can go in a batch. XML cannot carry most control characters, and some parsers trim
/// text, which would name another key.
fn fits_xml(key: &str) -> bool {
    key.trim() == key
        && !key.chars().any(|c| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
}

impl Bucket {
    async fn etag(&self, key: &str) -> Result<String> {
        Ok(reply::etag(&self.send(&Request::new("HEAD", key)).await?).unwrap_or_default())
    }

    pub async fn delete(&self, key: &str, request: &DeleteRequest) -> Result<()> {
        let send = async |if_match: Option<String>| {
            let delete = Request::new("DELETE", key)
                .query("versionId", request.version_id.as_deref())
                .header("if-match", if_match);
            self.send(&delete).await.map(drop)
        };
        let answer = match send(request.if_match.as_deref().map(replies::quoted)).await {
            // A missing blob can fail the condition, as after a delete whose reply was lost.
            Err(error) if error.is(ErrorKind::PreconditionFailed) => {
                self.etag(key).await.and(Err(error))
            }
            // A store without conditional deletes gets the check beforehand, as the next best.
            Err(error) if error.is(ErrorKind::Unsupported) && request.if_match.is_some() => {
                found(self.etag(key).await)?.map_or(Ok(()), |etag| request.check(&etag))?;
                send(None).await
            }
            answer => answer,
        };
        found(answer).map(drop)
    }

    /// Deletes entries in one batch. Whatever the batch does not confirm is deleted alone, which
    /// also gives each failure its own error.
    pub async fn delete_many(&self, entries: &[Entry]) -> Vec<Result<()>> {
        let batch: Vec<_> = entries.iter().filter(|entry| fits_xml(entry.path.key())).collect();
        let confirmed = match self.delete_batch(&batch).await {
            Err(error) if error.is(ErrorKind::Unavailable) => {
                return vec![Err(error); entries.len()];
            }
            answer => answer.unwrap_or_default(),
        };
        let confirmed = &confirmed;
        let answers = stream::iter(0..entries.len()).map(|index| async move {
            let entry = &entries[index];
            if confirmed.contains(entry.path.key()) {
                return Ok(());
            }
            Box::pin(self.delete(entry.path.key(), &DeleteRequest::of(entry))).await
        });
        answers.buffered(8).collect().await
    }

    async fn delete_batch<'a>(&self, batch: &[&'a Entry]) -> Result<HashSet<&'a str>> {
        if batch.len() < 2 {
            return Ok(HashSet::new());
        }
        let objects = batch.iter().map(|entry| {
            ObjectIdentifier::builder()
                .key(entry.path.key())
                .set_version_id(entry.version_id.clone())
                .build()
        });
        let delete = objects
            .collect::<Result<_, _>>()
            .and_then(|objects| Delete::builder().set_objects(Some(objects)).quiet(true).build());
        let delete = delete.map_err(|cause| Error::invalid_input(cause.to_string()))?;
        let effort = crate::backend::Effort::Server((batch.len() as u64) << 16);
        let sent = self.cx.retry(effort, |_| {
            self.call_once(|s3| {
                s3.delete_objects().bucket(&self.name).delete(delete.clone()).send()
            })
        });
        let output = sent.await?;
        let failed: HashSet<_> = output.errors().iter().filter_map(|error| error.key()).collect();
        Ok(batch.iter().map(|entry| entry.path.key()).filter(|key| !failed.contains(key)).collect())
    }
}
