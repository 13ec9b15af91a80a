//! URLs with a shared access signature.

use std::time::{Duration, SystemTime};

use azure_storage::shared_access_signature::SasToken;
use azure_storage::shared_access_signature::service_sas::{BlobSasPermissions, UserDeligationKey};
use bytes::Bytes;

use super::blob::Blob;
use super::session::{self, Signer};
use crate::backend::Effort;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud::{MAX_URL_LIFETIME, http, replies};
use crate::values::Method;

/// The allowance for a service whose clock is behind ours.
const CLOCK_SKEW: Duration = Duration::from_secs(15 * 60);

impl Blob {
    fn with_signature(&self, signature: azure_core::Result<impl SasToken>) -> Result<String> {
        let token = signature.and_then(|signature| signature.token()).map_err(|cause| {
            Error::new(ErrorKind::Other, format!("signing failed: {}", replies::root_cause(&cause)))
        })?;
        Ok(format!("{}?{token}", self.url))
    }

    pub async fn signed_url(&self, method: Method, lifetime: Duration) -> Result<String> {
        let (read, write) = (method == Method::Get, method == Method::Put);
        let permissions =
            BlobSasPermissions { read, write, create: write, ..BlobSasPermissions::default() };
        let expiry = SystemTime::now() + lifetime;
        let client =
            self.session.service().container_client(&self.container).blob_client(self.name());
        self.with_signature(match self.session.signer {
            Signer::Key(_) => client.shared_access_signature(permissions, expiry.into()).await,
            Signer::EntraId(_) => {
                // The service measures a key's seven days on its own clock.
                let latest = SystemTime::now() + MAX_URL_LIFETIME - CLOCK_SKEW;
                let key = self.delegation_key(expiry.min(latest)).await?;
                client.user_delegation_shared_access_signature(permissions, &key).await
            }
            // Handing out the account's own token would give far more than one blob.
            Signer::Sas(_) | Signer::Anonymous => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    "presigning needs the account's key or Entra ID",
                ));
            }
        })
    }

    /// The blob's URL with a SAS that reads its whole container. Only the service may be given it.
    pub async fn container_signed_url(&self, lifetime: Duration) -> Result<String> {
        let permissions = BlobSasPermissions { read: true, ..BlobSasPermissions::default() };
        let client = self.session.service().container_client(&self.container);
        self.with_signature(
            client
                .shared_access_signature(permissions, (SystemTime::now() + lifetime).into())
                .await,
        )
    }

    async fn delegation_key(&self, expiry: SystemTime) -> Result<UserDeligationKey> {
        let seconds = |time: SystemTime| {
            crate::time::print(time).split(['.', 'Z']).next().unwrap_or_default().to_owned()
        };
        let (start, expiry) = (seconds(SystemTime::now() - CLOCK_SKEW), seconds(expiry));
        let body = Bytes::from(format!(
            r#"<?xml version="1.0" encoding="utf-8"?><KeyInfo><Start>{start}Z</Start><Expiry>{expiry}Z</Expiry></KeyInfo>"#
        ));
        let url = format!("{}/?restype=service&comp=userdelegationkey", self.session.endpoint);
        let key = self.cx.retry(Effort::Quick, |_| async {
            let response = self
                .session
                .send(&self.cx, session::Method::Post, &url, &[], body.clone().into())
                .await?;
            // The SDK's error would quote the reply, which holds the key.
            azure_core::xml::read_xml(&http::bytes(response).await?)
                .map_err(|_| replies::malformed("it is no delegation key"))
        });
        key.await
    }
}
