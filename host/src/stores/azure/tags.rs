//! Blob index tags.

use bytes::Bytes;
use quick_xml::escape::escape;

use super::blob::{Blob, header, version_query};
use super::session::Method;
use super::xml;
use crate::backend::Effort;
use crate::error::Result;
use crate::stores::cloud::http;
use crate::values::Pairs;

impl Blob {
    /// The query of a request about tags. It first checks that the version exists, as a server
    /// without versions would answer for the blob itself.
    async fn tags_query<'a>(&self, version: Option<&'a str>) -> Result<Vec<(&'a str, &'a str)>> {
        if version.is_some() {
            self.head(version).await?;
        }
        Ok([vec![("comp", "tags")], version_query(version)].concat())
    }

    pub async fn tags(&self, version: Option<&str>) -> Result<Pairs> {
        let query = self.tags_query(version).await?;
        let reply = self.cx.retry(Effort::Quick, |_| async {
            xml::parse(
                &http::bytes(self.send_once(Method::Get, &query, &[], Bytes::new()).await?).await?,
                "Tags",
            )
        });
        let reply = reply.await?;
        let tags = reply.child("TagSet").into_iter().flat_map(|set| &set.children);
        Ok(tags
            .filter_map(|tag| {
                Some((tag.text_of("Key")?.into(), tag.text_of("Value").unwrap_or_default().into()))
            })
            .collect())
    }

    pub async fn set_tags(&self, version: Option<&str>, tags: &Pairs) -> Result<()> {
        let query = self.tags_query(version).await?;
        let tag = |(name, value): (&String, &String)| {
            format!("<Tag><Key>{}</Key><Value>{}</Value></Tag>", escape(name), escape(value))
        };
        let tags: String = tags.iter().map(tag).collect();
        let body = Bytes::from(format!(
            r#"<?xml version="1.0" encoding="utf-8"?><Tags><TagSet>{tags}</TagSet></Tags>"#
        ));
        let headers = [header("content-type", "application/xml; charset=UTF-8")];
        self.cx
            .retry(Effort::Quick, |_| self.send_once(Method::Put, &query, &headers, body.clone()))
            .await
            .map(drop)
    }
}
