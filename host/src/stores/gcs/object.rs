//! Requests about one object, and the JSON that describes it.

use std::sync::Arc;

use reqwest::{Method, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::session::Session;
use crate::backend::{Context, DeleteRequest, Effort};
use crate::error::{Error, ErrorKind, Result};
use crate::path::BlobPath;
use crate::stores::cloud::content::Content;
use crate::stores::cloud::upload::look_before_delete;
use crate::stores::cloud::{self, denials, from_base64, http, replies};
use crate::values::{Attributes, Entry, Pairs, Stat};

/// The JSON names of [`Attributes::HEADERS`], in their order.
pub const HEADER_FIELDS: [&str; 5] =
    ["contentType", "contentEncoding", "contentLanguage", "contentDisposition", "cacheControl"];

/// The JSON that describes an object.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Resource {
    pub name: String,
    generation: String,
    size: Option<String>,
    updated: Option<String>,
    time_deleted: Option<String>,
    md5_hash: Option<String>,
    crc32c: Option<String>,
    content_type: Option<String>,
    content_encoding: Option<String>,
    content_language: Option<String>,
    content_disposition: Option<String>,
    cache_control: Option<String>,
    metadata: Option<Pairs>,
    storage_class: Option<String>,
    kms_key_name: Option<String>,
}

impl Resource {
    pub fn crc32c(&self) -> Option<u32> {
        from_base64(self.crc32c.as_deref()?).map(u32::from_be_bytes)
    }

    pub fn into_stat(self, beside: &BlobPath) -> Result<Stat> {
        let time = |text: Option<String>| {
            text?.parse::<jiff::Timestamp>().ok().filter(|time| time.as_second() > 0)
        };
        // An emulator may leave out a size of 0, which the checksum of no bytes then tells.
        let is_empty = self.crc32c() == Some(0) || self.name.ends_with('/');
        let size = self.size.and_then(|size| size.parse().ok()).or(is_empty.then_some(0));
        let size = size.ok_or_else(|| replies::malformed("an object has no size"))?;
        let entry = Entry {
            last_modified: time(self.updated).and_then(|time| time.try_into().ok()),
            etag: Some(self.generation.clone()),
            md5: self.md5_hash.as_deref().and_then(from_base64::<16>).map(hex::encode),
            version_id: Some(self.generation),
            is_latest: time(self.time_deleted).is_none(),
            storage_class: self
                .storage_class
                .filter(|class| !class.is_empty() && !self.name.ends_with('/')),
            ..Entry::new(beside, self.name, size)
        };
        let values = [
            self.content_type,
            self.content_encoding,
            self.content_language,
            self.content_disposition,
            self.cache_control,
        ];
        let headers = Attributes::HEADERS.iter().zip(values);
        let headers = headers.filter_map(|(name, value)| {
            Some(((*name).into(), value.filter(|value| !value.is_empty())?))
        });
        Ok(Stat {
            headers: headers.collect(),
            metadata: self.metadata.unwrap_or_default(),
            // A write names the key, and not its version.
            sse_kms_key_id: self.kms_key_name.and_then(|name| {
                crate::backend::trimmed(name.split("/cryptoKeyVersions/").next()?)
            }),
            ..entry.into()
        })
    }
}

/// A request that can be sent more than once.
pub struct Request<'a> {
    pub method: Method,
    pub url: String,
    pub headers: Vec<(&'a str, String)>,
    pub body: Content,
}

impl Request<'_> {
    pub fn new(method: Method, url: String, query: &[(&str, &str)]) -> Self {
        let url = if query.is_empty() {
            url
        } else {
            format!("{url}?{}", cloud::encode_query(query.iter().copied()))
        };
        Self { method, url, headers: Vec::new(), body: Content::default() }
    }
}

/// Checks that text is a generation, which is a positive number. 0 would mean "no object".
pub fn generation(text: &str, otherwise: fn() -> Error) -> Result<&str> {
    text.parse::<std::num::NonZeroU64>().map(|_| text).map_err(|_| otherwise())
}

/// An object or a listing's prefix, with the session that reaches it.
#[derive(Clone)]
pub struct Object {
    pub session: Arc<Session>,
    pub cx: Context,
    pub bucket: String,
    pub path: BlobPath,
}

impl Object {
    /// The object's path in the API: `b/BUCKET/o/NAME`.
    pub fn resource_path(&self) -> String {
        format!("b/{}/o/{}", self.bucket, cloud::encode(self.path.key()))
    }

    pub fn url(&self) -> String {
        format!("{}/storage/v1/{}", self.session.endpoint, self.resource_path())
    }

    /// Sends a request, and again only if its token has expired.
    pub async fn send_once(&self, request: &Request<'_>) -> Result<Response> {
        let (session, token) = (&self.session, self.session.token(&self.cx).await?);
        match self.send_with_token(request, token.as_ref()).await {
            Err(error)
                if error.reply().status == Some(401)
                    && token.is_some_and(|it| session.reject(&it)) =>
            {
                Box::pin(self.send_with_token(request, session.token(&self.cx).await?.as_ref()))
                    .await
            }
            answer => answer,
        }
    }

    /// A 308 to a PUT is no error: it is how a resumable upload asks for more.
    async fn send_with_token(
        &self,
        request: &Request<'_>,
        token: Option<&String>,
    ) -> Result<Response> {
        let mut url = http::url(&request.url)?;
        if let Some(project) =
            self.session.payer.as_ref().filter(|_| !request.url.contains("userProject="))
        {
            url.query_pairs_mut().append_pair("userProject", project);
        }
        let mut builder = self.session.http.request(&self.cx, request.method.clone(), url)?;
        builder = token.into_iter().fold(builder, reqwest::RequestBuilder::bearer_auth);
        builder = request
            .headers
            .iter()
            .fold(builder, |builder, (name, value)| builder.header(*name, value));
        let response = if request.method == Method::GET {
            http::send(builder).await?
        } else {
            http::send_with(builder.header("content-length", request.body.size()), &request.body)
                .await?
        };
        if response.status().is_success()
            || (response.status() == 308 && request.method == Method::PUT)
        {
            return Ok(response);
        }
        let error = failure(
            response,
            if token.is_some() { "the Google credentials" } else { denials::ANONYMOUS },
        )
        .await;
        // Only the bucket can be missing where an upload begins.
        let begins_upload = request.method == Method::POST && request.url.contains("/upload/");
        Err(if begins_upload && error.is(ErrorKind::DoesNotExist) {
            self.missing_bucket()
        } else {
            error
        })
    }

    fn missing_bucket(&self) -> Error {
        Error::new(ErrorKind::DoesNotExist, format!("its bucket {} does not exist", self.bucket))
            .with_code("notFound")
    }

    pub async fn json_once<T: DeserializeOwned>(&self, request: &Request<'_>) -> Result<T> {
        parse(self.send_once(request).await?).await
    }

    pub async fn get_resource(&self, version: Option<&str>) -> Result<Resource> {
        let query: Vec<_> = version
            .map(|id| generation(id, Error::missing).map(|id| ("generation", id)))
            .into_iter()
            .collect::<Result<_>>()?;
        let request = Request::new(Method::GET, self.url(), &query);
        self.cx.retry(Effort::Quick, |_| self.json_once(&request)).await
    }

    pub async fn live_generation(&self) -> Result<String> {
        Ok(self.get_resource(None).await?.generation)
    }

    pub async fn delete(&self, request: &DeleteRequest) -> Result<()> {
        let mut query = Vec::new();
        if let Some(id) = &request.version_id {
            query.push(("generation", generation(id, Error::missing)?));
        }
        if let Some(etag) = &request.if_match {
            query.push(("ifGenerationMatch", generation(etag, Error::changed)?));
        }
        let delete = Request::new(Method::DELETE, self.url(), &query);
        let once = |_| async {
            if !self.session.is_google {
                Box::pin(look_before_delete(request, self.live_generation())).await?;
            }
            self.send_once(&delete).await
        };
        match self.cx.retry(Effort::Quick, once).await {
            // A missing object can fail the condition too, as after a delete whose reply was lost.
            Err(error)
                if error.is(ErrorKind::PreconditionFailed) && error.reply().status.is_some() =>
            {
                self.get_resource(None).await.and(Err(error))
            }
            answer => answer.map(drop),
        }
    }
}

/// Turns a failed reply into an error. `credentials` is what a denial says to check.
pub async fn failure(response: Response, credentials: &str) -> Error {
    let read = |body: &[u8]| {
        let reply: serde_json::Value = serde_json::from_slice(body).unwrap_or_default();
        let text = |pointer| Some(reply.pointer(pointer)?.as_str()?.to_owned());
        // A download's failure is plain text.
        let plain = || {
            std::str::from_utf8(body)
                .ok()
                .filter(|text| reply.is_null() && !text.starts_with('<'))
                .map(String::from)
        };
        let message = text("/error/message").or_else(plain);
        // The service has no codes of its own for these.
        let code = match message.as_deref().unwrap_or_default() {
            said if said.contains("doesn't match calculated") => Some("BadDigest".into()),
            said if said.contains("specified bucket does not exist") => Some("NoSuchBucket".into()),
            _ => text("/error/errors/0/reason"),
        };
        (code, message)
    };
    http::failure(response, credentials, read).await
}

pub async fn parse<T: DeserializeOwned>(response: Response) -> Result<T> {
    serde_json::from_slice(&http::bytes(response).await?).map_err(replies::malformed)
}
