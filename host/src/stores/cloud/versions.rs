//! For services that list a blob's versions oldest first.

use std::cmp::Reverse;

use crate::backend::{Page, PageRequest};
use crate::error::Result;

/// Fetches a page, with versions newest first. A page of versions is lengthened until it does not
/// end within one blob's, and then sorted. Ids are numbers or times, so of two the longer or later
/// is the newer.
pub async fn newest_first<F>(
    request: &PageRequest,
    fetch: impl Fn(Option<String>) -> F,
) -> Result<Page>
where
    F: Future<Output = Result<Page>>,
{
    let mut page = fetch(request.token.clone()).await?;
    if !request.versions {
        return Ok(page);
    }
    while page.next.is_some() {
        let following = fetch(page.next.clone()).await?;
        let last = page.entries.last().map(|entry| &entry.path);
        if following.next == page.next
            || following.entries.first().is_some_and(|first| Some(&first.path) != last)
        {
            break;
        }
        page.entries.extend(following.entries);
        page.next = following.next;
    }
    page.entries.sort_by_cached_key(|entry| {
        (entry.path.clone(), Reverse(entry.version_id.clone().map(|id| (id.len(), id))))
    });
    Ok(page)
}
