//! Changing an object in place, which S3 does only by making a new one. That resets whatever it is
//! not given again.

use std::collections::BTreeMap;

use aws_sdk_s3::types::Grant;
use jiff::Timestamp;

use super::bucket::Bucket;
use super::copy::{MAX_SINGLE_COPY, ServerCopy};
use super::reply;
use super::route::Request;
use super::storage::is_owners;
use crate::backend::Properties;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::replies;
use crate::values::{Attributes, Condition, Entry, Stat, Written};

const RETENTION_MODE: &str = "x-amz-object-lock-mode";
const RETAINED_UNTIL: &str = "x-amz-object-lock-retain-until-date";

/// The headers to carry over, which a reply to HEAD and a request to write call by the same name.
const KEPT_HEADERS: [&str; 9] = [
    "expires",
    "x-amz-object-lock-legal-hold",
    RETENTION_MODE,
    RETAINED_UNTIL,
    "x-amz-server-side-encryption",
    "x-amz-server-side-encryption-aws-kms-key-id",
    "x-amz-server-side-encryption-bucket-key-enabled",
    "x-amz-storage-class",
    "x-amz-website-redirect-location",
];

/// A grant as a header's name and one item of its value.
fn grant_header(grant: &Grant) -> Option<(String, String)> {
    let (permission, grantee) = (grant.permission()?.as_str(), grant.grantee()?);
    let names =
        [("id", grantee.id()), ("uri", grantee.uri()), ("emailAddress", grantee.email_address())];
    let item = names.into_iter().find_map(|(sort, name)| Some(format!("{sort}=\"{}\"", name?)))?;
    Some((format!("x-amz-grant-{}", permission.to_lowercase().replace('_', "-")), item))
}

impl Bucket {
    /// All that a new object in this one's place must be given, beside its attributes. It fails
    /// unless the object still has that ETag.
    pub async fn properties_for_edit(&self, blob: &Stat) -> Result<Properties> {
        let (key, etag) = (blob.path.key(), blob.etag.as_deref());
        let head = Request::new("HEAD", key).header("if-match", etag.map(replies::quoted));
        let described = self.send(&head).await?;
        if reply::etag(&described).zip(etag).is_some_and(|(now, then)| now != then) {
            return Err(Error::changed());
        }
        let header = |name: &str| described.headers().get(name);
        // A store refuses a retention that ends in the past.
        let until = header(RETAINED_UNTIL).and_then(|it| it.parse::<Timestamp>().ok());
        let has_lapsed = until.is_some_and(|until| until <= Timestamp::now());
        let kept = |name: &&str| {
            let is_over = has_lapsed && [RETENTION_MODE, RETAINED_UNTIL].contains(name);
            Some(((*name).to_owned(), header(name).filter(|_| !is_over)?.to_owned()))
        };
        let grants = self.grant_headers(key).await?;
        let dropped = Vec::from_iter(grants.is_none().then(|| "ACL".to_owned()));
        let settings = KEPT_HEADERS.iter().filter_map(kept).chain(grants.unwrap_or_default());
        Ok(Properties { settings: settings.collect(), dropped, ..Properties::default() })
    }

    pub async fn set_attributes(&self, blob: &Stat, attributes: &Attributes) -> Result<Written> {
        let (key, etag) = (blob.path.key(), blob.etag.as_deref());
        let Properties { settings, dropped, .. } = self.properties_for_edit(blob).await?;
        let source = Entry { version_id: None, ..blob.entry.clone() };
        let mut copy = ServerCopy::new(self, &source, self, &blob.path);
        copy.settings = settings;
        let mut written = if source.size > MAX_SINGLE_COPY {
            let attributes = Attributes { tags: self.tags(key, None).await?, ..attributes.clone() };
            let condition = etag.map_or(Condition::Always, |etag| Condition::IfMatch(etag.into()));
            Box::pin(copy.in_parts(attributes, &condition)).await?
        } else {
            copy.whole(Some(attributes), false).await?
        };
        written.dropped.extend(dropped);
        Ok(written)
    }

    /// The headers that give an object its ACL again: none for one that only its owner may use.
    /// `None` if the credentials may not read the ACL.
    async fn grant_headers(&self, key: &str) -> Result<Option<BTreeMap<String, String>>> {
        let acl =
            match Box::pin(self.call(|s3| s3.get_object_acl().bucket(&self.name).key(key).send()))
                .await
            {
                Err(error) if error.is(ErrorKind::Unsupported) => return Ok(Some(BTreeMap::new())),
                Err(error) if error.is_refusal() => return Ok(None),
                answer => answer?,
            };
        let owner = acl.owner().and_then(|owner| owner.id());
        let mut headers = BTreeMap::<String, String>::new();
        if !acl.grants().iter().all(|grant| is_owners(grant, owner)) {
            for (name, item) in acl.grants().iter().filter_map(grant_header) {
                let items = headers.entry(name).or_default();
                items.extend([if items.is_empty() { "" } else { ", " }, &item]);
            }
        }
        Ok(Some(headers))
    }
}
