//! What Azure offers beyond the `Backend` trait: tiers, encryption scopes, soft delete and containers.

use bytes::Bytes;
use reqwest::Response;

use super::blob::{Blob, header};
use super::read::has_special_type;
use super::session::Method;
use super::{Azure, blocks, xml};
use crate::backend::service::{Digest, Kept, Service, bucket_beside};
use crate::backend::{Context, Effort, async_trait};
use crate::error::{Error, ErrorKind, Result, found};
use crate::path::BlobPath;
use crate::stores::cloud::{host_of, http};
use crate::time::parse_http_date;
use crate::values::{Entry, Stat, Storage, Written};

pub const SCOPE_HEADER: &str = "x-ms-encryption-scope";
/// The domains of the service in the public cloud and the sovereign ones.
const DOMAINS: [&str; 4] = [
    ".core.windows.net",
    ".storage.azure.net",
    ".core.chinacloudapi.cn",
    ".core.usgovcloudapi.net",
];
const TIERS: [&str; 4] = ["Hot", "Cool", "Cold", "Archive"];

pub fn tier_header(storage: &Storage) -> Option<(String, String)> {
    let given = storage.class.as_deref()?;
    Some(header(
        "x-ms-access-tier",
        TIERS.into_iter().find(|it| it.eq_ignore_ascii_case(given)).unwrap_or(given),
    ))
}

pub fn scope_header(storage: &Storage) -> Option<(String, String)> {
    storage.kms_key_id.as_ref().map(|scope| header(SCOPE_HEADER, scope))
}

/// What a blob has of its own. An inferred tier is the account's default, and goes on following it.
pub fn kept(blob: &Stat, reply: &Response) -> Storage {
    let is_inferred = http::header(reply, "x-ms-access-tier-inferred") == Some("true");
    let own = Storage::of(blob);
    Storage { class: own.class.clone().filter(|_| !is_inferred), ..own }
}

#[async_trait]
impl Service for Azure {
    fn check_storage(&self, storage: &Storage) -> Result<()> {
        match storage {
            Storage { acl: Some(_), .. } => Err(Error::unsupported("ACLs on blobs")),
            Storage { sse: Some(_), .. } => Err(Error::unsupported("S3's methods of encryption")
                .with_hint("name an encryption scope with --sse-kms-key-id alone")),
            _ => Ok(()),
        }
    }

    /// A download does not tell the tier, so this takes a request.
    async fn kept(&self, cx: &Context, blob: &Stat) -> Result<Kept> {
        let version = blob.version_id.as_deref();
        let (stat, reply) = self.blob(cx, &blob.path)?.head_reply(version).await?;
        let (storage, has_special_type) = (kept(&stat, &reply), has_special_type(&reply));
        Ok(Kept { storage, has_special_type, ..Kept::default() })
    }

    fn lists_from_key(&self, cx: &Context, path: &BlobPath) -> bool {
        let host = self.container(cx, path).map(|blob| host_of(&blob.session.endpoint));
        host.is_ok_and(|host| DOMAINS.iter().any(|domain| host.ends_with(domain)))
    }

    async fn digests(&self, cx: &Context, path: &BlobPath) -> Result<Vec<Digest>> {
        Ok(Vec::from_iter(blocks::digest_of(&self.blob(cx, path)?.committed_blocks().await?)))
    }

    async fn undelete(
        &self,
        cx: &Context,
        path: &BlobPath,
        version: Option<&str>,
    ) -> Result<Option<Written>> {
        let blob = self.blob(cx, path)?.file()?;
        match blob.send(Method::Put, &[("comp", "undelete")], &[]).await {
            Err(error) if error.is(ErrorKind::DoesNotExist) || error.is(ErrorKind::Unsupported) => {
                Ok(None)
            }
            Ok(_) if version.is_none() => {
                Ok(found(blob.head(None).await)?.map(|(stat, _)| stat.entry.into()))
            }
            answer => answer.map(|_| None),
        }
    }

    async fn buckets(&self, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
        let any = self.container(cx, beside)?;
        let account = Blob { url: format!("{}/", any.session.endpoint), ..any };
        let (mut roots, mut marker) = (Vec::new(), None::<String>);
        loop {
            let query = Vec::from_iter(
                [("comp", "list")].into_iter().chain(marker.as_deref().map(|it| ("marker", it))),
            );
            let page = cx.retry(Effort::Quick, |_| async {
                let response = account.send_once(Method::Get, &query, &[], Bytes::new()).await?;
                xml::parse(&http::bytes(response).await?, "EnumerationResults")
            });
            let page = page.await?;
            roots.extend(
                page.child("Containers").into_iter().flat_map(|all| &all.children).filter_map(
                    |item| {
                        let modified =
                            item.child("Properties").and_then(|it| it.text_of("Last-Modified"));
                        let root = bucket_beside(beside, item.text_of("Name")?)?;
                        Some(Entry { last_modified: modified.and_then(parse_http_date), ..root })
                    },
                ),
            );
            match page.text_of("NextMarker").filter(|next| Some(*next) != marker.as_deref()) {
                None => return Ok(roots),
                next => marker = next.map(String::from),
            }
        }
    }

    async fn make_bucket(&self, cx: &Context, root: &BlobPath) -> Result<()> {
        match self.container(cx, root)?.send(Method::Put, &[("restype", "container")], &[]).await {
            Err(error) if error.code() == Some("ContainerAlreadyExists") => Ok(()),
            answer => answer.map(drop),
        }
    }
}
