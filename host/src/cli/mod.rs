//! The `blob-path` command. This module is not part of the library's API.

mod arguments;
mod edit;
mod output;
#[cfg(feature = "plugins")]
mod plugins;
mod progress;
mod pure;
mod query;
mod remove;
mod send;
mod setup;
mod trees;
mod values;

use std::time::Duration;

use clap::{CommandFactory, Parser};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;

use self::arguments::{Arguments, Command, Transfer};
use self::setup::App;
use crate::{Error, ErrorKind, Result};

const DONE: i32 = 0;
const MISSING: i32 = 1;
const WRONG_USAGE: i32 = 2;
const FAILED: i32 = 3;
const INTERRUPTED: i32 = 130;

/// How long aborting uploads may hold up the end.
const CLEAN_UP: Duration = Duration::from_secs(15);

/// Runs the command, and gives its exit status.
#[must_use]
pub fn main() -> i32 {
    let Arguments { command, global } = Arguments::parse();
    if !matches!(command, Command::Pure(_) | Command::Completions { .. }) {
        crate::runtime::blobs::load_ahead();
    }
    crate::backends::disk::let_brief_work_stay();
    allow_more_open_files();
    let outcome = App::new(global).and_then(|app| {
        let runtime = runtime_for(&command)?;
        let status = runtime.block_on(run_until_interrupted(&app, command));
        // A thread may still be waiting for stdin.
        runtime.shutdown_background();
        // The process ends sooner than its instances are unmapped one by one.
        std::mem::forget(app);
        status
    });
    // What was listed before a failure is still printed.
    let flushed = output::flush();
    match outcome.and_then(|status| flushed.map(|()| status)) {
        Ok(status) => status,
        Err(_) if output::is_closed() => DONE,
        Err(error) => report(&error),
    }
}

/// The default concurrency is an eighth of this limit. Failing to raise it only costs speed.
fn allow_more_open_files() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(4096);
    if limit.current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

fn runtime_for(command: &Command) -> std::io::Result<Runtime> {
    if command.asks_once() {
        return Builder::new_current_thread().enable_all().build();
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // Except in a server, the main thread runs the guest and needs a core of its own.
    let workers = if command.is_server() { cores } else { (cores - 1).max(1) };
    Builder::new_multi_thread().worker_threads(workers).enable_all().build()
}

/// Prints an error, and gives its exit status.
fn report(error: &Error) -> i32 {
    output::error(error);
    match error.kind() {
        ErrorKind::DoesNotExist => MISSING,
        ErrorKind::InvalidPath => WRONG_USAGE,
        // With any other code, it is the service that objects.
        ErrorKind::InvalidInput if matches!(error.code(), None | Some(trees::NOT_CONFIRMED)) => {
            WRONG_USAGE
        }
        _ => FAILED,
    }
}

/// Goes on past a failed argument, and ends with the worst status.
async fn for_each<T>(arguments: &[T], mut run: impl AsyncFnMut(&T) -> Result<i32>) -> Result<i32> {
    let mut worst = DONE;
    for argument in arguments {
        worst = worst.max(match run(argument).await {
            Err(error) if output::is_closed() => return Err(error),
            outcome => outcome.unwrap_or_else(|error| report(&error)),
        });
    }
    Ok(worst)
}

async fn run_until_interrupted(app: &App, command: Command) -> Result<i32> {
    let stop = on_signal()?;
    let ends_by_itself = command.is_server();
    let outcome = tokio::select! {
        biased;
        () = stop.cancelled(), if !ends_by_itself => Ok(INTERRUPTED),
        outcome = Box::pin(run(app, command, &stop)) => outcome,
    };
    if tokio::time::timeout(CLEAN_UP, app.client.settle()).await.is_err() {
        output::message("blob-path: an upload could not be aborted, and may be left open");
    }
    outcome
}

/// The first signal asks the command to stop and clean up. A second one ends it at once.
fn on_signal() -> Result<CancellationToken> {
    let (mut interrupts, mut terminations) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let stop = CancellationToken::new();
    let asked = stop.clone();
    tokio::spawn(async move {
        loop {
            tokio::select! { _ = interrupts.recv() => {}, _ = terminations.recv() => {} }
            if asked.is_cancelled() {
                std::process::exit(INTERRUPTED);
            }
            asked.cancel();
        }
    });
    Ok(stop)
}

#[cfg_attr(not(feature = "plugins"), allow(unused_variables))]
async fn run(app: &App, command: Command, stop: &CancellationToken) -> Result<i32> {
    match command {
        Command::Pure(command) => pure::run(app, command).await.map(|()| DONE),
        Command::Query(command) => query::run(app, command).await,
        Command::Edit(command) => edit::run(app, command).await.map(|()| DONE),
        Command::Transfer(Transfer::Cp { sending, if_changed, version_id }) => {
            send::run(app, &sending, &send::Mode::Copy { if_changed, version_id }).await
        }
        Command::Transfer(Transfer::Mv { sending, yes }) => {
            send::run(app, &sending, &send::Mode::Move { yes }).await
        }
        Command::Transfer(Transfer::Rm(rm)) => remove::run(app, &rm).await,
        Command::Transfer(Transfer::Sync(sync)) => trees::sync(app, sync).await,
        #[cfg(feature = "plugins")]
        Command::Plugins(command) => plugins::run(app, command, stop).await.map(|()| DONE),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "blob-path", &mut script);
            output::bytes(&script).map(|()| DONE)
        }
    }
}
