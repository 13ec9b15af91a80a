//! Writing a body to a file.

use bytes::Bytes;

use super::place::Place;
use super::temporary::{self, TempFile};
use crate::backend::file::{next_batch, write_batch, write_body};
use crate::backend::{Body, Context, WriteRequest};
use crate::error::Result;
use crate::os::threads::{blocking, blocking_if_slow};
use crate::values::{Condition, Written};

/// The largest file whose write may stay on the runtime's thread.
const SMALL_FILE: usize = 64 << 10;

pub async fn write(
    cx: &Context,
    place: Place,
    mut body: Body,
    mut request: WriteRequest,
) -> Result<Written> {
    temporary::check_name(&place)?;
    // The stand-in's files are blobs, which take no owner or time from a source.
    request.origin.is_preserved &= place.sidecars.is_none();
    // Reading from a download in parts would commit it to their order.
    let first = if body.is_multipart() { Vec::new() } else { next_batch(&mut body).await? };
    let is_whole = !body.is_multipart() && body.is_finished().await?;
    let is_small = first.iter().map(Bytes::len).sum::<usize>() <= SMALL_FILE;
    let alive = cx.background.token();
    let begin = move |place: &Place, request: &WriteRequest| {
        let temporary = TempFile::create(place, request, &alive)?;
        write_batch(&temporary.file, &first).map(|()| temporary)
    };
    if is_whole {
        // A flush waits for the device, and a condition for its lock.
        let is_quick = is_small && !request.durable && request.condition == Condition::Always;
        let write = move || begin(&place, &request)?.commit(&place, &request, true);
        return if is_quick { blocking_if_slow(write).await } else { blocking(write).await };
    }
    let begun = blocking(move || Ok((begin(&place, &request)?, place, request)));
    let (temporary, place, request) = begun.await?;
    Box::pin(write_body(&temporary.file, body)).await?;
    blocking(move || temporary.commit(&place, &request, false)).await
}
