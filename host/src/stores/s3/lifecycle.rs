//! The lifecycle rule that expires old versions under a prefix.

use aws_sdk_s3::types::{ExpirationStatus, LifecycleRule, LifecycleRuleFilter};
use aws_smithy_xml::encode::XmlWriter;
use md5::{Digest, Md5};
use sha2::Sha256;

use super::bucket::Bucket;
use super::reply;
use super::route::Request;
use crate::error::Result;
use crate::os::user_dirs;
use crate::stores::cloud::{replies, to_base64};

const NO_RULES: &str = "NoSuchLifecycleConfiguration";
/// A setting of all rules together, which is reset unless it is sent again.
const SMALLEST_TRANSITION: &str = "x-amz-transition-default-minimum-object-size";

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

/// The same for a rule's XML.
fn text_with_filter(rule: &str) -> String {
    if rule.contains("<Filter") {
        return rule.to_owned();
    }
    let rule =
        rule.replace("<Prefix/>", "<Prefix></Prefix>").replace("<Prefix />", "<Prefix></Prefix>");
    rule.replace("<Prefix>", "<Filter><Prefix>").replace("</Prefix>", "</Prefix></Filter>")
}

fn own_rule(id: &str, prefix: &str, days: u32) -> String {
    let mut filter = String::new();
    XmlWriter::new(&mut filter).start_el("Prefix").finish().data(prefix);
    format!(
        "<Rule><ID>{id}</ID><Filter>{filter}</Filter><Status>Enabled</Status><NoncurrentVersionExpiration>\
         <NoncurrentDays>{days}</NoncurrentDays></NoncurrentVersionExpiration></Rule>"
    )
}

impl Bucket {
    async fn rules(&self) -> Result<Vec<LifecycleRule>> {
        match self
            .call(|s3| s3.get_bucket_lifecycle_configuration().bucket(&self.name).send())
            .await
        {
            Err(error) if error.code() == Some(NO_RULES) => Ok(Vec::new()),
            answer => Ok(answer?.rules.into_iter().flatten().map(with_filter).collect()),
        }
    }

    /// Each rule's XML, and the smallest size of a transition. The SDK's types would drop the elements
    /// that a store has of its own.
    async fn rules_as_sent(&self) -> Result<(Vec<String>, Option<String>)> {
        let mut response =
            match self.send(&Request::new("GET", "").query("lifecycle", Some(""))).await {
                Err(error) if error.code() == Some(NO_RULES) => return Ok((Vec::new(), None)),
                answer => answer?,
            };
        let body = reply::take_body(&mut response).bytes().await?;
        let text = std::str::from_utf8(&body).map_err(replies::malformed)?;
        let rules = text
            .split("</Rule>")
            .filter_map(|it| Some(format!("{}</Rule>", &it[it.find("<Rule>")?..])));
        let rules = Vec::from_iter(rules.map(|rule| text_with_filter(&rule)));
        // What is misread here would be deleted by the write that follows.
        let is_whole =
            text.trim_end().ends_with("LifecycleConfiguration>") || text.trim_end().ends_with("/>");
        if !is_whole || rules.len() != text.matches("Rule>").count().div_ceil(2) {
            return Err(replies::malformed("its lifecycle rules cannot be told apart"));
        }
        Ok((rules, response.headers().get(SMALLEST_TRANSITION).map(String::from)))
    }

    /// The days after which old versions expire. Of all rules on exactly this prefix, whoever made
    /// them, the shortest acts.
    pub async fn version_expiry(&self, prefix: &str) -> Result<Option<u32>> {
        let on_prefix = |filter: &LifecycleRuleFilter| {
            let is_plain =
                LifecycleRuleFilter::builder().set_prefix(filter.prefix.clone()).build() == *filter;
            is_plain && filter.prefix().unwrap_or_default() == prefix
        };
        let rules = self.rules().await?;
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
        let ((mut rules, smallest_transition), id) = (self.rules_as_sent().await?, rule_id(prefix));
        rules.retain(|rule| !rule.contains(&format!("<ID>{id}</ID>")));
        rules.extend(days.map(|days| own_rule(&id, prefix, days)));
        if rules.is_empty() {
            return self
                .call(|s3| s3.delete_bucket_lifecycle().bucket(&self.name).send())
                .await
                .map(drop);
        }
        let body = format!(
            r#"<LifecycleConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/">{}</LifecycleConfiguration>"#,
            rules.concat()
        );
        let (md5, sha256) = (to_base64(Md5::digest(&body)), hex::encode(Sha256::digest(&body)));
        let put = Request::new("PUT", "")
            .query("lifecycle", Some(""))
            .header("content-type", Some("application/xml"))
            .header("content-md5", Some(md5))
            .header(SMALLEST_TRANSITION, smallest_transition)
            .body(body.into(), Some(sha256));
        self.send(&put).await.map(drop)
    }
}
