//! A request, with its body read at the link's speed.

use std::collections::HashMap;

use http_body_util::BodyExt;
use hyper::body::Incoming;
use hyper::{HeaderMap, Method};
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;

use crate::chunked::Decoder;
use crate::link::Link;
use crate::reply::{INVALID, Refusal};
use crate::store::Digest;

pub struct Request {
    pub method: Method,
    pub bucket: String,
    pub key: String,
    pub query: HashMap<String, String>,
    headers: HeaderMap,
    /// The body of a POST.
    document: Vec<u8>,
    /// The body of any other method.
    pub digest: Digest,
}

/// The bucket and the key.
pub fn split_path(path: &str) -> (String, String) {
    let path = percent_decode_str(path).decode_utf8_lossy();
    let path = path.strip_prefix('/').unwrap_or(&path);
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    (bucket.into(), key.into())
}

impl Request {
    /// None if the body is cut short or badly framed.
    pub async fn read(request: hyper::Request<Incoming>, link: &Link) -> Option<Self> {
        let (head, mut body) = request.into_parts();
        let (bucket, key) = split_path(head.uri.path());
        let query = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
        let is_chunked = head.headers.contains_key("x-amz-decoded-content-length");
        let mut decoder = is_chunked.then(Decoder::default);
        let (mut document, mut digest, mut pace) = (Vec::new(), Digest::default(), link.begin());
        let mut keep = |data: &[u8]| {
            if head.method == Method::POST {
                document.extend(data);
            } else {
                digest.size += data.len() as u64;
                digest.crc.update(data);
            }
        };
        while let Some(frame) = body.frame().await {
            let Ok(data) = frame.ok()?.into_data() else { continue };
            match &mut decoder {
                Some(decoder) => decoder.feed(&data, &mut keep)?,
                None => keep(&data),
            }
            let length = data.len();
            // Freed before the wait, so that the next read reuses the buffer.
            drop(data);
            link.carry(Some(&mut pace), length).await;
        }
        let (method, headers, query) = (head.method, head.headers, query.into_owned().collect());
        let is_whole = decoder.is_none_or(|decoder| decoder.has_ended);
        is_whole.then_some(Self { method, bucket, key, query, headers, document, digest })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn has(&self, parameter: &str) -> bool {
        self.query.contains_key(parameter)
    }

    /// Empty if it is absent.
    pub fn parameter(&self, name: &str) -> &str {
        self.query.get(name).map_or("", String::as_str)
    }

    pub fn xml<T: DeserializeOwned>(&self) -> Result<T, Refusal> {
        quick_xml::de::from_reader(&self.document[..]).map_err(|_| INVALID)
    }

    /// Whether a conditional header names this ETag, or None if the header is absent.
    pub fn matches(&self, header: &str, etag: Option<&str>) -> Option<bool> {
        let wanted = self.header(header)?.trim_matches('"');
        Some(etag.is_some_and(|etag| wanted == "*" || wanted == etag))
    }
}
