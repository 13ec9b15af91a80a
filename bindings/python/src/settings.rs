//! What a client is set up from: keyword arguments and the environment.

use std::hash::{DefaultHasher, Hash, Hasher};

use blob_path::backends::{Azure, AzureAccount, Gcs, S3};
use blob_path::{Client, ClientBuilder, Kind};
use pyo3::prelude::*;

use crate::cache::Cache;
use crate::credentials::{S3Settings, with_tokens};
use crate::error::OrRaise;
use crate::options::{Kwargs, duration};
use crate::stand_in::StandIn;
use crate::variables;

/// A hash of the process id and the variables that configure a client, to tell when one is stale.
#[pyfunction]
pub fn configuration_stamp() -> u64 {
    const PREFIXES: [&str; 11] = [
        "AWS_",
        "AZURE_",
        "GOOGLE_",
        "CLOUDSDK_",
        "GCE_",
        "IDENTITY_",
        "STORAGE_EMULATOR_",
        "BLOB_PATH_",
        "XDG_",
        "SSL_",
        "HOME",
    ];
    let mut hasher = DefaultHasher::new();
    std::process::id().hash(&mut hasher);
    for (name, value) in std::env::vars_os() {
        let name = name.to_string_lossy();
        let is_proxy = name.ends_with("_PROXY") || name.ends_with("_proxy");
        if is_proxy || PREFIXES.iter().any(|prefix| name.starts_with(prefix)) {
            (name, value).hash(&mut hasher);
        }
    }
    hasher.finish()
}

/// The three clouds' back ends.
fn with_clouds(builder: ClientBuilder, settings: &Kwargs<'_>) -> PyResult<ClientBuilder> {
    let mut azure = settings.apply(Azure::default(), "azure_tokens", with_tokens)?;
    if let Some(text) = settings.take::<String>("azure_connection_string")? {
        azure = azure.account(AzureAccount::from_connection_string(&text).or_raise()?);
    }
    let mut s3 = settings.apply(S3::default(), "s3", |it, s3: S3Settings| s3.apply_to(it))?;
    s3 = settings.apply(s3, "profile", |it, name: String| it.profile(name))?;
    s3 = settings.apply(s3, "region", |it, region: String| it.region(region))?;
    s3 = settings.apply(s3, "endpoint_url", |it, url: String| it.endpoint(url))?;
    let mut gcs = settings.apply(Gcs::default(), "gcs_service_account", |it, json: String| {
        it.service_account(json)
    })?;
    let is_on = |name| settings.take(name).map(|given| given == Some(true));
    if is_on("virtual_hosted")? {
        s3 = s3.virtual_hosted();
    }
    if is_on("anonymous")? {
        (s3, azure, gcs) = (s3.anonymous(), azure.anonymous(), gcs.anonymous());
    }
    if is_on("requester_pays")? {
        (s3, gcs) = (s3.requester_pays(), gcs.requester_pays());
    }
    Ok(builder.backend(Kind::S3, s3).backend(Kind::AZURE, azure).backend(Kind::GCS, gcs))
}

pub fn builder(settings: &Kwargs<'_>) -> PyResult<ClientBuilder> {
    let mut builder = with_clouds(Client::builder().variables(variables::lookup), settings)?;
    if let Some(seconds) = settings.take("timeout")? {
        builder = builder.timeout(duration("timeout", seconds)?);
    }
    if let Some(seconds) = settings.take("retry_time")? {
        builder = builder.retry_time(duration("retry_time", seconds)?);
    }
    if let Some(seconds) = settings.take("connect_timeout")? {
        builder = builder.connect_timeout(duration("connect_timeout", seconds)?);
    }
    builder = settings.apply(builder, "stand_in", |it, stand_in: Py<StandIn>| {
        it.stand_in(stand_in.get().0.clone())
    })?;
    builder =
        settings.apply(builder, "cache", |it, cache: Py<Cache>| it.cache(cache.get().0.clone()))?;
    builder = settings.apply(builder, "part_size", ClientBuilder::part_size)?;
    builder = settings.apply(builder, "part_concurrency", ClientBuilder::part_concurrency)?;
    settings.apply(builder, "attempts", ClientBuilder::attempts)
}
