//! The progress bar, and the lines of a dry run and of `-v`.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use super::{App, output};
use crate::client::Client;
use crate::error::{Error, Result};
use crate::values::{Action, Operation, Progress};

const SIZED: &str = "{bar:28} {binary_bytes}/{binary_total_bytes}  {binary_bytes_per_sec}  {msg}";
const UNSIZED: &str = "{spinner} {binary_bytes}  {binary_bytes_per_sec}";

pub fn is_shown(app: &App) -> bool {
    !app.flags.quiet && !app.flags.dry_run && !app.flags.verbose && std::io::stderr().is_terminal()
}

/// Makes a progress bar, which is cleared from the screen when its last clone is dropped.
pub fn bar(app: &App, total: Option<u64>) -> ProgressBar {
    if !is_shown(app) {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template(if total.is_some() { SIZED } else { UNSIZED });
    let bar = ProgressBar::new(total.unwrap_or(0)).with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// Waits for work. If that takes long, a terminal shows the message with a clock, and a log gets it once.
#[cfg(feature = "plugins")]
pub async fn while_slow<T>(app: &App, message: Option<String>, work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    let patience = Duration::from_secs(if is_shown(app) { 1 } else { 3 });
    let Some(message) = message else { return work.await };
    if let Ok(done) = tokio::time::timeout(patience, &mut work).await {
        return done;
    }
    let bar = bar(app, None).with_elapsed(patience);
    match ProgressStyle::with_template("{spinner} {msg}  {elapsed}") {
        Ok(style) if is_shown(app) => bar.set_style(style),
        _ => app.notice(&message),
    }
    bar.set_message(message);
    work.await
}

/// Prints an action as text or JSON. Only JSON shows a failed one, whose message goes to stderr in
/// any case.
pub fn print_action(action: &Action, failure: Option<&Error>, as_json: bool) -> Result<()> {
    if !as_json {
        return if failure.is_none() { output::line(action) } else { Ok(()) };
    }
    let mut event = json!({
        "action": action.operation.as_str(),
        "uri": action.path.to_string(),
        "destination": action.destination.as_ref().map(ToString::to_string),
        "version_id": action.version_id,
        "size": action.size,
        "reason": action.reason,
    });
    if let Some(failure) = failure {
        event["error"] = output::error_json(failure);
    }
    output::line(event)
}

/// Prints what `-v` tells of a file, at once, so that a log holds all that a killed run did.
pub fn print_event(action: &Action, failure: Option<&Error>, as_json: bool) {
    if !action.path.to_string().ends_with('/') {
        // A failure to print shows again when stdout is flushed at the end.
        let _ = print_action(action, failure, as_json).and_then(|()| output::flush());
    }
}

/// A client that prints a dry run's actions or those of `-v`, or moves this bar.
pub fn reporting_client(app: &App, bar: &ProgressBar) -> Client {
    let (as_json, dry_run) = (app.flags.json, app.flags.dry_run);
    if dry_run || app.flags.verbose {
        return app.client.with_progress(move |progress| match progress {
            // A failure to print shows again when stdout is flushed.
            Progress::Planned(action) if dry_run => drop(print_action(action, None, as_json)),
            Progress::Done(action) => print_event(action, None, as_json),
            Progress::Failed(action, error) if !dry_run => {
                print_event(action, Some(error), as_json)
            }
            _ => {}
        });
    }
    if bar.is_hidden() {
        return app.client.clone();
    }
    let (bar, counts) = (bar.downgrade(), Arc::new([AtomicU64::new(0), AtomicU64::new(0)]));
    app.client.with_progress(move |progress| {
        let Some(bar) = bar.upgrade() else { return };
        let [ended, planned] = &*counts;
        match progress {
            Progress::Bytes(bytes) => return bar.inc(bytes),
            Progress::Planned(action) => {
                planned.fetch_add(1, Ordering::Relaxed);
                bar.inc_length(if action.operation == Operation::Delete { 0 } else { action.size });
            }
            Progress::Done(_) | Progress::Failed(..) => drop(ended.fetch_add(1, Ordering::Relaxed)),
        }
        bar.set_message(format!(
            "{}/{} files",
            ended.load(Ordering::Relaxed),
            planned.load(Ordering::Relaxed)
        ));
    })
}
