//! Stopping on a signal, with time to clean up.

use std::ffi::c_int;

use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use super::limits;
use crate::error::Result;

/// The signals that a person sends again to end the clean-up. A terminal that closes sends its
/// hang-up twice by itself.
const FORCE_QUIT: [c_int; 3] = [libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];

/// Every signal that would end the process and can be caught, but for those of a crash.
fn fatal_signals() -> Vec<c_int> {
    use libc::{
        SIGABRT, SIGALRM, SIGHUP, SIGPROF, SIGSYS, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ,
    };
    let mut signals = vec![SIGHUP, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF];
    signals.extend([SIGXCPU, SIGXFSZ, SIGSYS].into_iter().chain(FORCE_QUIT));
    #[cfg(target_os = "linux")]
    signals.extend(
        [libc::SIGIO, libc::SIGPWR, libc::SIGSTKFLT]
            .into_iter()
            .chain(libc::SIGRTMIN()..=libc::SIGRTMAX()),
    );
    signals
}

/// Whether whoever started the command has given the signal another meaning, as `nohup` does.
#[allow(unsafe_code)]
fn is_taken(number: c_int) -> bool {
    // SAFETY: all zeros are a valid action, and with no new one given the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction != libc::SIG_DFL
    }
}

/// A token that the first signal cancels. A second, insistent one ends the process with `status`.
pub fn stop_on_signal(status: i32) -> Result<CancellationToken> {
    let stop = CancellationToken::new();
    // A script starts its background jobs with SIGINT ignored, and still stops them with it.
    let is_wanted =
        |number: &c_int| matches!(*number, libc::SIGINT | libc::SIGTERM) || !is_taken(*number);
    for number in fatal_signals().into_iter().filter(is_wanted) {
        let (mut arrivals, stop) = (signal(SignalKind::from_raw(number))?, stop.clone());
        // Once this one is caught, a write past the limit fails, and says so.
        if number == libc::SIGXFSZ && limits::is_file_size_limited() {
            continue;
        }
        tokio::spawn(async move {
            while arrivals.recv().await.is_some() {
                if stop.is_cancelled() && FORCE_QUIT.contains(&number) {
                    std::process::exit(status);
                }
                stop.cancel();
            }
        });
    }
    Ok(stop)
}
