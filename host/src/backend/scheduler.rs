//! How many transfers and parts one client has in flight.
//!
//! Each takes a lane: one connection, and the bytes that it buffers. The two are counted apart, as
//! a copy by the server buffers nothing and a file on disk little. A blob's first lane is always its
//! own, and it takes more only while no file is waiting, so nothing waits on what it holds itself.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio_util::task::AbortOnDropHandle;

use crate::error::{Result, joined};

/// What a body holds in memory on its way between a socket and a file.
pub const STREAM_BUFFER: u64 = 640 << 10;
/// The connections to begin with, and the fewest that a slow link is left with.
const INITIAL_WIDTH: usize = 128;
const MIN_WIDTH: usize = 8;
/// A transfer is quick if it takes less than this, and a second for each `QUICK_RATE` bytes.
const QUICK: Duration = Duration::from_secs(3);
const QUICK_RATE: u64 = 128 << 10;

#[derive(Default)]
struct State {
    /// The connections allowed at present.
    width: usize,
    connections: usize,
    bytes: u64,
    /// The files that hold a lane, their share of the bytes, and the files that wait.
    running: usize,
    file_bytes: u64,
    waiting: usize,
}

pub struct Scheduler {
    max_width: usize,
    max_bytes: u64,
    state: Mutex<State>,
    /// Keeps waiting files in order, so that only the first is woken.
    queue: tokio::sync::Mutex<()>,
    room_for_file: Notify,
    room_for_part: Notify,
}

/// One connection with its buffers, which return to the scheduler when this is dropped.
pub struct Lane {
    scheduler: Arc<Scheduler>,
    bytes: u64,
    /// When a file began. None for a part.
    began: Option<Instant>,
}

/// Counts a file as waiting for as long as it lives.
struct Waiting(Arc<Scheduler>);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.release(|state| state.waiting -= 1);
    }
}

impl Scheduler {
    pub fn new(max_width: usize, max_bytes: u64) -> Self {
        Self {
            max_width,
            max_bytes,
            state: State { width: max_width.min(INITIAL_WIDTH), ..State::default() }.into(),
            queue: ().into(),
            room_for_file: Notify::new(),
            room_for_part: Notify::new(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the counts, and wakes whoever is next.
    fn release(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state();
        change(&mut state);
        let next = if state.waiting > 0 { &self.room_for_file } else { &self.room_for_part };
        drop(state);
        next.notify_waiters();
    }

    /// A lane, if there is room and no file waits but the one that `goes_first`.
    fn take(self: &Arc<Self>, bytes: u64, is_file: bool, goes_first: bool) -> Option<Lane> {
        // However large parts are, a few can be in flight.
        let (bytes, mut state) = (bytes.min(self.max_bytes / 3), self.state());
        // An idle reader may hold its parts for ever, so files have a share that parts cannot take.
        let is_reserved = is_file && state.file_bytes + bytes <= self.max_bytes / 4;
        let has_bytes = is_reserved || state.bytes + bytes <= self.max_bytes;
        let fits =
            (has_bytes && state.connections < state.width) || (is_file && state.running == 0);
        if !fits || (state.waiting > 0 && !goes_first) {
            return None;
        }
        state.connections += 1;
        state.bytes += bytes;
        if is_file {
            state.running += 1;
            state.file_bytes += bytes;
        }
        Some(Lane { scheduler: self.clone(), bytes, began: is_file.then(Instant::now) })
    }

    /// Waits for a lane for one file, which buffers this many bytes.
    pub async fn lane(self: &Arc<Self>, bytes: u64) -> Result<Lane> {
        if let Some(lane) = self.take(bytes, true, false) {
            return Ok(lane);
        }
        self.state().waiting += 1;
        let waiting = Waiting(self.clone());
        // In a task of its own, so that a caller who stops polling holds up nobody else.
        let admitted = tokio::spawn(async move {
            let scheduler = &waiting.0;
            let _first = scheduler.queue.lock().await;
            loop {
                let room = scheduler.room_for_file.notified();
                match scheduler.take(bytes, true, true) {
                    Some(lane) => return Ok(lane),
                    None => room.await,
                }
            }
        });
        joined(AbortOnDropHandle::new(admitted).await)
    }

    /// A lane that no file needs, if there is one now.
    pub fn try_spare_lane(self: &Arc<Self>, bytes: u64) -> Option<Lane> {
        self.take(bytes, false, false)
    }

    /// Waits for one.
    pub async fn spare_lane(self: &Arc<Self>, bytes: u64) -> Lane {
        loop {
            let room = self.room_for_part.notified();
            match self.try_spare_lane(bytes) {
                Some(lane) => return lane,
                None => room.await,
            }
        }
    }
}

impl Lane {
    /// Ends a file's transfer. A quick one widens the scheduler, and a slow one narrows it, since
    /// more connections do not help a full link.
    pub fn finish(self, size: u64) {
        let took = self.began.map(|began| began.elapsed()).unwrap_or_default();
        self.finish_after(took, size);
    }

    fn finish_after(self, took: Duration, size: u64) {
        let is_quick = took < QUICK + Duration::from_secs(size / QUICK_RATE);
        let (mut state, most) = (self.scheduler.state(), self.scheduler.max_width);
        let width = if is_quick { state.width + 1 } else { state.width - 1 };
        state.width = width.max(MIN_WIDTH).min(most);
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        self.scheduler.release(|state| {
            state.connections -= 1;
            state.bytes -= self.bytes;
            if self.began.is_some() {
                state.running -= 1;
                state.file_bytes -= self.bytes;
            }
        });
    }
}

/// The lanes of one blob's parts: its own, and up to a limit those that the scheduler can spare.
#[derive(Clone)]
pub struct PartLanes {
    scheduler: Arc<Scheduler>,
    own: Arc<Semaphore>,
    others: Arc<Semaphore>,
}

/// The right to have one part in flight.
pub struct PartLane {
    /// Dropped before the lane, whose return wakes the next part.
    _permit: OwnedSemaphorePermit,
    _lane: Option<Lane>,
}

impl PartLanes {
    pub fn new(scheduler: Arc<Scheduler>, max_parts: usize) -> Self {
        let (own, others) = (Semaphore::new(1), Semaphore::new(max_parts - 1));
        Self { scheduler, own: own.into(), others: others.into() }
    }

    /// A lane for a part that buffers this many bytes, if one is free now.
    pub fn try_next(&self, bytes: u64) -> Option<PartLane> {
        if let Ok(_permit) = self.own.clone().try_acquire_owned() {
            return Some(PartLane { _permit, _lane: None });
        }
        let _permit = self.others.clone().try_acquire_owned().ok()?;
        Some(PartLane { _permit, _lane: Some(self.scheduler.try_spare_lane(bytes)?) })
    }

    /// Waits for one.
    pub async fn next(&self, bytes: u64) -> PartLane {
        let own = async { Some((self.own.clone().acquire_owned().await.ok()?, None)) };
        let other = async {
            let permit = self.others.clone().acquire_owned().await.ok()?;
            Some((permit, Some(self.scheduler.spare_lane(bytes).await)))
        };
        let (_permit, _lane) = tokio::select! {
            biased;
            Some(own) = own => own,
            Some(other) = other => other,
        };
        PartLane { _permit, _lane }
    }
}

#[cfg(test)]
mod tests {
    use futures::FutureExt;

    use super::*;

    const MIB: u64 = 1 << 20;

    /// The lanes that files of this buffer get without waiting.
    fn fill(scheduler: &Arc<Scheduler>, bytes: u64) -> Vec<Lane> {
        std::iter::from_fn(|| scheduler.take(bytes, true, false)).collect()
    }

    #[tokio::test]
    async fn connections_and_bytes_are_counted_apart() {
        let scheduler = Arc::new(Scheduler::new(256, 72 * MIB));
        assert_eq!(fill(&scheduler, 0).len(), 128);
        assert_eq!(fill(&scheduler, 8 * MIB).len(), 9);
        assert_eq!(fill(&scheduler, 4000 * MIB).len(), 3);
    }

    #[tokio::test]
    async fn a_fast_link_soon_has_every_connection_and_a_slow_one_few() {
        for (rate, expected) in [(1e9, 256..=256), (250e3, 8..=16)] {
            let scheduler = Arc::new(Scheduler::new(256, 72 * MIB));
            for _ in 0..6 {
                let (lanes, size) = (fill(&scheduler, 0), 2 * MIB);
                let took = (lanes.len() as u64 * size) as f64 / rate;
                lanes
                    .into_iter()
                    .for_each(|lane| lane.finish_after(Duration::from_secs_f64(took), size));
            }
            assert!(expected.contains(&fill(&scheduler, 0).len()), "{rate}");
        }
    }

    #[tokio::test]
    async fn parts_that_hold_everything_stop_neither_a_file_nor_another_blob() {
        let scheduler = Arc::new(Scheduler::new(256, 72 * MIB));
        let [first, second] = [0; 2].map(|_| PartLanes::new(scheduler.clone(), 32));
        let held: Vec<_> = std::iter::from_fn(|| first.try_next(8 * MIB)).collect();
        assert_eq!(held.len(), 10);
        assert!(second.try_next(8 * MIB).is_some());
        assert_eq!(fill(&scheduler, 24 * MIB).len(), 1);
        assert_eq!(fill(&scheduler, MIB).len(), 18);
    }

    #[tokio::test]
    async fn a_waiting_file_comes_before_a_further_part() {
        let scheduler = Arc::new(Scheduler::new(8, 72 * MIB));
        let (mut files, parts) = (fill(&scheduler, 0), PartLanes::new(scheduler.clone(), 32));
        let _own = parts.try_next(0);
        let (mut file, mut part) = (Box::pin(scheduler.lane(0)), Box::pin(parts.next(0)));
        assert!((&mut part).now_or_never().is_none() && (&mut file).now_or_never().is_none());
        files.pop();
        assert!((&mut part).now_or_never().is_none());
        let _admitted = file.await.unwrap();
        files.pop();
        assert!(part.now_or_never().is_some());
    }

    #[tokio::test]
    async fn a_file_that_is_no_longer_polled_holds_up_no_other() {
        let scheduler = Arc::new(Scheduler::new(8, 72 * MIB));
        let (files, mut parked) = (fill(&scheduler, 0), Box::pin(scheduler.lane(0)));
        assert!((&mut parked).now_or_never().is_none());
        drop(files);
        assert!(tokio::time::timeout(Duration::from_secs(60), scheduler.lane(0)).await.is_ok());
    }
}
