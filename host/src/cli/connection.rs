//! The flags that say how to reach the clouds, and how to reach the source of a copy.

use std::ffi::OsString;

use clap::Args;

use crate::stores::CloudOptions;

/// The flags whose value may be left out, with the values that may follow as a word of their own.
const OPTIONAL_VALUES: [(&str, &[&str]); 2] =
    [("--request-payer", &["requester"]), ("--sse", &["AES256", "aws:kms", "aws:kms:dsse"])];

#[derive(Clone, Debug, Default, Args)]
pub struct ConnectionArgs {
    /// The AWS profile, with its keys, region and endpoint
    #[arg(long, global = true, value_name = "NAME")]
    pub profile: Option<String>,
    /// The region of s3:// paths
    #[arg(long, global = true, value_name = "REGION")]
    pub region: Option<String>,
    /// The URL of an S3-compatible store
    #[arg(long, global = true, value_name = "URL")]
    pub endpoint_url: Option<String>,
    /// Send no credentials, for public buckets and containers
    #[arg(long, global = true)]
    pub no_sign_request: bool,
    /// Pay for requests to a requester-pays bucket
    #[arg(long, global = true, value_name = "requester", value_parser = ["requester"])]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "requester", hide_possible_values = true)]
    pub request_payer: Option<String>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "The source's connection")]
pub struct SourceArgs {
    /// The source's AWS profile; --region, --endpoint-url and --no-sign-request then leave it alone
    #[arg(long, value_name = "NAME")]
    pub source_profile: Option<String>,
    /// The source's region
    #[arg(long, value_name = "REGION")]
    pub source_region: Option<String>,
    /// The source's S3-compatible store
    #[arg(long, value_name = "URL")]
    pub source_endpoint_url: Option<String>,
    /// Send the source no credentials
    #[arg(long)]
    pub source_no_sign_request: bool,
}

impl SourceArgs {
    /// Whether the source needs connections of its own. A region alone is part of its path.
    pub fn is_separate(&self) -> bool {
        self.source_profile.is_some()
            || self.source_endpoint_url.is_some()
            || self.source_no_sign_request
    }

    /// These over the others. A profile begins anew, so that its keys go to no other store.
    pub fn over(&self, others: &ConnectionArgs) -> ConnectionArgs {
        let base =
            if self.source_profile.is_some() { ConnectionArgs::default() } else { others.clone() };
        ConnectionArgs {
            profile: self.source_profile.clone().or(base.profile),
            region: self.source_region.clone().or(base.region),
            endpoint_url: self.source_endpoint_url.clone().or(base.endpoint_url),
            no_sign_request: self.source_no_sign_request || base.no_sign_request,
            request_payer: others.request_payer.clone(),
        }
    }
}

impl ConnectionArgs {
    pub fn options(&self) -> CloudOptions {
        let Self { profile, region, endpoint_url, no_sign_request, request_payer } = self.clone();
        let (is_anonymous, pays) = (no_sign_request, request_payer.is_some());
        CloudOptions { profile, region, endpoint: endpoint_url, is_anonymous, pays }
    }
}

/// Joins `--sse aws:kms` into one word. The parser could not tell such a value from a path.
pub fn join_optional_values(mut words: Vec<OsString>) -> Vec<OsString> {
    let mut index = 1;
    while index + 1 < words.len() && words[index] != "--" {
        let is_value = |(flag, values): &(&str, &[&str])| {
            words[index] == *flag && values.iter().any(|it| words[index + 1] == *it)
        };
        if OPTIONAL_VALUES.iter().any(is_value) {
            let value = words.remove(index + 1);
            words[index].extend([OsString::from("="), value]);
        }
        index += 1;
    }
    words
}
