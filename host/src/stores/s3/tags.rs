//! Object tags.

use aws_sdk_s3::types::{Tag, Tagging};

use super::bucket::Bucket;
use crate::engine::wit::Guarantees;
use crate::error::{Error, ErrorKind, Result};
use crate::values::Pairs;

impl Bucket {
    pub async fn tags(&self, key: &str, version: Option<&str>) -> Result<Pairs> {
        let version = || version.map(String::from);
        let output = self
            .call(|s3| {
                s3.get_object_tagging().bucket(&self.name).key(key).set_version_id(version()).send()
            })
            .await?;
        Ok(output.tag_set.into_iter().map(|tag| (tag.key, tag.value)).collect())
    }

    /// Whether the server has tags at all, which a blob that was just given some shows. Garage takes
    /// them, and keeps none.
    pub async fn keeps_tags(&self, key: &str) -> Result<bool> {
        let server = &self.account.loaded(&self.cx).await?.server;
        let look =
            async || !self.tags(key, None).await.is_err_and(|it| it.is(ErrorKind::Unsupported));
        Ok(server.guarantees(Guarantees::KEEPS_TAGS)
            || *server.keeps_tags().get_or_init(look).await)
    }

    pub async fn set_tags(&self, key: &str, version: Option<&str>, tags: &Pairs) -> Result<()> {
        let version = || version.map(String::from);
        if tags.is_empty() {
            let sent = self.call(|s3| {
                s3.delete_object_tagging()
                    .bucket(&self.name)
                    .key(key)
                    .set_version_id(version())
                    .send()
            });
            return sent.await.map(drop);
        }
        let tags = tags.iter().map(|(name, value)| Tag::builder().key(name).value(value).build());
        let tagging = tags
            .collect::<Result<_, _>>()
            .and_then(|tags| Tagging::builder().set_tag_set(Some(tags)).build());
        let tagging = tagging.map_err(|cause| Error::invalid_input(cause.to_string()))?;
        let sent = self.call(|s3| {
            s3.put_object_tagging()
                .bucket(&self.name)
                .key(key)
                .set_version_id(version())
                .tagging(tagging.clone())
                .send()
        });
        sent.await.map(drop)
    }
}
