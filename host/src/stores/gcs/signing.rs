//! V4 signed URLs.

use std::time::Duration;

use sha2::{Digest, Sha256};

use super::object::Object;
use crate::error::{Error, ErrorKind, Result};
use crate::stores::cloud;
use crate::values::Method;

const ALGORITHM: &str = "GOOG4-RSA-SHA256";

impl Object {
    pub fn signed_url(&self, method: Method, lifetime: Duration) -> Result<String> {
        let endpoint = &self.session.endpoint;
        let resource = format!("/{}/{}", self.bucket, cloud::encode_path(self.path.key()));
        let account = match self.session.service_account() {
            Some(account) => account,
            // An emulator checks no signature.
            None if self.session.is_emulator && method == Method::Get => {
                return Ok(format!("{endpoint}{resource}"));
            }
            None => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    "presigning needs a service account's key",
                )
                .with_hint("name its file in GOOGLE_APPLICATION_CREDENTIALS"));
            }
        };
        let now = jiff::Timestamp::now().strftime("%Y%m%dT%H%M%SZ").to_string();
        let scope = format!("{}/auto/storage/goog4_request", &now[..8]);
        let query = cloud::encode_query([
            ("X-Goog-Algorithm", ALGORITHM),
            ("X-Goog-Credential", &format!("{}/{scope}", account.email)),
            ("X-Goog-Date", &now),
            ("X-Goog-Expires", &lifetime.as_secs().to_string()),
            ("X-Goog-SignedHeaders", "host"),
        ]);
        let host = endpoint.split('/').nth(2).unwrap_or_default();
        let verb = if method == Method::Get { "GET" } else { "PUT" };
        let request = format!("{verb}\n{resource}\n{query}\nhost:{host}\n\nhost\nUNSIGNED-PAYLOAD");
        let signed =
            format!("{ALGORITHM}\n{now}\n{scope}\n{}", hex::encode(Sha256::digest(request)));
        let signature = account.sign(&signed)?;
        Ok(format!("{endpoint}{resource}?{query}&X-Goog-Signature={}", hex::encode(signature)))
    }
}
