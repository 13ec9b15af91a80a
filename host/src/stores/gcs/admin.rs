//! Keys, ACLs, soft delete and buckets.

use reqwest::Method;
use serde_json::{Value, json};

use super::Gcs;
use super::object::{Object, Request, Resource};
use super::write::JSON;
use crate::backend::{Context, Effort, Properties};
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
use crate::stores::bucket_beside;
use crate::values::{Entry, Stat, Storage, Written};

/// Each canned ACL in S3's spelling, and in the JSON API's.
const ACLS: [(&str, &str); 6] = [
    ("private", "private"),
    ("project-private", "projectPrivate"),
    ("public-read", "publicRead"),
    ("authenticated-read", "authenticatedRead"),
    ("bucket-owner-read", "bucketOwnerRead"),
    ("bucket-owner-full-control", "bucketOwnerFullControl"),
];

/// The fields of an object that an upload resets, and that no attribute stands for.
const KEPT_FIELDS: [&str; 4] = ["acl", "contexts", "customTime", "retention"];

/// The parameters for the key and the ACL, under the names that the request has for them.
pub fn storage_query<'a>(
    storage: &'a Storage,
    [key, acl]: [&'a str; 2],
) -> Result<Vec<(&'a str, &'a str)>> {
    let canned = storage.acl.as_deref().map(|given| {
        let known = ACLS.iter().find(|(ours, theirs)| [*ours, *theirs].contains(&given));
        known.map(|(_, theirs)| (acl, *theirs)).ok_or_else(|| {
            Error::invalid_input(format!("{given:?} is not a canned ACL"))
                .with_hint(format!("use one of {}", ACLS.map(|(ours, _)| ours).join(", ")))
        })
    });
    Ok(storage
        .kms_key_id
        .as_deref()
        .map(|id| (key, id))
        .into_iter()
        .chain(canned.transpose()?)
        .collect())
}

impl Object {
    async fn get_json(&self, url: &str, query: &[(&str, &str)]) -> Result<Value> {
        let get = Request::new(Method::GET, url.into(), query);
        self.cx.retry(Effort::Quick, |_| self.json_once(&get)).await
    }

    /// The items of every page.
    async fn all_items(&self, url: &str, query: &[(&str, &str)]) -> Result<Vec<Value>> {
        let (mut items, mut token) = (Vec::new(), None::<String>);
        loop {
            let query =
                [query, &Vec::from_iter(token.as_deref().map(|it| ("pageToken", it)))].concat();
            let page = self.get_json(url, &query).await?;
            items.extend(page["items"].as_array().into_iter().flatten().cloned());
            match page["nextPageToken"]
                .as_str()
                .filter(|next| !next.is_empty() && Some(*next) != token.as_deref())
            {
                None => return Ok(items),
                next => token = next.map(String::from),
            }
        }
    }

    /// The project of new and listed buckets. An emulator takes any.
    fn project(&self) -> Result<String> {
        self.session
            .project()
            .or_else(|error| if self.session.is_anonymous { Ok("any".into()) } else { Err(error) })
    }

    /// The soft-deleted generation to restore: the one with this id, or the newest.
    async fn soft_deleted(&self, version: Option<&str>) -> Result<Option<u64>> {
        let (url, key) =
            (format!("{}/storage/v1/b/{}/o", self.session.endpoint, self.bucket), self.path.key());
        let query = [("softDeleted", "true"), ("prefix", key), ("delimiter", "/")];
        let items = match self.all_items(&url, &query).await {
            // The bucket has no soft delete.
            Err(error) if error.is(ErrorKind::InvalidInput) => return Ok(None),
            answer => answer?,
        };
        let own =
            items.iter().filter(|item| item["name"] == key && item["softDeleteTime"].is_string());
        let ids = own
            .filter_map(|item| item["generation"].as_str())
            .filter(|id| version.is_none_or(|it| it == *id));
        Ok(ids.filter_map(|id| id.parse().ok()).max())
    }
}

pub async fn properties(
    store: &Gcs,
    cx: &Context,
    blob: &Stat,
    is_edit: bool,
) -> Result<Properties> {
    if !is_edit {
        return Ok(Properties { storage: Storage::of(blob), ..Properties::default() });
    }
    let object = store.object(cx, &blob.path)?;
    // Only an owner is shown the ACL, and a bucket with uniform access has none.
    let resource = object.get_json(&object.url(), &[("projection", "full")]).await?;
    let kept = |field: &&str| {
        let value = resource.get(field).filter(|it| !it.is_null() && **it != json!([]))?;
        Some(((*field).to_owned(), value.to_string()))
    };
    let settings = KEPT_FIELDS.iter().filter_map(kept).collect();
    Ok(Properties { storage: Storage::of(blob), settings, ..Properties::default() })
}

pub async fn acl(store: &Gcs, cx: &Context, path: &BlobPath) -> Result<String> {
    let object = store.object(cx, path)?;
    let items = object.all_items(&format!("{}/acl", object.url()), &[]).await?;
    let entities = Vec::from_iter(items.iter().filter_map(|item| item["entity"].as_str()));
    let name = match entities.len() {
        _ if entities.contains(&"allUsers") => "public-read",
        _ if entities.contains(&"allAuthenticatedUsers") => "authenticated-read",
        0 | 1 => "private",
        4 if entities.iter().filter(|it| it.starts_with("project-")).count() == 3 => {
            "project-private"
        }
        _ => "custom",
    };
    Ok(name.into())
}

pub async fn undelete(
    store: &Gcs,
    cx: &Context,
    path: &BlobPath,
    version: Option<&str>,
) -> Result<Option<Written>> {
    let object = store.object(cx, path)?;
    let Some(generation) = object.soft_deleted(version).await?.map(|id| id.to_string()) else {
        return Ok(None);
    };
    let mut query = vec![("generation", &*generation)];
    query.extend(version.is_none().then_some(("ifGenerationMatch", "0")));
    let post = Request::new(Method::POST, format!("{}/restore", object.url()), &query);
    let restored: Resource = cx.retry(Effort::Quick, |_| object.json_once(&post)).await?;
    Ok(Some(restored.into_stat(path)?.entry.into()))
}

pub async fn buckets(store: &Gcs, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
    let any = store.bucket(cx, beside)?;
    let url = format!("{}/storage/v1/b", any.session.endpoint);
    let items = any.all_items(&url, &[("project", &any.project()?)]).await?;
    let root = |item: &Value| {
        let made =
            item["timeCreated"].as_str().and_then(|time| time.parse::<jiff::Timestamp>().ok());
        let last_modified =
            made.filter(|time| time.as_second() > 0).and_then(|time| time.try_into().ok());
        Some(Entry { last_modified, ..bucket_beside(beside, item["name"].as_str()?)? })
    };
    Ok(items.iter().filter_map(root).collect())
}

pub async fn make_bucket(store: &Gcs, cx: &Context, root: &BlobPath) -> Result<()> {
    let bucket = store.bucket(cx, root)?;
    let url = format!("{}/storage/v1/b", bucket.session.endpoint);
    let mut post = Request::new(Method::POST, url, &[("project", &bucket.project()?)]);
    post.headers.push(("content-type", JSON.into()));
    post.body = json!({ "name": bucket.bucket }).to_string().into();
    match cx.retry(Effort::Quick, |_| bucket.send_once(&post)).await {
        // The name is taken, and it is ours if we may look into the bucket.
        Err(error) if error.reply().status == Some(409) => {
            bucket.stat(None).await.map(drop).map_err(|_| error)
        }
        answer => answer.map(drop),
    }
}
