//! What the commands on trees share: the bar, the prompt and the summary.

use std::io::IsTerminal;

use serde_json::json;

use super::{App, DONE, FAILED, output, progress, report};
use crate::client::Client;
use crate::error::{Error, Report, Result};
use crate::size::human_size;

/// The component's code for a bucket that would be emptied.
pub const NOT_CONFIRMED: &str = "NotConfirmed";

/// What a report's `copied` stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum ReportKind {
    Transfers,
    Updates,
}

pub fn files(count: u64) -> String {
    format!("{count} file{}", if count == 1 { "" } else { "s" })
}

/// A list as a sentence has it: `a, b and c`.
fn in_words(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

pub fn warn_of_dropped(app: &App, dropped: &[String]) {
    if !dropped.is_empty() {
        let dropped = in_words(dropped);
        app.notice(format_args!("blob-path: the destination cannot hold the source's {dropped}"));
    }
}

/// Runs a tree operation with a bar, and asks before it empties a whole bucket.
pub async fn run<T>(
    app: &App,
    confirmed: bool,
    operation: impl AsyncFn(Client, bool) -> Result<T>,
) -> Result<T> {
    let attempt = async |confirmed| {
        let bar = progress::bar(app, Some(0));
        operation(progress::reporting_client(app, &bar), confirmed).await
    };
    match attempt(confirmed).await {
        Err(refusal) if refusal.code() == Some(NOT_CONFIRMED) && confirm(&refusal).await => {
            attempt(true).await
        }
        outcome => outcome,
    }
}

async fn confirm(refusal: &Error) -> bool {
    if !std::io::stdin().is_terminal() {
        return false;
    }
    let root = refusal.path().unwrap_or_default();
    output::message(format_args!("This empties all of {root}. Go on? [y/N]"));
    let answer = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await;
    matches!(answer, Ok(Some(Ok(line))) if matches!(line.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// Prints what has come of each path, and gives the worst status.
pub fn summarise_all(app: &App, outcomes: impl IntoIterator<Item = Result<Report>>) -> i32 {
    let statuses =
        outcomes.into_iter().map(|outcome| summarise(app, outcome, ReportKind::Transfers));
    statuses.max().unwrap_or(DONE)
}

/// Prints what has come of one path, and gives its status.
pub fn summarise(app: &App, outcome: Result<Report>, kind: ReportKind) -> i32 {
    let (summary, status) = match &outcome {
        Ok(summary) => (summary, DONE),
        Err(error) => match error.report() {
            Some(summary) => (summary, FAILED),
            None => return report(error),
        },
    };
    match print_report(app, summary, kind) {
        Err(error) if !output::is_closed() => report(&error),
        _ => status,
    }
}

fn print_report(app: &App, report: &Report, kind: ReportKind) -> Result<()> {
    let Report { copied, bytes, deleted, unchanged, skipped, failures, dropped, warnings } = report;
    warnings.iter().for_each(|warning| app.notice(format_args!("blob-path: {warning}")));
    failures.iter().for_each(output::error);
    if kind == ReportKind::Updates && !dropped.is_empty() {
        let dropped = in_words(dropped);
        app.notice(format_args!(
            "blob-path: a blob's {dropped} could not be read, and so was reset"
        ));
    } else {
        warn_of_dropped(app, dropped);
    }
    if app.flags.json && !app.flags.dry_run {
        let failures: Vec<_> = failures.iter().map(output::error_json).collect();
        return output::line(match kind {
            ReportKind::Updates => {
                json!({ "updated": copied, "skipped": skipped, "failures": failures, "dropped": dropped })
            }
            ReportKind::Transfers => json!({
                "copied": copied, "bytes": bytes, "deleted": deleted, "unchanged": unchanged, "skipped": skipped,
                "failures": failures, "dropped": dropped, "warnings": warnings,
            }),
        });
    }
    let copied_as = match kind {
        ReportKind::Transfers => format!("transferred ({})", human_size(*bytes)),
        ReportKind::Updates => "updated".into(),
    };
    let counts = [
        (*copied, &*copied_as),
        (*deleted, "deleted"),
        (*unchanged, "unchanged"),
        (*skipped, "skipped"),
        (failures.len() as u64, "failed"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: Vec<_> = counts.map(|(count, what)| format!("{} {what}", files(*count))).collect();
    let summary = if counts.is_empty() { "no files".into() } else { counts.join(", ") };
    output::flush()?;
    app.notice(format_args!("{}{summary}", if app.flags.dry_run { "dry run: " } else { "" }));
    Ok(())
}
