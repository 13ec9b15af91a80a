//! The AWS chain, behind the cache that every cloud's credentials have.

use std::sync::Arc;

use aws_config::default_provider::credentials::DefaultCredentialsChain;
use aws_config::ecs::EcsCredentialsProvider;
use aws_config::imds::credentials::ImdsCredentialsProvider;
use aws_config::meta::credentials::CredentialsProviderChain;
use aws_config::profile::ProfileFileCredentialsProvider;
use aws_config::provider_config::ProviderConfig;
use aws_credential_types::Credentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, future};
use aws_types::region::Region;

use super::failure;
use crate::backend::Context;
use crate::error::Result;
use crate::stores::cloud::credential_cache::{CredentialCache, Issued};

#[derive(Clone)]
pub struct Chain {
    cx: Context,
    config: ProviderConfig,
    region: Region,
    /// A profile that was named, which then comes before the variables' keys.
    profile: Option<String>,
    cache: Arc<CredentialCache<Credentials>>,
}

impl Chain {
    pub fn new(
        cx: &Context,
        config: ProviderConfig,
        region: Region,
        profile: Option<String>,
    ) -> Self {
        let config = config.with_region(Some(region.clone()));
        Self { cx: cx.clone(), config, region, profile, cache: Arc::default() }
    }

    /// Asks a new chain, since one reads its files only once and a key in them may have been replaced.
    async fn fetch(self) -> Result<Issued<Credentials>> {
        let Self { config, region, profile, .. } = self;
        let fetched = match profile {
            Some(name) => {
                let own =
                    ProfileFileCredentialsProvider::builder().configure(&config).profile_name(name);
                CredentialsProviderChain::first_try("Profile", own.build())
                    .or_else(
                        "Container",
                        EcsCredentialsProvider::builder().configure(&config).build(),
                    )
                    .or_else(
                        "Instance",
                        ImdsCredentialsProvider::builder().configure(&config).build(),
                    )
                    .provide_credentials()
                    .await
            }
            None => {
                let chain = DefaultCredentialsChain::builder().region(region);
                chain.configure(config).build().await.provide_credentials().await
            }
        };
        let keys = fetched.map_err(|cause| failure::from_provider(&cause))?;
        Ok(Issued::new(keys.clone(), keys.expiry()))
    }

    pub async fn current(&self) -> Result<Credentials> {
        self.cache.get(&self.cx, || Box::pin(self.clone().fetch())).await
    }

    /// Drops keys that S3 has rejected. False if there are no others.
    pub fn reject(&self, used: &Credentials) -> bool {
        self.cache.reject(used)
    }
}

impl ProvideCredentials for Chain {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        future::ProvideCredentials::new(async {
            self.current().await.map_err(CredentialsError::provider_error)
        })
    }
}

impl std::fmt::Debug for Chain {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Chain").finish_non_exhaustive()
    }
}
