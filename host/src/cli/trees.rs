//! What the commands on trees share, and `sync`.

use std::io::IsTerminal;

use serde_json::json;

use super::arguments::Sync;
use super::{App, DONE, FAILED, output, progress};
use crate::*;

/// The component's code for a bucket that would be emptied.
pub const NOT_CONFIRMED: &str = "NotConfirmed";

pub fn files(count: u64) -> String {
    format!("{count} file{}", if count == 1 { "" } else { "s" })
}

pub fn warn_of_dropped(app: &App, dropped: &[String]) {
    if !dropped.is_empty() {
        app.say(format_args!(
            "blob-path: the destination cannot hold the source's {}",
            dropped.join(" and ")
        ));
    }
}

/// Runs a tree operation with a bar, and asks before it empties a whole bucket.
pub async fn run(
    app: &App,
    confirmed: bool,
    operation: impl AsyncFn(Client, bool) -> Result<Report>,
) -> Result<i32> {
    let attempt = async |confirmed| {
        let bar = progress::bar(app, Some(0));
        operation(progress::watched(app, &bar), confirmed).await
    };
    let outcome = match attempt(confirmed).await {
        Err(refusal) if refusal.code() == Some(NOT_CONFIRMED) && confirm(&refusal).await => {
            attempt(true).await
        }
        outcome => outcome,
    };
    match outcome {
        Ok(report) => summarise(app, &report).map(|()| DONE),
        Err(error) => {
            // A closed stdout must not turn the failure into a quiet end.
            let _ = summarise(app, error.report().ok_or_else(|| error.clone())?);
            Ok(FAILED)
        }
    }
}

async fn confirm(refusal: &Error) -> bool {
    if !std::io::stdin().is_terminal() {
        return false;
    }
    output::message(format_args!(
        "This empties all of {}. Go on? [y/N]",
        refusal.path().unwrap_or_default()
    ));
    let answer = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await;
    matches!(answer, Ok(Some(Ok(line))) if matches!(line.trim().to_lowercase().as_str(), "y" | "yes"))
}

fn summarise(app: &App, report: &Report) -> Result<()> {
    let Report { copied, bytes, deleted, unchanged, failures, dropped } = report;
    failures.iter().for_each(output::error);
    warn_of_dropped(app, dropped);
    if app.flags.json && !app.flags.dry_run {
        let failure = |error: &Error| json!({ "uri": error.path(), "kind": error.kind().as_str(), "code": error.code(), "message": error.message() });
        let failures: Vec<_> = failures.iter().map(failure).collect();
        return output::line(json!({
            "copied": copied, "bytes": bytes, "deleted": deleted, "unchanged": unchanged, "failures": failures, "dropped": dropped,
        }));
    }
    let counts = [
        (*copied, format!("transferred ({})", human_size(*bytes))),
        (*deleted, "deleted".into()),
        (*unchanged, "unchanged".into()),
        (failures.len() as u64, "failed".into()),
    ];
    let counts: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{} {what}", files(*count)))
        .collect();
    let summary = if counts.is_empty() { "no files".into() } else { counts.join(", ") };
    output::flush()?;
    app.say(format_args!("{}{summary}", if app.flags.dry_run { "dry run: " } else { "" }));
    Ok(())
}

pub async fn sync(app: &App, sync: Sync) -> Result<i32> {
    let (source, destination) =
        (app.client.parse_location(&sync.source)?, app.client.parse_location(&sync.destination)?);
    let Sync { delete, include, exclude, labelling, .. } = sync;
    let options = SyncOptions {
        delete,
        include,
        exclude,
        attributes: labelling.attributes(),
        dry_run: app.flags.dry_run,
    };
    run(app, false, async |client, _| client.sync(&source, &destination, options.clone()).await)
        .await
}
