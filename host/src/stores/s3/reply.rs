//! Reading the replies that the SDK does not read for us.

use std::pin::Pin;

use aws_sdk_s3::config::http::HttpResponse;
use aws_sdk_s3::primitives::ByteStream;
use aws_smithy_xml::decode::{Document, try_data};
use futures::stream;

use crate::backend::Body;
use crate::error::Result;
use crate::stores::cloud::replies;
use crate::values::unquote_etag;

/// The most that is read of an XML reply. An error or a confirmation has some hundred bytes, after
/// the spaces of a slow copy.
const MAX_DOCUMENT: usize = 1 << 20;

pub fn take_body(response: &mut HttpResponse) -> Body {
    let mut content = ByteStream::new(response.take_body());
    let chunks = stream::poll_fn(move |task| {
        Pin::new(&mut content).poll_next(task).map_err(|cause| replies::unreachable(&cause))
    });
    Body::new(chunks, None)
}

/// Brings a short body into memory, where `element` can read it.
pub async fn buffer(response: &mut HttpResponse) -> Result<()> {
    *response.body_mut() = take_body(response).next_part(MAX_DOCUMENT).await?.into();
    Ok(())
}

/// The text of an element directly under the root, if the root has that name.
pub fn element(response: &HttpResponse, root: &str, name: &str) -> Option<String> {
    let mut document = Document::try_from(response.body().bytes()?.trim_ascii_start()).ok()?;
    let mut parent = document.root_element().ok().filter(|it| it.start_el().matches(root))?;
    loop {
        let mut child = parent.next_tag()?;
        if child.start_el().matches(name) {
            return try_data(&mut child).ok().map(String::from);
        }
    }
}

pub fn etag(response: &HttpResponse) -> Option<String> {
    response.headers().get("etag").map(unquote_etag)
}

pub fn version_id(response: &HttpResponse) -> Option<String> {
    response.headers().get("x-amz-version-id").map(String::from)
}
