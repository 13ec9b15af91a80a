//! Listing and making buckets.

use aws_sdk_s3::types::CreateBucketConfiguration;

use super::S3;
use super::bucket::Bucket;
use crate::backend::Context;
use crate::error::{Error, Result};
use crate::path::BlobPath;
use crate::values::Entry;

/// The one region that a request to make a bucket must not name.
const HOME_REGION: &str = "us-east-1";

pub async fn buckets(store: &S3, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
    let any = Bucket { account: store.default_account.clone(), ..store.bucket(cx, beside)? };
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

pub async fn make_bucket(store: &S3, cx: &Context, root: &BlobPath) -> Result<()> {
    let bucket = store.bucket(cx, root)?;
    let place = CreateBucketConfiguration::builder().location_constraint((&*bucket.region).into());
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
