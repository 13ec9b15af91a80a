//! Listing and making containers, and bringing back what they have soft-deleted.

use bytes::Bytes;

use super::blob::Blob;
use super::session::Method;
use super::{Azure, xml};
use crate::backend::{Context, Effort};
use crate::error::{ErrorKind, Result, found};
use crate::path::BlobPath;
use crate::stores::bucket_beside;
use crate::stores::cloud::http;
use crate::time::parse_http_date;
use crate::values::{Entry, Written};

pub async fn undelete(
    store: &Azure,
    cx: &Context,
    path: &BlobPath,
    version: Option<&str>,
) -> Result<Option<Written>> {
    let blob = store.blob(cx, path)?.file()?;
    match blob.send(Method::Put, &[("comp", "undelete")], &[]).await {
        Err(error) if error.is(ErrorKind::DoesNotExist) || error.is(ErrorKind::Unsupported) => {
            Ok(None)
        }
        Ok(_) if version.is_none() => {
            Ok(found(blob.head(None).await)?.map(|(stat, _)| stat.entry.into()))
        }
        answer => answer.map(|_| None),
    }
}

pub async fn buckets(store: &Azure, cx: &Context, beside: &BlobPath) -> Result<Vec<Entry>> {
    let any = store.container(cx, beside)?;
    let account = Blob { url: format!("{}/", any.session.endpoint), ..any };
    let (mut roots, mut marker) = (Vec::new(), None::<String>);
    loop {
        let query = Vec::from_iter(
            [("comp", "list")].into_iter().chain(marker.as_deref().map(|it| ("marker", it))),
        );
        let page = cx.retry(Effort::Quick, |_| async {
            let response = account.send_once(Method::Get, &query, &[], Bytes::new()).await?;
            xml::parse(&http::bytes(response).await?, "EnumerationResults")
        });
        let page = page.await?;
        roots.extend(
            page.child("Containers").into_iter().flat_map(|all| &all.children).filter_map(|item| {
                let modified = item.child("Properties").and_then(|it| it.text_of("Last-Modified"));
                let root = bucket_beside(beside, item.text_of("Name")?)?;
                Some(Entry { last_modified: modified.and_then(parse_http_date), ..root })
            }),
        );
        match page.text_of("NextMarker").filter(|next| Some(*next) != marker.as_deref()) {
            None => return Ok(roots),
            next => marker = next.map(String::from),
        }
    }
}

pub async fn make_bucket(store: &Azure, cx: &Context, root: &BlobPath) -> Result<()> {
    match store.container(cx, root)?.send(Method::Put, &[("restype", "container")], &[]).await {
        Err(error) if error.code() == Some("ContainerAlreadyExists") => Ok(()),
        answer => answer.map(drop),
    }
}
