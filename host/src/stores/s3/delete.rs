//! Deletes, one at a time and in batches.

use std::collections::{HashMap, HashSet};

use aws_sdk_s3::types::{self, Delete, ObjectIdentifier};
use futures::{StreamExt, stream};

use super::bucket::Bucket;
use super::reply;
use super::route::Request;
use crate::backend::{DeleteRequest, Effort};
use crate::error::{Error, ErrorKind, Result, found};
use crate::stores::cloud::replies::{self, ErrorResponse};
use crate::stores::cloud::upload::look_before_delete;
use crate::values::Entry;

const SLOW_DOWN: &str = "SlowDown";

/// A key and a version id.
type Id<'a> = (&'a str, Option<&'a str>);

fn id_of(entry: &Entry) -> Id<'_> {
    (entry.path.key(), entry.version_id.as_deref())
}

/// XML cannot carry most control characters, and some parsers trim text, which would name another key.
fn fits_xml(key: &str) -> bool {
    key.trim() == key
        && !key.chars().any(|c| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'))
}

impl Bucket {
    pub async fn etag(&self, key: &str) -> Result<String> {
        self.cx.retry(Effort::Quick, |_| self.etag_once(key)).await
    }

    pub async fn etag_once(&self, key: &str) -> Result<String> {
        Ok(reply::etag(&self.send_once(&Request::new("HEAD", key)).await?).unwrap_or_default())
    }

    /// It may fail with `DoesNotExist`.
    pub async fn delete(&self, key: &str, request: &DeleteRequest) -> Result<()> {
        let send = async |if_match: Option<String>, looks: bool| {
            let delete = Request::new("DELETE", key)
                .query("versionId", request.version_id.as_deref())
                .header("if-match", if_match);
            let once = |_| async {
                if looks {
                    Box::pin(look_before_delete(request, self.etag_once(key))).await?;
                }
                self.send_once(&delete).await.map(drop)
            };
            self.cx.retry(Effort::Quick, once).await
        };
        let looks = !self.keeps_conditions().await?;
        match send(request.if_match.as_deref().map(replies::quoted), looks).await {
            // A missing blob can fail the condition, as after a delete whose reply was lost.
            Err(error)
                if error.is(ErrorKind::PreconditionFailed) && error.reply().status.is_some() =>
            {
                self.etag(key).await.and(Err(error))
            }
            // A store without conditional deletes gets the check beforehand, as the next best.
            Err(error) if error.is(ErrorKind::Unsupported) && request.if_match.is_some() => {
                request.check(&self.etag(key).await?)?;
                send(None, false).await
            }
            answer => answer,
        }
    }

    /// Deletes in a batch, and alone whatever that does not confirm, which gives each failure its
    /// own error.
    pub async fn delete_many(&self, entries: &[Entry]) -> Vec<Result<()>> {
        let batch: Vec<_> = entries.iter().filter(|entry| fits_xml(entry.path.key())).collect();
        let mut confirmed = HashSet::new();
        if let Err(error) = self.delete_batch(batch, &mut confirmed).await
            && error.is(ErrorKind::Unavailable)
        {
            let answer = |entry: &Entry| match confirmed.contains(&id_of(entry)) {
                true => Ok(()),
                false => Err(error.clone()),
            };
            return entries.iter().map(answer).collect();
        }
        let confirmed = &confirmed;
        let answers = stream::iter(0..entries.len()).map(|index| async move {
            let entry = &entries[index];
            if confirmed.contains(&id_of(entry)) {
                return Ok(());
            }
            found(Box::pin(self.delete(entry.path.key(), &DeleteRequest::of(entry))).await)
                .map(drop)
        });
        answers.buffered(8).collect().await
    }

    /// Sends the batch, and again the keys that were throttled. S3 counts each key as a request.
    async fn delete_batch<'a>(
        &self,
        mut batch: Vec<&'a Entry>,
        confirmed: &mut HashSet<Id<'a>>,
    ) -> Result<()> {
        let mut backoff = self.cx.backoff(batch.len() as u32);
        while batch.len() > 1 {
            backoff.turn().await?;
            let effort = Effort::Server((batch.len() as u64) << 16);
            let refusals = match backoff.within_timeout(effort, self.send_batch(&batch)).await {
                Err(error) if error.is_transient() => {
                    backoff.failed(error).await?;
                    continue;
                }
                answer => answer?,
            };
            let refusals: HashMap<_, _> =
                refusals.iter().filter_map(|it| Some((it.key()?, it))).collect();
            let (refused, served): (Vec<_>, Vec<_>) =
                batch.into_iter().partition(|entry| refusals.contains_key(entry.path.key()));
            confirmed.extend(served.iter().map(|entry| id_of(entry)));
            if !served.is_empty() {
                self.cx.record_served(served.len() as u32);
            }
            batch = refused;
            batch.retain(|entry| refusals[entry.path.key()].code() == Some(SLOW_DOWN));
            let Some(first) = batch.first() else { break };
            let (code, message) = (Some(SLOW_DOWN), refusals[first.path.key()].message());
            let throttled =
                ErrorResponse { status: 503, code, message, retry_after: None, date: None };
            backoff.cost = batch.len() as u32;
            backoff.failed(throttled.into_error("")).await?;
        }
        Ok(())
    }

    /// One try. It gives the keys that were not deleted.
    async fn send_batch(&self, batch: &[&Entry]) -> Result<Vec<types::Error>> {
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
        let sent = self
            .call_once(|s3| s3.delete_objects().bucket(&self.name).delete(delete.clone()).send());
        Ok(sent.await?.errors.unwrap_or_default())
    }
}
