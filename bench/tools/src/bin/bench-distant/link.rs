//! The speed of each connection, and of all together.

use std::sync::Mutex;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

/// How much lost time a transfer may make up, so that late timers do not lower its rate.
const SLACK: Duration = Duration::from_millis(30);

/// When the bytes so far will have crossed a line of some rate.
pub struct Pace {
    bytes_per_second: f64,
    busy_until: Instant,
}

impl Pace {
    fn new(bytes_per_second: f64) -> Self {
        Self { bytes_per_second, busy_until: Instant::now() }
    }

    fn book(&mut self, bytes: usize) -> Instant {
        let start = self.busy_until.max(Instant::now() - SLACK);
        self.busy_until = start + Duration::from_secs_f64(bytes as f64 / self.bytes_per_second);
        self.busy_until
    }
}

pub struct Link {
    connection_rate: f64,
    lowest_rate: f64,
    total: Option<Mutex<Pace>>,
}

impl Link {
    /// Both in bytes a second.
    pub fn new(connection_rate: f64, total_rate: Option<f64>) -> Self {
        Self {
            connection_rate,
            lowest_rate: connection_rate.min(total_rate.unwrap_or(f64::INFINITY)),
            total: total_rate.map(|rate| Mutex::new(Pace::new(rate))),
        }
    }

    /// The bytes to move at once: 15 ms of them, since each step costs a wake-up.
    pub fn step(&self) -> usize {
        ((self.lowest_rate * 0.015) as usize).clamp(4 << 10, 512 << 10)
    }

    /// Whether a step is smaller than one of loopback's packets.
    pub fn is_narrow(&self) -> bool {
        self.step() < 64 << 10
    }

    /// The pace of one body. A connection carries one at a time, and saves nothing up between.
    pub fn begin(&self) -> Pace {
        Pace::new(self.connection_rate)
    }

    /// Waits until these bytes have crossed the link, and the connection if it has a pace.
    pub async fn carry(&self, connection: Option<&mut Pace>, bytes: usize) {
        let shared = self.total.as_ref().map(|total| total.lock().unwrap().book(bytes));
        if let Some(end) = shared.max(connection.map(|pace| pace.book(bytes))) {
            wait_until(end).await;
        }
    }
}

/// A timer rounds up to the next millisecond, so none is set for a time that has passed.
pub async fn wait_until(end: Instant) {
    if end > Instant::now() {
        sleep_until(end).await;
    }
}
