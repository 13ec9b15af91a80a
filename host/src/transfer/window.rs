//! How much of a tree may be in flight.
//!
//! On a slow link, transfers that all start at once would all time out. So the window opens from
//! little, as TCP's does, for as long as transfers end well within their time.

use std::time::Duration;

use crate::backend::{Effort, Tuning};

/// What a transfer weighs at least.
const LEAST_WEIGHT: u64 = 64 << 10;
const NARROWEST: u64 = 32 * LEAST_WEIGHT;

pub struct Window {
    tuning: Tuning,
    width: u64,
    /// The weight and the buffers of what is in flight.
    weight: u64,
    buffers: u64,
    transfers: usize,
}

impl Window {
    pub fn new(tuning: &Tuning) -> Self {
        Self { tuning: tuning.clone(), width: NARROWEST, weight: 0, buffers: 0, transfers: 0 }
    }

    /// However large a blob is, only its parts in flight take memory.
    fn buffers_of(&self, size: u64) -> u64 {
        size.min(self.tuning.part_size as u64 * self.tuning.part_concurrency as u64)
    }

    fn weight_of(&self, size: u64) -> u64 {
        self.buffers_of(size).max(LEAST_WEIGHT)
    }

    fn most_buffers(&self) -> u64 {
        self.buffers_of(u64::MAX) / 2 * 3
    }

    pub fn admits(&self, size: u64) -> bool {
        self.transfers == 0
            || (self.transfers < self.tuning.concurrency
                && self.weight + self.weight_of(size) <= self.width
                && self.buffers + self.buffers_of(size) <= self.most_buffers())
    }

    pub fn start(&mut self, size: u64) {
        self.transfers += 1;
        self.weight += self.weight_of(size);
        self.buffers += self.buffers_of(size);
    }

    pub fn end(&mut self, size: u64, took: Duration) {
        let weight = self.weight_of(size);
        self.transfers -= 1;
        self.weight -= weight;
        self.buffers -= self.buffers_of(size);
        let widest = self.most_buffers() + self.tuning.concurrency as u64 * LEAST_WEIGHT;
        self.width = if took < self.tuning.time_for(Effort::Upload(size)) / 4 {
            (self.width + weight).min(widest)
        } else {
            self.width.saturating_sub(weight / 2).max(NARROWEST)
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many run together in each round, when they share a link of this many bytes a second.
    fn rounds(size: u64, rate: f64) -> Vec<(u64, Duration)> {
        let mut window = Window::new(&Tuning { concurrency: 256, ..Tuning::default() });
        let round = |_| {
            let mut count = 0;
            while window.admits(size) {
                window.start(size);
                count += 1;
            }
            let took = Duration::from_secs_f64((count * size) as f64 / rate);
            (0..count).for_each(|_| window.end(size, took));
            (count, took)
        };
        (0..12).map(round).collect()
    }

    #[test]
    fn a_fast_link_soon_has_all_the_transfers_that_the_settings_and_memory_allow() {
        let counts = |size| rounds(size, 1e9).iter().map(|round| round.0).collect::<Vec<_>>();
        assert_eq!(counts(4 << 10)[..5], [32, 64, 128, 256, 256]);
        assert_eq!(counts(4 << 20)[11], 12);
        assert_eq!(counts(1 << 30)[11], 1);
    }

    #[test]
    fn on_a_link_of_two_megabits_no_transfer_times_out() {
        for size in [4 << 10, 60 << 10, 750 << 10, 7 << 20] {
            let allowed = Tuning::default().time_for(Effort::Upload(size));
            assert!(rounds(size, 250e3).iter().all(|(_, took)| *took < allowed), "{size}");
        }
    }
}
