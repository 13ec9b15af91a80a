//! Copies that the server makes, in as many steps as it needs.

use std::sync::{Mutex, PoisonError};

use reqwest::Method;
use serde::Deserialize;
use serde_json::json;

use super::admin::storage_query;
use super::object::{Object, Request, Resource};
use super::write::{JSON, condition_query, resource_json};
use crate::backend::{Effort, WriteRequest};
use crate::error::{ErrorKind, Result, WithPath};
use crate::stores::cloud::replies;
use crate::values::{Attributes, Condition, Entry, Pairs, Storage, Written};

impl Object {
    pub async fn rewrite(
        &self,
        from: &Self,
        source: &Entry,
        request: &WriteRequest,
    ) -> Result<Written> {
        #[derive(Deserialize)]
        #[serde(rename_all = "camelCase")]
        struct Step {
            resource: Option<Resource>,
            rewrite_token: Option<String>,
        }
        let source_generation = source.etag.as_deref().unwrap_or_default();
        let is_plain =
            request.attributes == Attributes::default() && request.condition == Condition::Always;
        let (mut attributes, mut crc) = (None, None);
        let mut described = request.source_stat.as_deref().cloned().filter(|_| is_plain);
        if !is_plain || (request.keeps_storage && described.is_none()) {
            let resource =
                from.get_resource(Some(source_generation)).await.with_path(&source.path)?;
            crc = resource.crc32c();
            described = Some(resource.into_stat(&source.path)?);
        }
        if let Some(stat) = &described {
            let storage =
                if request.keeps_storage { Storage::of(stat) } else { Storage::default() };
            let own = Attributes { storage, ..Attributes::of(stat, Pairs::new()) };
            attributes =
                (!is_plain || !own.storage.is_default()).then(|| own.overlaid(&request.attributes));
        }
        // Any description replaces all of the source's.
        let body = attributes.as_ref().map_or(json!({}), resource_json);
        let storage = attributes.map(|it| it.storage).unwrap_or_default();
        let url = format!("{}/rewriteTo/{}", from.url(), self.resource_path());
        let query = [
            vec![("sourceGeneration", source_generation)],
            condition_query(&request.condition)?,
            storage_query(&storage, ["destinationKmsKeyName", "destinationPredefinedAcl"])?,
        ]
        .concat();
        // The token outlives an attempt, so a repeat goes on from the step that failed.
        let token = Mutex::new(None::<String>);
        let lock = || token.lock().unwrap_or_else(PoisonError::into_inner);
        let step = || async {
            let sent = lock().clone();
            let query = [query.clone(), sent.iter().map(|it| ("rewriteToken", &**it)).collect()];
            let mut post = Request::new(Method::POST, url.clone(), &query.concat());
            post.headers.push(("content-type", JSON.into()));
            post.body = body.to_string().into();
            let Step { resource, rewrite_token } = self.json_once(&post).await?;
            if resource.is_none() {
                let unfinished = || replies::malformed("the copy is neither done nor going on");
                *lock() = Some(rewrite_token.ok_or_else(unfinished)?);
            }
            Ok(resource)
        };
        // A step after the first has retries of its own. If it is refused as a repeat, it may have been
        // the last one, and the commit's repeat then finds out whose the object is.
        let later_step = || async {
            let mut is_repeat = false;
            let stepped = self.cx.retry(Effort::Server(source.size), |attempt| {
                is_repeat = attempt.is_repeat;
                step()
            });
            stepped.await.map_err(|error| {
                match is_repeat && error.is(ErrorKind::PreconditionFailed) {
                    true => replies::malformed("the copy's last reply was lost"),
                    false => error,
                }
            })
        };
        let send = || async {
            let mut stored = step().await?;
            loop {
                match stored {
                    Some(resource) => return Ok(resource),
                    None => stored = later_step().await?,
                }
            }
        };
        self.commit(&request.condition, Effort::Server(source.size), crc, send).await
    }
}
