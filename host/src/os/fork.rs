//! Letting a process fork only while no thread is inside this library or one that it calls.
//!
//! A child has one thread, so a lock that another held at the fork stays held there for ever.
//! Threads therefore say when they are busy, and stop at their next pause while a fork is pending.
//! Each wait has a bound, since a busy thread may be in a callback that waits for the forking one.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

/// The longest that a fork waits for busy threads.
const PATIENCE: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_micros(100);

static BUSY_THREADS: AtomicUsize = AtomicUsize::new(0);
static PENDING_FORKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_BUSY: Cell<bool> = const { Cell::new(false) };
    static IS_FORKING: Cell<bool> = const { Cell::new(false) };
}

/// Says whether this thread is busy, and gives what it was.
pub fn set_busy(is_busy: bool) -> bool {
    let was_busy = IS_BUSY.replace(is_busy);
    match (was_busy, is_busy) {
        (false, true) => drop(BUSY_THREADS.fetch_add(1, SeqCst)),
        (true, false) => drop(BUSY_THREADS.fetch_sub(1, SeqCst)),
        _ => {}
    }
    was_busy
}

/// Makes this thread busy, once no fork is pending. Call it only where the thread holds no lock.
pub fn give_way() {
    set_busy(true);
    let mut began = None;
    while PENDING_FORKS.load(SeqCst) > 0
        && !IS_FORKING.get()
        && began.get_or_insert_with(Instant::now).elapsed() < 2 * PATIENCE
    {
        set_busy(false);
        std::thread::sleep(PAUSE);
        set_busy(true);
    }
}

/// Keeps this thread busy until it is dropped.
#[derive(Debug)]
pub struct Busy {
    was_busy: bool,
}

impl Busy {
    /// Begins at once, for a thread that must not wait.
    pub fn now() -> Self {
        Self { was_busy: set_busy(true) }
    }

    /// Begins once no fork is pending.
    pub fn between_forks() -> Self {
        let busy = Self::now();
        give_way();
        busy
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        set_busy(self.was_busy);
    }
}

/// Announces a fork by this thread, and calls `wait` with a pause for as long as others are busy.
pub fn prepare(wait: impl Fn(Duration)) {
    let began = Instant::now();
    if !IS_FORKING.replace(true) {
        PENDING_FORKS.fetch_add(1, SeqCst);
    }
    while BUSY_THREADS.load(SeqCst) > usize::from(IS_BUSY.get()) && began.elapsed() < PATIENCE {
        wait(PAUSE);
    }
}

/// Lets the parent's threads go on.
pub fn resume_parent() {
    if IS_FORKING.replace(false) {
        PENDING_FORKS.fetch_sub(1, SeqCst);
    }
}

/// Forgets the threads that the child lacks.
pub fn resume_child() {
    IS_FORKING.set(false);
    PENDING_FORKS.store(0, SeqCst);
    BUSY_THREADS.store(usize::from(IS_BUSY.get()), SeqCst);
}
