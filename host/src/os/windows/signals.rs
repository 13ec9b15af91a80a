//! Stopping on Ctrl-C, with time to clean up.

use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
use tokio_util::sync::CancellationToken;

use crate::error::Result;

/// A token that Ctrl-C, Ctrl-Break or a closing console cancels. A second one ends the process with
/// `status`.
pub fn stop_on_signal(status: i32) -> Result<CancellationToken> {
    let stop = CancellationToken::new();
    let (mut interrupt, mut abort, mut close) = (ctrl_c()?, ctrl_break()?, ctrl_close()?);
    let token = stop.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = abort.recv() => {}
                _ = close.recv() => {}
            }
            if stop.is_cancelled() {
                std::process::exit(status);
            }
            stop.cancel();
        }
    });
    Ok(token)
}
