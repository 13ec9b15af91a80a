//! Listing objects and generations.

use reqwest::Method;
use serde::Deserialize;

use super::object::{Object, Request, Resource};
use crate::backend::{Effort, Page, PageRequest};
use crate::error::Result;
use crate::stores::cloud::{self, replies};
use crate::values::Entry;

/// The JSON of one page of a listing.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Listed {
    /// The reply's type. It is required, so that no other JSON passes for an empty listing.
    kind: String,
    items: Option<Vec<Resource>>,
    prefixes: Option<Vec<String>>,
    next_page_token: Option<String>,
}

impl Object {
    pub async fn list(&self, request: &PageRequest) -> Result<Page> {
        cloud::versions::newest_first(request, |token| self.page(request, token)).await
    }

    async fn page(&self, request: &PageRequest, token: Option<String>) -> Result<Page> {
        let size = request.size.map_or(1000, |size| size.min(1000)).to_string();
        let mut query =
            vec![("prefix", self.path.key()), ("maxResults", &size), ("prettyPrint", "false")];
        query.extend(request.one_level.then_some(("delimiter", "/")));
        query.extend(request.versions.then_some(("versions", "true")));
        // A token is for the same query, so ours carries the offset too. No name has a line break.
        let after_folder =
            request.skip.as_deref().and_then(|it| Some(format!("{}0", it.strip_suffix('/')?)));
        let start = after_folder.or_else(|| request.start_after.clone());
        let (offset, token) = match (&start, token.as_deref()) {
            (Some(offset), _) => (Some(offset.as_str()), None),
            (None, token) => token
                .and_then(|it| it.split_once('\n'))
                .map_or((None, token), |(offset, token)| (Some(offset), Some(token))),
        };
        query.extend(offset.map(|offset| ("startOffset", offset)));
        query.extend(token.map(|token| ("pageToken", token)));
        let get = Request::new(
            Method::GET,
            format!("{}/storage/v1/b/{}/o", self.session.endpoint, self.bucket),
            &query,
        );
        let listed: Listed = self.cx.retry(Effort::Quick, |_| self.json_once(&get)).await?;
        if listed.kind != "storage#objects" {
            return Err(replies::malformed("it is not a listing"));
        }
        let folders =
            listed.prefixes.into_iter().flatten().map(|key| Entry::new(&self.path, key, 0));
        let objects = listed.items.into_iter().flatten().map(|item| item.into_stat(&self.path));
        let objects = objects.map(|stat| Ok(stat?.entry)).collect::<Result<Vec<_>>>()?;
        let next = listed.next_page_token.filter(|token| !token.is_empty());
        let with_offset =
            |token: String| offset.map_or(token.clone(), |it| format!("{it}\n{token}"));
        Ok(Page::as_listed(folders.chain(objects).collect(), next.map(with_offset)).sorted())
    }
}
