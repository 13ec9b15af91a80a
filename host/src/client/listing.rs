//! Listings as streams.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::stream::{self, BoxStream, Stream, StreamExt, TryStreamExt};

use super::Client;
use crate::error::Result;
use crate::imports::{blobs, wit};
use crate::options::ListOptions;
use crate::path::BlobPath;
use crate::values::Entry;

/// The entries of a folder, in the store's order. Nothing is requested until it is read, and a
/// long listing or a wide glob then fetches some pages ahead.
///
/// An error about one entry, such as an unreadable subfolder, is followed by the other entries. An
/// error of the listing itself is its last item.
#[must_use = "a listing makes no request until it is read"]
pub struct Listing(BoxStream<'static, Result<Entry>>);

impl Client {
    /// The files and folders directly in a folder. A path that is a blob lists itself, and one
    /// that is nothing is `DoesNotExist`.
    pub fn list(&self, path: &BlobPath) -> Listing {
        self.list_with(path, ListOptions::default())
    }

    /// The files that match a pattern below a folder. Only prefixes that can match are listed.
    pub fn glob(&self, path: &BlobPath, pattern: &str) -> Listing {
        self.list_with(path, ListOptions::default().glob(pattern))
    }

    /// A listing with options: recursive, filtered, limited, or of versions.
    pub fn list_with(&self, path: &BlobPath, options: ListOptions) -> Listing {
        let mut client = self.clone();
        client.operator.keep_read_ahead();
        let start = Pages { client, path: path.clone(), options: options.into(), cursor: None };
        let pages = stream::try_unfold(Some(start), async |pages| match pages {
            Some(pages) => pages.advance().await.map(Some),
            None => Ok(None),
        });
        Listing(pages.map_ok(stream::iter).try_flatten().fuse().boxed())
    }
}

/// A listing's state between pages.
struct Pages {
    client: Client,
    path: BlobPath,
    options: wit::ListOptions,
    cursor: Option<String>,
}

impl Pages {
    async fn advance(self) -> Result<(Vec<Result<Entry>>, Option<Self>)> {
        let (path, options, cursor) = (&self.path, &self.options, self.cursor.as_deref());
        let page = blobs!(self.client, operations.call_list_entries(path.wit(), options, cursor))
            .await??;
        let entries = page.entries.into_iter().map(|entry| Ok(entry.beside(path)));
        let items =
            entries.chain(page.failures.into_iter().map(|error| Err(error.into()))).collect();
        Ok((items, page.cursor.map(|cursor| Self { cursor: Some(cursor), ..self })))
    }
}

impl Listing {
    /// The next entry, or none at the end.
    pub async fn next_entry(&mut self) -> Result<Option<Entry>> {
        self.0.try_next().await
    }

    /// Every remaining entry, or the first error.
    pub async fn entries(self) -> Result<Vec<Entry>> {
        self.0.try_collect().await
    }

    /// Only the entries that the closure accepts. It runs after any limit.
    pub fn matching(self, mut accepts: impl FnMut(&Entry) -> bool + Send + 'static) -> Self {
        Self(self.0.try_filter(move |entry| std::future::ready(accepts(entry))).boxed())
    }
}

impl Stream for Listing {
    type Item = Result<Entry>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(task)
    }
}

impl std::fmt::Debug for Listing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Listing").finish_non_exhaustive()
    }
}
