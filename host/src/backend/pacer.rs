//! The pace of a client's requests under throttling.
//!
//! Requests go unpaced until a store refuses more than a tenth of them. The pace then drops to the
//! rate at which requests succeed, and rises ever faster until the store objects again. A stray 503
//! therefore slows nothing but its own request.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

/// The shortest and the longest time over which outcomes are judged together.
const MIN_ROUND: Duration = Duration::from_millis(200);
const MAX_ROUND: Duration = Duration::from_secs(1);
/// The outcomes that a short round needs, for its share of refusals to mean something.
const MIN_SAMPLE: f64 = 20.0;
const TOLERATED_SHARE: f64 = 0.1;
/// The slowest pace, in requests a second.
const MIN_RATE: f64 = 4.0;
/// How much unused time may be made up for. Timers are too coarse to space requests one by one.
const BURST: Duration = Duration::from_millis(20);
/// How long a waiting request sleeps before it looks at the pace again.
const RECHECK: Duration = Duration::from_millis(100);

/// The outcomes of one stretch of time, in requests or, for a batch, in keys.
#[derive(Clone, Copy, Default)]
struct Round {
    served: f64,
    refused: f64,
    seconds: f64,
}

struct State {
    /// Requests a second. None while they go unpaced.
    rate: Option<f64>,
    /// The last request's turn, and its cost.
    last: (Instant, f64),
    current: Round,
    began: Instant,
    /// The rounds of about the last second, oldest first.
    recent: VecDeque<Round>,
    /// The rounds in a row without throttling.
    calm: i32,
}

pub struct Pacer {
    state: Mutex<State>,
    /// Whether there is a rate, to be read without the lock.
    is_pacing: AtomicBool,
    /// Keeps waiting requests in order.
    queue: tokio::sync::Mutex<()>,
}

impl Default for Pacer {
    fn default() -> Self {
        Self { state: State::new(Instant::now()).into(), is_pacing: false.into(), queue: ().into() }
    }
}

impl Pacer {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_pacing(&self) -> bool {
        self.is_pacing.load(Ordering::Relaxed)
    }

    /// Waits for the turn of a request that the store counts as `cost` requests.
    pub async fn turn(&self, cost: u32) {
        let _first = self.queue.lock().await;
        loop {
            let Some(due) = self.state().take_turn(Instant::now(), cost.into()) else { return };
            tokio::time::sleep_until(due.min(Instant::now() + RECHECK)).await;
        }
    }

    /// Counts what a store has served, and what it has refused by throttling.
    pub fn record(&self, served: u32, refused: u32) {
        let mut state = self.state();
        state.record(Instant::now(), served.into(), refused.into());
        self.is_pacing.store(state.rate.is_some(), Ordering::Relaxed);
    }
}

impl State {
    fn new(now: Instant) -> Self {
        let (current, recent) = Default::default();
        Self { rate: None, last: (now, 0.0), current, began: now, recent, calm: 0 }
    }

    fn record(&mut self, now: Instant, served: f64, refused: f64) {
        if self.rate.is_none() && now - self.began > 2 * MAX_ROUND {
            // The time for which the client was idle says nothing of the store.
            *self = Self::new(now);
        }
        self.current.served += served;
        self.current.refused += refused;
        let (Round { served, refused, .. }, elapsed) = (self.current, now - self.began);
        let is_telling = refused == 0.0 || served + refused >= MIN_SAMPLE;
        if elapsed >= if is_telling { MIN_ROUND } else { MAX_ROUND } {
            self.began = now;
            self.end_round(Round { served, refused, seconds: elapsed.as_secs_f64() });
        }
    }

    /// Takes the next turn if it is due, and otherwise tells when it will be.
    fn take_turn(&mut self, now: Instant, cost: f64) -> Option<Instant> {
        let (last, last_cost) = self.last;
        // A large batch must not hold up the probes that would raise a low pace.
        let due = last + Duration::from_secs_f64(last_cost / self.rate?).min(MAX_ROUND * 2);
        if due > now {
            return Some(due);
        }
        self.last = (due.max(now.checked_sub(BURST).unwrap_or(now)), cost);
        None
    }

    fn end_round(&mut self, round: Round) {
        self.current = Round::default();
        self.recent.push_back(round);
        let span = |rounds: &VecDeque<Round>| rounds.iter().map(|it| it.seconds).sum::<f64>();
        while self.recent.front().is_some_and(|it| span(&self.recent) - it.seconds >= 1.0) {
            self.recent.pop_front();
        }
        let goodput = self.recent.iter().map(|it| it.served).sum::<f64>() / span(&self.recent);
        let sent = round.served + round.refused;
        if round.refused > sent * TOLERATED_SHARE {
            // A store that counts by the second refuses all for the rest of one, so no cut is deep.
            let rate = self.rate.unwrap_or(sent / round.seconds);
            self.rate = Some(goodput.clamp(rate / 2.0, rate).max(MIN_RATE));
            self.calm = 0;
        } else if let Some(rate) = self.rate {
            let raised = rate * (1.0 + 0.02 * 2_f64.powi(self.calm)).min(2.0);
            self.calm = (self.calm + 1).min(16);
            // A pace far above what the client sends no longer holds it back.
            self.rate = Some(raised).filter(|rate| self.calm < 8 || *rate < 8.0 * goodput);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is served and what is refused in each second, of a client that could send 5,000 a second.
    fn simulate(seconds: usize, mut serves: impl FnMut(f64) -> bool) -> Vec<(u32, u32)> {
        let start = Instant::now();
        let (mut state, mut counts) = (State::new(start), vec![(0, 0); seconds]);
        for tick in 0..seconds * 5000 {
            let time = tick as f64 / 5000.0;
            let now = start + Duration::from_secs_f64(time);
            if state.take_turn(now, 1.0).is_none() {
                let (is_served, (served, refused)) = (serves(time), &mut counts[tick / 5000]);
                *if is_served { served } else { refused } += 1;
                state.record(now, u8::from(is_served).into(), u8::from(!is_served).into());
            }
        }
        counts
    }

    fn totals(counts: &[(u32, u32)]) -> (u32, u32) {
        counts.iter().fold((0, 0), |sum, count| (sum.0 + count.0, sum.1 + count.1))
    }

    #[test]
    fn the_pace_settles_near_a_limit_however_the_store_counts() {
        let (mut tokens, mut filled) = (750.0_f64, 0.0);
        let by_bucket = simulate(25, |time| {
            (tokens, filled) = ((tokens + (time - filled) * 750.0).min(750.0), time);
            let serves = tokens >= 1.0;
            tokens -= f64::from(u8::from(serves));
            serves
        });
        let mut by_second = [0; 25];
        let by_window = simulate(25, |time| {
            by_second[time as usize] += 1;
            by_second[time as usize] <= 750
        });
        for (counts, least) in [(by_bucket, 14_000), (by_window, 11_000)] {
            let (served, refused) = totals(&counts[5..]);
            assert!(served > least && refused < served / 5, "{counts:?}");
        }
    }

    #[test]
    fn stray_refusals_slow_nothing() {
        let mut random = fastrand::Rng::with_seed(1);
        let (served, refused) = totals(&simulate(10, |_| random.f64() > 0.03));
        assert_eq!(served + refused, 50_000);
    }

    #[test]
    fn an_outage_is_probed_gently_and_left_quickly() {
        let counts = simulate(20, |time| !(2.0..12.0).contains(&time));
        assert!(counts[7..12].iter().all(|(_, refused)| *refused <= 10), "{counts:?}");
        assert_eq!(counts[18].0, 5000, "{counts:?}");
    }
}
