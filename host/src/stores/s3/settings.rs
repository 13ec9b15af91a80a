//! What a program or the command sets, over the AWS configuration.

use aws_config::SdkConfig;
use aws_config::profile::{Profile, ProfileSet};

use super::profiles;
use crate::error::{Error, Result};
use crate::stores::cloud::env_var;

/// The domains of stores that refuse a bucket in the path.
const VIRTUAL_HOSTED_ONLY: [&str; 2] = [".aliyuncs.com", ".myqcloud.com"];

#[derive(Clone, Default)]
pub struct Settings {
    pub given: Option<SdkConfig>,
    pub profile: Option<String>,
    pub region: Option<String>,
    pub endpoint: Option<String>,
    pub is_anonymous: bool,
    pub pays: bool,
    pub is_virtual_hosted: bool,
    /// Whether a given configuration that names no endpoint gets the environment's.
    pub takes_usual_endpoint: bool,
}

impl Settings {
    /// The profile that was named, which must exist.
    pub fn named_profile<'a>(
        &self,
        profiles: Option<&'a ProfileSet>,
    ) -> Result<Option<&'a Profile>> {
        let Some(name) = self.profile.as_deref().filter(|_| self.given.is_none()) else {
            return Ok(None);
        };
        let missing = || {
            let absent = || format!("there is no AWS profile {name:?}");
            Error::invalid_input(profiles::syntax_error().unwrap_or_else(absent))
                .with_hint(profiles::HINT)
        };
        profiles.and_then(|all| all.get_profile(name)).map(Some).ok_or_else(missing)
    }

    /// The custom endpoint. A named profile keeps its own, as its keys are for no other server.
    pub fn endpoint_in(
        &self,
        config: &SdkConfig,
        profile: Option<&Profile>,
    ) -> Result<Option<String>> {
        let own = self.endpoint.as_deref().or_else(|| profile?.get("endpoint_url"));
        match own.map(|url| url.trim().to_owned()).or_else(|| configured_endpoint(config)) {
            Some(url) if !url.starts_with("http://") && !url.starts_with("https://") => {
                Err(Error::invalid_input("the S3 endpoint does not begin with http:// or https://")
                    .with_hint("check --endpoint-url and AWS_ENDPOINT_URL"))
            }
            endpoint => Ok(endpoint),
        }
    }

    /// Whether a custom endpoint takes the bucket in its host name.
    pub fn is_virtual_hosted_at(&self, endpoint: &str, profiles: Option<&ProfileSet>) -> bool {
        // The aws CLI's setting is nested under `s3`.
        let of_profile = || {
            let mut pairs = profiles?.get("s3")?.lines().filter_map(|line| line.split_once('='));
            Some(pairs.find(|(name, _)| name.trim() == "addressing_style")?.1.trim().to_owned())
        };
        let style =
            env_var("AWS_S3_ADDRESSING_STYLE").or_else(of_profile).filter(|style| style != "auto");
        let is_demanded =
            VIRTUAL_HOSTED_ONLY.iter().any(|it| endpoint.trim_end_matches('/').ends_with(it));
        self.is_virtual_hosted || style.map_or(is_demanded, |style| style == "virtual")
    }

    /// Where the credentials come from, for errors.
    pub fn describe_credentials(&self) -> String {
        let profile = self.profile.clone().or_else(|| env_var("AWS_PROFILE"));
        if self.is_anonymous {
            crate::stores::cloud::denials::ANONYMOUS.into()
        } else if self.given.is_some() {
            "the credentials that the program gave".into()
        } else if self.profile.is_none() && env_var("AWS_ACCESS_KEY_ID").is_some() {
            "the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into()
        } else {
            format!("the credentials of profile {:?}", profile.as_deref().unwrap_or("default"))
        }
    }
}

/// The endpoint by the SDK's rules, as the SDK does not tell its choice.
fn configured_endpoint(config: &SdkConfig) -> Option<String> {
    let key = aws_types::service_config::ServiceConfigKey::builder();
    let key = key.service_id("S3").env("AWS_ENDPOINT_URL").profile("endpoint_url").build().ok();
    let of_service =
        config.service_config().zip(key).and_then(|(service, key)| service.load_config(key));
    let of_service = of_service.filter(|_| !config.get_origin("endpoint_url").is_client_config());
    // The SDK passes over a value that it cannot parse, and would then send the request to AWS.
    let of_variable = || env_var("AWS_ENDPOINT_URL").filter(|_| config.service_config().is_some());
    let ignores_variables = env_var("AWS_IGNORE_CONFIGURED_ENDPOINT_URLS")
        .is_some_and(|it| it.eq_ignore_ascii_case("true"));
    (of_service.as_deref().or(config.endpoint_url()).and_then(crate::backend::trimmed))
        .or_else(|| of_variable().filter(|_| !ignores_variables))
}
