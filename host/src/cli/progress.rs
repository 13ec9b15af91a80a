//! The progress bar, and the lines of a dry run.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use super::{App, output};
use crate::{Action, Client, Operation, Progress};

const SIZED: &str = "{bar:28} {binary_bytes}/{binary_total_bytes}  {binary_bytes_per_sec}  {msg}";
const UNSIZED: &str = "{spinner} {binary_bytes}  {binary_bytes_per_sec}";

pub fn is_shown(app: &App) -> bool {
    !app.flags.quiet && !app.flags.dry_run && std::io::stderr().is_terminal()
}

/// It goes from the screen when its last clone is dropped.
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

pub fn print_action(action: &Action, as_json: bool) -> crate::Result<()> {
    if !as_json {
        return output::line(action);
    }
    output::line(json!({
        "action": action.operation.as_str(),
        "uri": action.path.to_string(),
        "destination": action.destination.as_ref().map(ToString::to_string),
        "version_id": action.version_id,
        "size": action.size,
        "reason": action.reason,
    }))
}

/// A client that prints a dry run's actions, or moves this bar.
pub fn watched(app: &App, bar: &ProgressBar) -> Client {
    if app.flags.dry_run {
        let as_json = app.flags.json;
        return app.client.with_progress(move |progress| {
            if let Progress::Planned(action) = progress {
                // A failure to print shows again when stdout is flushed.
                let _ = print_action(action, as_json);
            }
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
