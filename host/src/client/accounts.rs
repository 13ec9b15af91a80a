//! Listing an account's buckets.

use super::Client;
use crate::error::{Error, ErrorKind, Result, WithPath};
use crate::imports::blobs;
use crate::path::BlobPath;
use crate::values::Entry;

impl Client {
    /// The root of each bucket or container of `s3://`, `gs://`, `az://` or `az://@account`. No grant
    /// allows this. [`make_dir`](Self::make_dir) of a root makes a bucket.
    pub async fn buckets(&self, uri: &str) -> Result<Vec<Entry>> {
        let refusal = || {
            Error::new(ErrorKind::InvalidPath, "the URI of an account has no bucket and no key")
                .with_hint("write s3://, gs://, az:// or az://@account")
        };
        let beside = self.parse_account(uri).await?.ok_or_else(refusal)?;
        self.operator.gate.buckets(&beside).await.with_path(uri)
    }

    /// The root of some bucket of the account that the text names. None for any other text.
    pub(crate) async fn parse_account(&self, text: &str) -> Result<Option<BlobPath>> {
        let defaults = self.operator.gate.default_fields();
        Ok(blobs!(self, operations.call_parse_account(text, &defaults)).await??.map(BlobPath::new))
    }
}
