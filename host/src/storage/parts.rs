//! A large download as parts, several of which are fetched at once.

use std::collections::VecDeque;
use std::ops::Range;

use bytes::Bytes;
use futures::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::download::{Piece, corrupt};
use crate::Result;
use crate::backend::{Body, Checksum, Parted, Scattered, ScatteredHasher};

/// A reader that seeks about takes less than this from each place, and so starts no other parts.
const SEQUENTIAL_AFTER: u64 = 1 << 20;

pub struct Parts {
    first: Piece,
    unstarted: Range<u64>,
    checksum: Option<Checksum>,
}

impl Parts {
    pub fn body(mut whole: Piece, checksum: Option<Checksum>) -> Body {
        let Range { start, end } = whole.unread;
        whole.unread.end = start + whole.source.storage.cx.part_size() as u64;
        let parts = Self { unstarted: whole.unread.end..end, first: whole, checksum };
        match checksum {
            Some(Checksum::Md5(_)) => Box::new(parts).in_order(),
            _ => Body::parted(parts, Some(end - start)),
        }
    }

    fn size(&self) -> u64 {
        self.unstarted.end - self.first.unread.start
    }

    fn later(&self) -> impl Iterator<Item = Piece> + Send + use<> {
        let (source, end) = (self.first.source.clone(), self.unstarted.end);
        let step = source.storage.cx.part_size();
        let piece =
            move |start| Piece::new(source.clone(), None, start..end.min(start + step as u64));
        self.unstarted.clone().step_by(step).map(piece)
    }
}

impl Parted for Parts {
    fn in_order(self: Box<Self>) -> Body {
        let (size, later, source) = (self.size(), self.later(), self.first.source.clone());
        let turns = Turns { first: self.first, ahead: VecDeque::new(), later, taken: 0 };
        let body = Body::new(stream::try_unfold(turns, Turns::advance), Some(size));
        source.verified(body, self.checksum)
    }

    fn scattered(self: Box<Self>) -> Scattered {
        let (mut unread, later, source) = (self.size(), self.later(), self.first.source.clone());
        let start = self.first.unread.start;
        let placed = move |piece| {
            let advance = move |mut piece: Piece| async move {
                let offset = piece.unread.start - start;
                Ok(piece.next().await?.map(|chunk| ((offset, chunk), piece)))
            };
            stream::try_unfold(piece, advance).boxed()
        };
        let pieces = stream::iter(std::iter::once(self.first).chain(later).map(placed));
        let chunks = pieces.flatten_unordered(source.storage.cx.tuning.part_concurrency);
        let mut hasher = self.checksum.and_then(ScatteredHasher::expecting);
        let verified = chunks.map(move |placed: Result<(u64, Bytes)>| {
            let (offset, chunk) = placed?;
            unread -= chunk.len() as u64;
            if let Some(hasher) = &mut hasher {
                hasher.update(offset, &chunk);
                if unread == 0 && !hasher.matches() {
                    return Err(corrupt(&source.path));
                }
            }
            Ok((offset, chunk))
        });
        verified.boxed()
    }
}

/// A part that a task fetches into memory before its turn.
struct Fetching {
    chunks: mpsc::UnboundedReceiver<Bytes>,
    task: AbortOnDropHandle<Result<()>>,
}

impl Fetching {
    fn start(mut piece: Piece) -> Self {
        let (sender, chunks) = mpsc::unbounded_channel();
        let task = tokio::spawn(async move {
            while let Some(chunk) = piece.next().await?
                && sender.send(chunk).is_ok()
            {}
            Ok(())
        });
        Self { chunks, task: AbortOnDropHandle::new(task) }
    }
}

/// Hands the parts on in order.
struct Turns<I> {
    first: Piece,
    ahead: VecDeque<Fetching>,
    later: I,
    taken: u64,
}

impl<I: Iterator<Item = Piece>> Turns<I> {
    async fn advance(mut self) -> Result<Option<(Bytes, Self)>> {
        if self.taken >= SEQUENTIAL_AFTER {
            self.look_ahead();
        }
        if let Some(chunk) = self.first.next().await? {
            self.taken += chunk.len() as u64;
            return Ok(Some((chunk, self)));
        }
        loop {
            self.look_ahead();
            let Some(part) = self.ahead.front_mut() else { return Ok(None) };
            if let Some(chunk) = part.chunks.recv().await {
                return Ok(Some((chunk, self)));
            }
            crate::error::joined((&mut part.task).await)?;
            self.ahead.pop_front();
        }
    }

    fn look_ahead(&mut self) {
        let tuning = &self.first.source.storage.cx.tuning;
        let slots = tuning.part_concurrency - usize::from(!self.first.unread.is_empty());
        let free = slots.saturating_sub(self.ahead.len());
        self.ahead.extend(self.later.by_ref().take(free).map(Fetching::start));
    }
}
