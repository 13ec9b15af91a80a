//! `bench-measure FILE COMMAND...` runs a command, and writes what it cost to a file as JSON.
//!
//! Linux counts a parent's memory towards its child's peak, so the parent has to be this small.
//! GNU time would do, but for its steps of 10 ms.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

fn main() -> Result<(), Box<dyn Error>> {
    let [file, program, arguments @ ..] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("expected FILE COMMAND...".into());
    };
    let began = Instant::now();
    let status = Command::new(program).args(arguments).status()?;
    let wall = began.elapsed().as_secs_f64();
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    let cpu = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    let peak = usage.max_rss() as f64 / 1024.0;
    std::fs::write(file, format!(r#"{{"wall_s": {wall}, "cpu_s": {cpu}, "peak_mib": {peak}}}"#))?;
    std::process::exit(status.code().ok_or_else(|| status.to_string())?)
}
