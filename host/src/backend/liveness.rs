//! Telling a slow server from a dead one, for requests that are allowed longer than the timeout.

use std::sync::Arc;

use tokio::time::{Instant, sleep, timeout_at};

use super::context::DEFAULT_TIMEOUT;
use super::retry::{FOR_EVER, stalled};
use super::{Context, Tuning};
use crate::error::{Error, Result};

impl Context {
    /// The same client, with so many times the timeout.
    #[cfg_attr(not(feature = "azure"), allow(dead_code))]
    pub(crate) fn with_longer_timeout(&self, factor: u32) -> Self {
        let timeout = self.tuning.timeout.saturating_mul(factor);
        Self { tuning: Arc::new(Tuning { timeout, ..Tuning::clone(&self.tuning) }), ..self.clone() }
    }

    /// Runs the work, but fails it once the network has been silent for two timeouts. While it
    /// `is_waiting` in silence, `probe` makes a small request, to which any reply is a sign of life.
    pub(crate) async fn unless_server_is_dead<T, P: Future>(
        &self,
        work: impl Future<Output = Result<T>>,
        is_waiting: impl Fn() -> bool,
        probe: impl Fn() -> P,
    ) -> Result<T> {
        tokio::select! {
            biased;
            ended = work => ended,
            error = self.until_server_is_dead(is_waiting, probe) => Err(error),
        }
    }

    async fn until_server_is_dead<P: Future>(
        &self,
        is_waiting: impl Fn() -> bool,
        probe: impl Fn() -> P,
    ) -> Error {
        // However short the timeout is, a probe may have to wait behind uploads on a full link.
        let timeout = self.tuning.timeout.clamp(DEFAULT_TIMEOUT, FOR_EVER);
        loop {
            let (quiet_from, was_waiting) = (Instant::now(), is_waiting());
            let is_quiet = || self.link.last_sign_of_life() <= quiet_from && is_waiting();
            // With jitter, so that the first probe's reply spares the others.
            sleep(timeout.mul_f64(if was_waiting { 0.3 + 0.2 * fastrand::f64() } else { 0.1 }))
                .await;
            if was_waiting
                && is_quiet()
                && timeout_at(quiet_from + 2 * timeout, probe()).await.is_err()
                && is_quiet()
            {
                return stalled(2 * timeout).persistent();
            }
        }
    }

    /// Whether sockets may hold so much of uploads that their timeouts are lengthened.
    pub(crate) fn has_unconfirmed_uploads(&self) -> bool {
        self.link.has_backlog()
    }
}
