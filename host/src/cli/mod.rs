//! The `blob-path` command. This module is not part of the library's API.

mod arguments;
mod connection;
mod copy;
mod copy_file;
mod edit;
mod flags;
mod hints;
mod list;
#[cfg(feature = "plugins")]
mod new;
mod output;
#[cfg(feature = "plugins")]
mod plugins;
mod progress;
mod pure;
mod query;
mod remove;
mod setmeta;
mod setup;
mod sync;
mod trees;
mod values;

use std::time::Duration;

use clap::CommandFactory;
use tokio::runtime::{Builder, Runtime};
use tokio_util::sync::CancellationToken;

use self::arguments::{Arguments, Command, Transfer};
use self::copy::Mode;
use self::setup::App;
use crate::error::{Error, ErrorKind, Result};
use crate::imports;
use crate::os::{limits, signals, threads};

const DONE: i32 = 0;
const MISSING: i32 = 1;
const WRONG_USAGE: i32 = 2;
const FAILED: i32 = 3;
const INTERRUPTED: i32 = 130;

/// The limit on open files to ask for. The default concurrency is an eighth of it.
const OPEN_FILES: u64 = 4096;

/// How long aborting uploads may hold up the end.
const CLEANUP_TIMEOUT: Duration = Duration::from_secs(15);

/// The parser, from which a page of the manual is generated.
#[must_use]
pub fn parser() -> clap::Command {
    Arguments::command()
}

/// Runs the command, and gives its exit status.
#[must_use]
pub fn main() -> i32 {
    let Arguments { command, global } = hints::parse_arguments();
    if !matches!(command, Command::Pure(_) | Command::Completions { .. }) {
        imports::load_ahead();
    }
    threads::allow_inline_io();
    limits::raise_open_files(OPEN_FILES);
    let outcome = App::new(global, &command).and_then(|app| {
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
    match (outcome, flushed) {
        (Ok(status), Ok(())) => status,
        (outcome, _) if output::is_closed() => outcome.unwrap_or(DONE),
        (Err(error), _) | (_, Err(error)) => report(&error),
    }
}

fn runtime_for(command: &Command) -> std::io::Result<Runtime> {
    if command.is_single_request() {
        return Builder::new_current_thread().enable_all().build();
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // Except in a server, the main thread runs the guest and needs a core of its own.
    let workers = if command.is_server() { cores } else { (cores - 1).max(1) };
    Builder::new_multi_thread().worker_threads(workers).enable_all().build()
}

/// Prints an error, and gives its exit status.
fn report(error: &Error) -> i32 {
    let hint = hints::for_wildcard(error).or_else(|| hints::for_signed_url(error));
    output::error(&hint.into_iter().fold(error.clone(), Error::with_hint));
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

/// Runs each argument, going on past a failed one, and returns the worst status.
async fn for_each<T>(arguments: &[T], mut run: impl AsyncFnMut(&T) -> Result<i32>) -> Result<i32> {
    let mut worst = DONE;
    for argument in arguments {
        worst = worst.max(match run(argument).await {
            // The work is done by the time that its result cannot be printed.
            Err(error) if output::is_closed() && error.path() == Some(output::STDOUT) => DONE,
            outcome => outcome.unwrap_or_else(|error| report(&error)),
        });
    }
    Ok(worst)
}

async fn run_until_interrupted(app: &App, command: Command) -> Result<i32> {
    let stop = signals::stop_on_signal(INTERRUPTED)?;
    let ends_by_itself = command.is_server();
    let outcome = tokio::select! {
        biased;
        () = stop.cancelled(), if !ends_by_itself => Ok(INTERRUPTED),
        outcome = Box::pin(run(app, command, &stop)) => outcome,
    };
    if tokio::time::timeout(CLEANUP_TIMEOUT, app.client.settle()).await.is_err() {
        output::message("blob-path: an upload could not be aborted, and may be left open");
    }
    outcome
}

#[cfg_attr(not(feature = "plugins"), allow(unused_variables))]
async fn run(app: &App, command: Command, stop: &CancellationToken) -> Result<i32> {
    match command {
        Command::Pure(command) => pure::run(app, command).await.map(|()| DONE),
        Command::Query(command) => query::run(app, command).await,
        Command::Edit(command) => edit::run(app, command).await.map(|()| DONE),
        Command::Transfer(Transfer::Cp(cp)) => {
            let mode =
                Mode::Copy { if_changed: cp.if_changed, version_id: cp.version_id.as_deref() };
            copy::run(app, &cp.transfer, mode).await
        }
        Command::Transfer(Transfer::Mv(mv)) => {
            copy::run(app, &mv.transfer, Mode::Move { yes: mv.yes }).await
        }
        Command::Transfer(Transfer::Rm(rm)) => remove::run(app, &rm).await,
        Command::Transfer(Transfer::Sync(sync)) => sync::run(app, &sync).await,
        Command::Transfer(Transfer::Setmeta(setmeta)) => setmeta::run(app, &setmeta).await,
        #[cfg(feature = "plugins")]
        Command::Plugins(command) => plugins::run(app, command, stop).await.map(|()| DONE),
        #[cfg(feature = "plugins")]
        Command::New(new) => new::run(app, &new).map(|()| DONE),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "blob-path", &mut script);
            output::bytes(&script).map(|()| DONE)
        }
    }
}
