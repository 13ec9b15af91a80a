//! The lifecycle rule that expires old versions under a prefix.

use aws_sdk_s3::types::{
    BucketLifecycleConfiguration, ExpirationStatus, LifecycleRule, LifecycleRuleFilter,
    NoncurrentVersionExpiration, TransitionDefaultMinimumObjectSize,
};

use super::bucket::Bucket;
use crate::error::{Error, Result};
use crate::os::user_dirs;

fn rule_id(prefix: &str) -> String {
    format!("blob-path-versions-{}", user_dirs::name_for(&[prefix]))
}

/// Turns a rule's bare prefix, the older form, into a filter. S3 refuses a mix of the two forms.
#[allow(deprecated)]
fn with_filter(mut rule: LifecycleRule) -> LifecycleRule {
    let prefix = rule.prefix.take().unwrap_or_default();
    rule.filter.get_or_insert_with(|| LifecycleRuleFilter::builder().prefix(prefix).build());
    rule
}

impl Bucket {
    async fn rules(
        &self,
    ) -> Result<(Vec<LifecycleRule>, Option<TransitionDefaultMinimumObjectSize>)> {
        match self
            .call(|s3| s3.get_bucket_lifecycle_configuration().bucket(&self.name).send())
            .await
        {
            Ok(output) => Ok((
                output.rules.into_iter().flatten().map(with_filter).collect(),
                output.transition_default_minimum_object_size,
            )),
            Err(error) if error.code() == Some("NoSuchLifecycleConfiguration") => {
                Ok((Vec::new(), None))
            }
            Err(error) => Err(error),
        }
    }

    /// The days after which old versions expire. Of all rules on exactly this prefix, whoever made
    /// them, the shortest acts.
    pub async fn version_expiry(&self, prefix: &str) -> Result<Option<u32>> {
        let on_prefix = |filter: &LifecycleRuleFilter| {
            let is_plain =
                LifecycleRuleFilter::builder().set_prefix(filter.prefix.clone()).build() == *filter;
            is_plain && filter.prefix().unwrap_or_default() == prefix
        };
        let (rules, _) = self.rules().await?;
        let acting = rules.iter().filter(|rule| {
            rule.status == ExpirationStatus::Enabled && rule.filter().is_some_and(on_prefix)
        });
        Ok(acting
            .filter_map(|rule| {
                rule.noncurrent_version_expiration()?.noncurrent_days?.try_into().ok()
            })
            .min())
    }

    /// Sets or removes our rule for a prefix. S3 replaces a bucket's rules all at once, so the
    /// others are read and written back.
    pub async fn set_version_expiry(&self, prefix: &str, days: Option<u32>) -> Result<()> {
        let invalid = |cause: &dyn std::fmt::Display| Error::invalid_input(cause.to_string());
        let ((mut rules, smallest_transition), id) = (self.rules().await?, rule_id(prefix));
        rules.retain(|rule| rule.id() != Some(&id));
        if let Some(days) = days {
            let days = days.try_into().map_err(|cause| invalid(&cause))?;
            let rule = LifecycleRule::builder()
                .id(id)
                .status(ExpirationStatus::Enabled)
                .filter(LifecycleRuleFilter::builder().prefix(prefix).build())
                .noncurrent_version_expiration(
                    NoncurrentVersionExpiration::builder().noncurrent_days(days).build(),
                );
            rules.push(rule.build().map_err(|cause| invalid(&cause))?);
        }
        if rules.is_empty() {
            return self
                .call(|s3| s3.delete_bucket_lifecycle().bucket(&self.name).send())
                .await
                .map(drop);
        }
        let all = BucketLifecycleConfiguration::builder()
            .set_rules(Some(rules))
            .build()
            .map_err(|cause| invalid(&cause))?;
        let sent = self.call(|s3| {
            let put = s3
                .put_bucket_lifecycle_configuration()
                .bucket(&self.name)
                .lifecycle_configuration(all.clone());
            put.set_transition_default_minimum_object_size(smallest_transition.clone()).send()
        });
        sent.await.map(drop)
    }
}
