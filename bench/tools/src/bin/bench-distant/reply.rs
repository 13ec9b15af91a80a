//! A reply before it is sent.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::content::Content;

/// The time of every object, as XML and as a header give it.
pub const MODIFIED_XML: &str = "<LastModified>2024-01-01T00:00:00.000Z</LastModified>";
pub const MODIFIED_HEADER: &str = "Mon, 01 Jan 2024 00:00:00 GMT";

/// A status, and S3's code for it.
pub struct Refusal(pub u16, pub &'static str);

pub const INVALID: Refusal = Refusal(400, "InvalidRequest");
pub const NO_SUCH_KEY: Refusal = Refusal(404, "NoSuchKey");
pub const PRECONDITION_FAILED: Refusal = Refusal(412, "PreconditionFailed");

pub enum Body {
    Text(String),
    Object(Content),
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Body,
}

impl Reply {
    pub fn new(status: u16, body: Body) -> Self {
        // A client spares itself some checks on a server that it knows to be S3.
        Self { status, headers: vec![("server", "AmazonS3".into())], body }
    }

    pub fn empty(status: u16) -> Self {
        Self::new(status, Body::Text(String::new()))
    }

    pub fn xml(root: &str, inside: &str) -> Self {
        let text = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<{root}>{inside}</{root}>");
        Self::new(200, Body::Text(text)).header("content-type", "application/xml")
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn etag(self, etag: &str) -> Self {
        self.header("etag", format!("\"{etag}\""))
    }

    pub fn crc32(self, crc: u32) -> Self {
        self.header("x-amz-checksum-crc32", BASE64_STANDARD.encode(crc.to_be_bytes()))
    }
}

impl From<Refusal> for Reply {
    fn from(Refusal(status, code): Refusal) -> Self {
        let inside = format!("<Code>{code}</Code><Message>{code}</Message>");
        Self { status, ..Self::xml("Error", &inside) }
    }
}

pub fn etag_xml(etag: &str) -> String {
    format!("<ETag>&quot;{etag}&quot;</ETag>")
}
