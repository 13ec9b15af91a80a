//! Storage classes, encryption and ACLs.

use aws_sdk_s3::types::{Grant, ObjectCannedAcl, Permission};

use super::bucket::Bucket;
use super::read::STANDARD;
use crate::error::{Error, Result};
use crate::values::{Stat, Storage};

const KMS: &str = "aws:kms";

pub fn check(storage: &Storage) -> Result<()> {
    let Storage { sse, kms_key_id, acl, .. } = storage;
    if kms_key_id.is_some() && sse.as_ref().is_some_and(|sse| !sse.starts_with(KMS)) {
        return Err(Error::invalid_input(
            "a KMS key goes with the encryption aws:kms or aws:kms:dsse",
        ));
    }
    match acl.as_deref().filter(|acl| !ObjectCannedAcl::values().contains(acl)) {
        Some(acl) => Err(Error::invalid_input(format!("{acl:?} is not a canned ACL"))
            .with_hint(format!("use one of {}", ObjectCannedAcl::values().join(", ")))),
        None => Ok(()),
    }
}

/// The headers of a request that creates an object.
pub fn headers(storage: &Storage) -> Vec<(String, String)> {
    let Storage { class, sse, kms_key_id, acl } = storage.clone();
    let headers = [
        ("x-amz-storage-class", class.map(|class| class.to_ascii_uppercase())),
        ("x-amz-server-side-encryption", sse.or_else(|| kms_key_id.as_ref().map(|_| KMS.into()))),
        ("x-amz-server-side-encryption-aws-kms-key-id", kms_key_id),
        ("x-amz-acl", acl),
    ];
    headers.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
}

/// What an object has beyond S3's defaults. Naming those would override a bucket's own.
pub fn kept(blob: &Stat) -> Storage {
    let Storage { class, sse, kms_key_id, acl } = Storage::of(blob);
    Storage {
        class: class.filter(|it| it != STANDARD),
        sse: sse.filter(|it| it.starts_with(KMS)),
        kms_key_id,
        acl,
    }
}

/// Whether a grant is the one that an object's owner always has.
pub fn is_owners(grant: &Grant, owner: Option<&str>) -> bool {
    grant.permission() == Some(&Permission::FullControl)
        && grant.grantee().is_some_and(|it| it.uri().is_none() && it.id() == owner)
}

impl Bucket {
    pub async fn canned_acl(&self, key: &str) -> Result<String> {
        let acl = self.call(|s3| s3.get_object_acl().bucket(&self.name).key(key).send()).await?;
        let owner = acl.owner().and_then(|owner| owner.id());
        let others = acl.grants().iter().filter(|grant| !is_owners(grant, owner)).map(|grant| {
            let group = grant.grantee().and_then(|it| it.uri()?.rsplit('/').next());
            (group.unwrap_or_default(), grant.permission().map_or("", Permission::as_str))
        });
        let mut others = Vec::from_iter(others);
        others.sort_unstable();
        let name = match others[..] {
            [] => "private",
            [("AllUsers", "READ")] => "public-read",
            [("AllUsers", "READ"), ("AllUsers", "WRITE")] => "public-read-write",
            [("AuthenticatedUsers", "READ")] => "authenticated-read",
            _ => "custom",
        };
        Ok(name.into())
    }
}
