//! Entra ID tokens.

mod chain;
mod transport;

use std::sync::Arc;
use std::time::SystemTime;

use azure_core::auth::{AccessToken, TokenCredential};

use self::chain::Chain;
use super::account::TokenProvider;
use crate::backend::{Context, async_trait};
use crate::error::Result;
use crate::stores::cloud::credential_cache::CredentialCache;

/// A source of tokens: the caller's provider, or the identity that the environment has.
pub enum EntraId {
    Given(TokenProvider),
    Found(Arc<Chain>, CredentialCache<String>),
}

impl Default for EntraId {
    fn default() -> Self {
        Self::Found(Arc::default(), CredentialCache::default())
    }
}

impl EntraId {
    pub async fn token(&self, cx: &Context) -> Result<String> {
        match self {
            Self::Given(provider) => provider().await,
            Self::Found(chain, cache) => {
                cache.get(cx, || Box::pin(chain.clone().fetch(cx.clone()))).await
            }
        }
    }

    /// Drops a token that the service has rejected. False if there is no other.
    pub fn reject(&self, used: &String) -> bool {
        match self {
            Self::Given(_) => true,
            Self::Found(_, cache) => cache.reject(used),
        }
    }
}

/// Stands for Entra ID in the SDK, which signs a URL with a delegation key only for a client that has
/// such a credential. It is never asked for a token.
#[derive(Debug)]
pub struct Delegated;

#[async_trait]
impl TokenCredential for Delegated {
    async fn get_token(&self, _: &[&str]) -> azure_core::Result<AccessToken> {
        Ok(AccessToken::new(String::new(), SystemTime::now().into()))
    }

    async fn clear_cache(&self) -> azure_core::Result<()> {
        Ok(())
    }
}
