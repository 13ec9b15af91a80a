//! Cutting a body into parts, and sending several at once.

use std::sync::Arc;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::task::JoinSet;

use super::content::{Content, FileState};
use crate::backend::file::FileRange;
use crate::backend::scheduler::STREAM_BUFFER;
use crate::backend::{Body, Context};
use crate::error::{Error, ErrorKind, Result, joined};

const MIB: u64 = 1 << 20;

/// Every cloud takes a part of this size.
const MAX_PART: u64 = 4000 * MIB;

/// Large enough for `most_parts`. On a stream of unknown length, the first half of them are equal,
/// as R2 demands of all, and then the size doubles ten times.
pub fn part_size(usual: u64, total: Option<u64>, index: u64, most_parts: u64) -> u64 {
    let needed = match total {
        Some(total) => usual.max(total.div_ceil(most_parts)),
        None => {
            let late = index.checked_sub(most_parts / 2);
            usual << late.map_or(0, |late| 1 + late * 25 / most_parts).min(10)
        }
    };
    needed.next_multiple_of(MIB).min(MAX_PART)
}

/// A body as it will be sent.
pub enum Payload {
    Whole(Content),
    Parts(Box<Parts>),
}

/// Where the parts come from.
enum Origin {
    /// What is left of a file. Its parts take no memory.
    File(FileRange, Arc<FileState>),
    /// A stream, and the parts given out, whose buffers serve again once they are sent.
    Stream(Body, Vec<Bytes>),
}

pub struct Parts {
    origin: Origin,
    first: Option<Content>,
    total: Option<u64>,
    default_size: u64,
    max_count: u64,
    count: u64,
}

/// Finds out whether the body fits one request.
pub async fn split(cx: &Context, mut body: Body, max_count: u64) -> Result<Payload> {
    let (total, default_size) = (body.size(), cx.part_size() as u64);
    let origin = match body.take_file() {
        Some(file) => Origin::File(file, Arc::default()),
        None => Origin::Stream(body, Vec::new()),
    };
    let mut parts = Parts { origin, first: None, total, default_size, max_count, count: 0 };
    let first = parts.next().await?.unwrap_or_default();
    if parts.is_finished().await? {
        return Ok(Payload::Whole(first));
    }
    Ok(Payload::Parts(Box::new(Parts { first: Some(first), ..parts })))
}

impl Parts {
    /// Waits until it is known whether the origin has more.
    pub async fn is_finished(&mut self) -> Result<bool> {
        match &mut self.origin {
            Origin::File(file, _) => Ok(file.range.is_empty()),
            Origin::Stream(body, _) => body.is_finished().await,
        }
    }

    fn next_size(&self) -> u64 {
        part_size(self.default_size, self.total, self.count, self.max_count)
    }

    pub async fn next(&mut self) -> Result<Option<Content>> {
        if self.first.is_some() || self.is_finished().await? {
            return Ok(self.first.take());
        }
        if self.count == self.max_count {
            let message = "is too large for the store's number of parts";
            return Err(
                Error::new(ErrorKind::LimitExceeded, message).with_hint("raise the part size")
            );
        }
        let size = self.next_size();
        self.count += 1;
        Ok(Some(match &mut self.origin {
            Origin::File(file, state) => {
                let range = file.range.start..file.range.end.min(file.range.start + size);
                file.range.start = range.end;
                Content::of_file(FileRange { range, ..file.clone() }, state.clone())
            }
            Origin::Stream(body, given) => {
                let sent = given.extract_if(.., |part| part.is_unique()).last();
                let spare = sent.and_then(|part| part.try_into_mut().ok()).unwrap_or_default();
                let part = body.next_part_in(size as usize, spare).await?;
                given.push(part.clone());
                part.into()
            }
        }))
    }

    /// Fails if a file has changed since its parts were checksummed. It comes before the commit.
    pub async fn confirm(&mut self) -> Result<()> {
        match &self.origin {
            Origin::File(file, state) => state.confirm(file).await,
            Origin::Stream(..) => Ok(()),
        }
    }

    /// Sends several parts at once, and gives their answers in order. A part is read only once it
    /// has a lane, which bounds the memory.
    pub async fn send<T, F>(
        mut self,
        cx: &Context,
        send: impl Fn(usize, Content) -> F,
    ) -> Result<Vec<T>>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let (lanes, mut running, mut answers) = (cx.part_lanes(), JoinSet::new(), Vec::new());
        for index in 0.. {
            let is_file = matches!(self.origin, Origin::File(..));
            let lane = lanes.next(if is_file { STREAM_BUFFER } else { self.next_size() }).await;
            while let Some(ended) = running.try_join_next() {
                answers.push(joined(ended)?);
            }
            let Some(part) = self.next().await? else { break };
            let sent = send(index, part);
            running.spawn(async move {
                let answer = sent.await;
                drop(lane);
                Ok((index, answer?))
            });
        }
        while let Some(ended) = running.join_next().await {
            answers.push(joined(ended)?);
        }
        self.confirm().await?;
        answers.sort_by_key(|(index, _)| *index);
        Ok(answers.into_iter().map(|(_, answer)| answer).collect())
    }
}

/// Has the server copy `count` parts, several at once, and gives their answers in order.
pub async fn copy_each<T, F>(cx: &Context, count: u64, copy: impl Fn(u64) -> F) -> Result<Vec<T>>
where
    F: Future<Output = Result<T>>,
{
    let (lanes, copy) = (&cx.part_lanes(), &copy);
    let in_lane = |index| async move {
        let _lane = lanes.next(0).await;
        copy(index).await
    };
    stream::iter(0..count).map(in_lane).buffered(cx.tuning.max_parts()).try_collect().await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_file_fits_ten_thousand_parts() {
        for total in [60 << 30, 100 << 30, 30 << 40] {
            assert!(part_size(8 * MIB, Some(total), 0, 10_000) * 10_000 >= total);
        }
        assert_eq!(part_size(8 * MIB, Some(60 << 30), 0, 10_000), 8 * MIB);
    }

    #[test]
    fn parts_of_a_stream_start_small_and_reach_terabytes() {
        let sizes: Vec<_> =
            (0..10_000).map(|index| part_size(8 * MIB, None, index, 10_000)).collect();
        assert!(sizes[..5000].iter().all(|size| *size == 8 * MIB));
        assert!(sizes.iter().sum::<u64>() > 7 << 40);
    }
}
