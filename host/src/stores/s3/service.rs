//! What S3 offers beyond the `Backend` trait.

use aws_sdk_s3::types::CreateBucketConfiguration;

use super::bucket::Bucket;
use super::route::Request;
use super::{S3, storage};
use crate::backend::service::{Digest, Kept, Service};
use crate::backend::{Context, async_trait};
use crate::engine::wit::Guarantees;
use crate::error::{Error, Result, found};
use crate::path::BlobPath;
use crate::values::{Entry, Stat, Storage};

/// The one region that a request to make a bucket must not name.
const HOME_REGION: &str = "us-east-1";

impl Bucket {
    /// The digest in the ETag of an unencrypted upload in parts.
    async fn digest_of_parts(&self, blob: &Stat, may_ask: bool) -> Option<Digest> {
        let (md5, count) = blob.etag.as_deref()?.split_once('-')?;
        let (md5, count) = (hex::decode(md5).ok()?.try_into().ok()?, count.parse::<u64>().ok()?);
        let fits = |size: &u64| *size > 0 && blob.size.div_ceil(*size) == count;
        let mut part_size = None;
        if may_ask {
            let head = Request::new("HEAD", blob.path.key()).query("partNumber", Some("1"));
            let first = self.send(&head).await.ok();
            part_size = first.and_then(|it| it.headers().get("content-length")?.parse().ok());
        }
        let part_size = part_size.into_iter().chain([self.cx.part_size() as u64]).find(fits)?;
        Some(Digest::Parts { md5, part_size })
    }
}

#[async_trait]
impl Service for S3 {
    fn check_storage(&self, storage: &Storage) -> Result<()> {
        storage::check(storage)
    }

    async fn kept(&self, _: &Context, blob: &Stat) -> Result<Kept> {
        Ok(Kept { storage: storage::kept(blob), settings: blob.extras.clone(), ..Kept::default() })
    }

    async fn kept_in_place(&self, cx: &Context, blob: &Stat) -> Result<Kept> {
        self.bucket(cx, &blob.path)?.kept_in_place(blob).await
    }

    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        self.bucket(cx, path)
            .is_ok_and(|bucket| bucket.account.guarantees(Guarantees::LISTS_FROM_KEY))
    }

    fn has_upload_ids(&self) -> bool {
        true
    }

    async fn abort_upload(&self, cx: &Context, path: &BlobPath, id: &str) -> Result<()> {
        found(self.bucket(cx, path)?.abort(path.key(), id).await).map(drop)
    }

    fn hides_tags(&self) -> bool {
        true
    }

    async fn acl(&self, cx: &Context, path: &BlobPath) -> Result<String> {
        self.bucket(cx, path)?.canned_acl(path.key()).await
    }

    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        let bucket = self.bucket(cx, path)?;
        let (stat, checksum) = bucket.stat_with_checksum(path).await?;
        let of_parts = bucket.digest_of_parts(&stat, checksum.is_none()).await;
        Ok(checksum.map(Digest::Whole).into_iter().chain(of_parts).collect())
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        let any = Bucket { account: self.default_account.clone(), ..self.bucket(cx, beside)? };
        let (mut roots, mut token) = (Vec::new(), None);
        loop {
            let list = |s3: aws_sdk_s3::Client| {
                s3.list_buckets().max_buckets(1000).set_continuation_token(token.clone()).send()
            };
            let page = any.call(list).await?;
            roots.extend(page.buckets().iter().filter_map(|bucket| {
                let root =
                    BlobPath::s3(bucket.name()?, bucket.bucket_region().unwrap_or(&any.region), "")
                        .ok()?;
                let last_modified = bucket.creation_date.and_then(|time| time.try_into().ok());
                Some(Entry { last_modified, ..Entry::new(&root, "", 0) })
            }));
            match page
                .continuation_token
                .filter(|next| !next.is_empty() && Some(next) != token.as_ref())
            {
                None => return Ok(roots),
                next => token = next,
            }
        }
    }

    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        let bucket = self.bucket(cx, root)?;
        let place =
            CreateBucketConfiguration::builder().location_constraint((&*bucket.region).into());
        let place = (bucket.region != HOME_REGION).then(|| place.build());
        let made = bucket.call(|s3| {
            s3.create_bucket()
                .bucket(&bucket.name)
                .set_create_bucket_configuration(place.clone())
                .send()
        });
        match made.await {
            Err(error) if error.code() == Some("BucketAlreadyOwnedByYou") => Ok(()),
            Err(error) if error.code() == Some("BucketAlreadyExists") => {
                Err(Error::already_exists().with_hint("another account has a bucket of this name"))
            }
            answer => answer.map(drop),
        }
    }
}
