//! Writing a body to a file.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};

use super::place::Place;
use super::temporary::{self, Temporary};
use super::{blocking, brief};
use crate::backend::{Body, Context, Scattered, WriteRequest};
use crate::{Condition, Result, Written};

/// How much goes to a blocking thread at a time.
const BATCH: usize = 1 << 20;
const SMALL_FILE: usize = 64 << 10;

async fn next_batch(body: &mut Body) -> Result<Vec<Bytes>> {
    let (mut batch, mut size) = (Vec::new(), 0);
    while size < BATCH
        && let Some(chunk) = body.try_next().await?
    {
        size += chunk.len();
        batch.push(chunk);
    }
    Ok(batch)
}

fn write_batch(mut file: &File, batch: &[Bytes]) -> Result<()> {
    let mut slices: Vec<_> = batch.iter().map(|chunk| IoSlice::new(chunk)).collect();
    let mut unwritten = slices.as_mut_slice();
    while !unwritten.is_empty() {
        match file.write_vectored(unwritten) {
            Ok(0) => return Err(io::Error::from(io::ErrorKind::WriteZero).into()),
            Ok(count) => IoSlice::advance_slices(&mut unwritten, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Receives each batch while the one before it is written.
async fn write_in_order(file: &Arc<File>, mut body: Body) -> Result<()> {
    let mut batch = next_batch(&mut body).await?;
    while !batch.is_empty() {
        let file = file.clone();
        ((), batch) =
            tokio::try_join!(blocking(move || write_batch(&file, &batch)), next_batch(&mut body))?;
    }
    Ok(())
}

/// Writes each chunk as it arrives, so that no part waits in memory for its turn.
async fn write_scattered(file: &Arc<File>, chunks: Scattered) -> Result<()> {
    let mut batches = chunks.ready_chunks(8);
    let mut next = batches.next().await;
    while let Some(batch) = next {
        let file = file.clone();
        let write = blocking(move || {
            batch.into_iter().try_for_each(|placed| {
                let (offset, chunk) = placed?;
                Ok(file.write_all_at(&chunk, offset)?)
            })
        });
        ((), next) = tokio::try_join!(write, async { Ok(batches.next().await) })?;
    }
    Ok(())
}

/// Fills an empty file.
pub async fn write_body(file: &Arc<File>, mut body: Body) -> Result<()> {
    match body.take_scattered() {
        Some(chunks) => write_scattered(file, chunks).await,
        None => write_in_order(file, body).await,
    }
}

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
    let first = if body.is_parted() { Vec::new() } else { next_batch(&mut body).await? };
    let is_whole = !body.is_parted() && body.is_finished().await?;
    let is_small = first.iter().map(Bytes::len).sum::<usize>() <= SMALL_FILE;
    let alive = cx.background.token();
    let begin = move |place: &Place, request: &WriteRequest| {
        let temporary = Temporary::create(place, request, &alive)?;
        write_batch(&temporary.file, &first).map(|()| temporary)
    };
    if is_whole {
        // A flush waits for the device, and a condition for its lock.
        let is_brief = is_small && !request.durable && request.condition == Condition::Always;
        let write = move || begin(&place, &request)?.commit(&place, &request, true);
        return if is_brief { brief(write).await } else { blocking(write).await };
    }
    let begun = blocking(move || Ok((begin(&place, &request)?, place, request)));
    let (temporary, place, request) = begun.await?;
    Box::pin(write_body(&temporary.file, body)).await?;
    blocking(move || temporary.commit(&place, &request, false)).await
}
