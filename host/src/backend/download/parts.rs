//! A large download as parts, several of which are fetched at once.

use std::collections::VecDeque;
use std::iter::Peekable;
use std::ops::Range;

use bytes::Bytes;
use futures::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::corrupt;
use super::range::RangeReader;
use crate::backend::body::{MultipartBody, UnorderedChunks};
use crate::backend::checksum::UnorderedHasher;
use crate::backend::scheduler::{PartLane, PartLanes, STREAM_BUFFER};
use crate::backend::{Body, Checksum};
use crate::error::{Result, joined};

/// How much is read before other parts start. A reader that seeks about takes less from each place.
const SEQUENTIAL_AFTER: u64 = 1 << 20;

/// A download whose first part has begun.
pub struct Parts {
    first: RangeReader,
    unstarted: Range<u64>,
    checksum: Option<Checksum>,
}

impl Parts {
    pub fn body(mut whole: RangeReader, checksum: Option<Checksum>) -> Body {
        let Range { start, end } = whole.unread;
        whole.unread.end = start + whole.source.blob.cx.part_size() as u64;
        let parts = Self { unstarted: whole.unread.end..end, first: whole, checksum };
        match checksum {
            Some(Checksum::Md5(_)) => Box::new(parts).in_order(),
            _ => Body::multipart(parts, Some(end - start)),
        }
    }

    fn size(&self) -> u64 {
        self.unstarted.end - self.first.unread.start
    }

    fn later_parts(&self) -> impl Iterator<Item = RangeReader> + Send + use<> {
        let (source, end) = (self.first.source.clone(), self.unstarted.end);
        let step = source.blob.cx.part_size();
        let part = move |start| {
            RangeReader::new(source.clone(), None, start..end.min(start + step as u64))
        };
        self.unstarted.clone().step_by(step).map(part)
    }
}

impl MultipartBody for Parts {
    fn in_order(self: Box<Self>) -> Body {
        let (size, later, source) = (self.size(), self.later_parts(), self.first.source.clone());
        let lanes = source.blob.cx.part_lanes();
        let ordered = OrderedParts {
            first: self.first,
            first_lane: lanes.try_next(0),
            ahead: VecDeque::new(),
            later: later.peekable(),
            lanes,
            taken: 0,
        };
        let body = Body::new(stream::try_unfold(ordered, OrderedParts::advance), Some(size));
        source.verified(body, self.checksum)
    }

    fn unordered(self: Box<Self>) -> UnorderedChunks {
        let (mut unread, later_parts, source) =
            (self.size(), self.later_parts(), self.first.source.clone());
        let start = self.first.unread.start;
        let lanes = source.blob.cx.part_lanes();
        let begin = move |part| {
            let lanes = lanes.clone();
            let advance = move |(mut part, lane): (RangeReader, PartLane)| async move {
                let offset = part.unread.start - start;
                Ok(part.next().await?.map(|chunk| ((offset, chunk), (part, lane))))
            };
            async move { stream::try_unfold((part, lanes.next(STREAM_BUFFER).await), advance).boxed() }
        };
        let parts = stream::iter(std::iter::once(self.first).chain(later_parts)).then(begin);
        let chunks = parts.flatten_unordered(None);
        let mut hasher = self.checksum.and_then(UnorderedHasher::expecting);
        let verified = chunks.map(move |placed: Result<(u64, Bytes)>| {
            let (offset, chunk) = placed?;
            unread -= chunk.len() as u64;
            if let Some(hasher) = &mut hasher {
                hasher.update(offset, &chunk);
                if unread == 0 && !hasher.matches() {
                    return Err(corrupt(&source.blob.path));
                }
            }
            Ok((offset, chunk))
        });
        verified.boxed()
    }
}

/// A part that a task fetches into memory before its turn.
struct Prefetch {
    chunks: mpsc::UnboundedReceiver<Bytes>,
    task: AbortOnDropHandle<Result<()>>,
    /// Held until the part has been read, as its buffer is.
    _lane: PartLane,
}

impl Prefetch {
    fn start(mut part: RangeReader, _lane: PartLane) -> Self {
        let (sender, chunks) = mpsc::unbounded_channel();
        let task = tokio::spawn(async move {
            while let Some(chunk) = part.next().await?
                && sender.send(chunk).is_ok()
            {}
            Ok(())
        });
        Self { chunks, task: AbortOnDropHandle::new(task), _lane }
    }
}

/// Hands the parts on in order.
struct OrderedParts<I: Iterator> {
    first: RangeReader,
    first_lane: Option<PartLane>,
    ahead: VecDeque<Prefetch>,
    later: Peekable<I>,
    lanes: PartLanes,
    taken: u64,
}

impl<I: Iterator<Item = RangeReader>> OrderedParts<I> {
    async fn advance(mut self) -> Result<Option<(Bytes, Self)>> {
        if self.taken >= SEQUENTIAL_AFTER {
            self.look_ahead();
        }
        if let Some(chunk) = self.first.next().await? {
            self.taken += chunk.len() as u64;
            return Ok(Some((chunk, self)));
        }
        self.first_lane = None;
        loop {
            self.look_ahead();
            let Some(part) = self.ahead.front_mut() else { return Ok(None) };
            if let Some(chunk) = part.chunks.recv().await {
                return Ok(Some((chunk, self)));
            }
            joined((&mut part.task).await)?;
            self.ahead.pop_front();
        }
    }

    /// Starts the later parts that there are lanes for. With none under way, one is the blob's own.
    /// A part counts for more than its size, since its chunks pin the connection's read buffers.
    fn look_ahead(&mut self) {
        while let Some(size) = self.later.peek().map(|part| part.unread.end - part.unread.start)
            && let Some(lane) = self.lanes.try_next(size + size / 2)
        {
            self.ahead.extend(self.later.next().map(|part| Prefetch::start(part, lane)));
        }
    }
}
