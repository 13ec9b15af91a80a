//! Copying or moving one file for `cp` and `mv`.

use serde_json::json;

use super::copy::{Mode, TransferArgs};
use super::{App, output, progress, query, trees};
use crate::error::{Error, ErrorKind, Result};
use crate::grants::Access;
use crate::options::{CopyOptions, ReadOptions, TreeOptions, WriteOptions};
use crate::os::Stream;
use crate::path::Location;
use crate::values::{Action, Condition, Operation, Written};

pub fn print_written(app: &App, written: &Written) -> Result<()> {
    trees::warn_of_dropped(app, &written.dropped);
    if !app.flags.json {
        return Ok(());
    }
    let Written { size, etag, version_id, dropped } = written;
    output::line(
        json!({ "size": size, "etag": etag, "version_id": version_id, "dropped": dropped }),
    )
}

fn copy_action(
    path: Location,
    destination: Location,
    version_id: Option<&str>,
    size: u64,
) -> Action {
    let (destination, version_id) = (Some(destination), version_id.map(String::from));
    Action {
        operation: Operation::Copy,
        path,
        destination,
        version_id,
        size,
        reason: String::new(),
    }
}

/// Prints what a dry run would copy or move.
async fn plan(
    app: &App,
    args: &TransferArgs,
    mode: Mode<'_>,
    from: &Location,
    to: &Location,
) -> Result<()> {
    let Mode::Copy { version_id, .. } = mode else {
        let options = TreeOptions { condition: Condition::Always, ..args.tree_options(app) };
        let client = progress::reporting_client(app, &progress::bar(app, None));
        let planned =
            client.move_trees(vec![from.clone()], to.clone(), options).await?.swap_remove(0);
        return planned.map(drop).map_err(Error::only_failure);
    };
    let (at_source, source) = app.client.reach_source(from.clone())?;
    let target = app.client.plan_copy((from.clone(), version_id), to.clone()).await?;
    at_source.check_grant(&source, Access::Read)?;
    app.client.check_grant(&target, Access::Write)?;
    let size = query::stat(&at_source, &source, version_id).await?.size;
    let action = copy_action(Location::of(source), Location::of(target), version_id, size);
    progress::print_action(&action, None, app.flags.json)
}

/// Copies or moves one file where neither end is a stream.
pub async fn stored(
    app: &App,
    args: &TransferArgs,
    mode: Mode<'_>,
    from: &Location,
    to: &Location,
) -> Result<()> {
    if app.flags.dry_run {
        return plan(app, args, mode, from, to).await;
    }
    let (at_source, source) = app.client.reach_source(from.clone())?;
    let version_id = if let Mode::Copy { version_id, .. } = mode { version_id } else { None };
    // A move, or a copy if changed, announces itself and its size.
    let is_plain = matches!(mode, Mode::Copy { if_changed: false, .. });
    let (mut total, mut named) = (0, None);
    if is_plain && app.flags.verbose {
        named =
            Some(Location::of(app.client.plan_copy((from.clone(), version_id), to.clone()).await?));
    } else if is_plain && progress::is_shown(app) {
        total = query::stat(&at_source, &source, version_id).await?.size;
    }
    let bar = progress::bar(app, Some(total));
    let client = progress::reporting_client(app, &bar);
    let options = CopyOptions {
        version_id: version_id.map(String::from),
        condition: args.condition(),
        attributes: args.attributes.attributes(),
        preserve: args.copy_mode.preserve,
    };
    let written = match mode {
        Mode::Copy { if_changed: false, .. } => Some(client.copy_with(from, to, options).await?),
        Mode::Copy { if_changed: true, .. } => client.copy_if_changed(from, to, options).await?,
        Mode::Move { .. } => Some(client.move_file_with(from, to, options).await?),
    };
    drop(bar);
    match written {
        Some(written) => {
            let action =
                |target| copy_action(Location::of(source), target, version_id, written.size);
            named.map(action).iter().for_each(|action| app.print_done(action));
            print_written(app, &written)
        }
        None if app.flags.json => output::line(json!({ "unchanged": true })),
        None => {
            app.notice(format_args!("{from}: unchanged"));
            Ok(())
        }
    }
}

fn name_of(stream: &Stream) -> Location {
    Location::Os(match stream {
        Stream::Descriptor(0 | 1) => "-".into(),
        Stream::Descriptor(number) => format!("/dev/fd/{number}").into(),
        Stream::Device(path) => path.clone(),
    })
}

pub async fn to_stream(
    app: &App,
    from: &Location,
    version_id: Option<&str>,
    to: &Stream,
) -> Result<()> {
    let (at_source, source) = app.client.reach_source(from.clone())?;
    let options =
        ReadOptions { version_id: version_id.map(String::from), ..ReadOptions::default() };
    if app.skip_if_dry_run(&source, Access::Read, "print")? {
        return Ok(());
    } else if *to == Stream::STDOUT {
        // Nothing but the bytes may go there.
        return query::cat(&at_source, &source, options).await;
    }
    let written = at_source.copy_to_stream(&source, options, to.clone()).await?;
    app.print_done(&copy_action(Location::of(source), name_of(to), version_id, written.size));
    Ok(())
}

pub async fn from_stream(
    app: &App,
    args: &TransferArgs,
    from: &Stream,
    to: &Location,
) -> Result<()> {
    let destination = to.clone().destination()?;
    if app.skip_if_dry_run(&destination, Access::Write, "copy - ->")? {
        return Ok(());
    }
    let options = WriteOptions {
        condition: args.condition(),
        attributes: args.attributes.attributes(),
        append: false,
    };
    let bar = progress::bar(app, None);
    let written = progress::reporting_client(app, &bar)
        .copy_from_stream(from.clone(), &destination, options)
        .await;
    drop(bar);
    match written {
        Err(error) if args.copy_mode.no_overwrite && error.is(ErrorKind::AlreadyExists) => {
            app.notice(format_args!("{to}: skipped, as it exists"));
            Ok(())
        }
        written => {
            let written = written?;
            app.print_done(&copy_action(
                name_of(from),
                Location::of(destination),
                None,
                written.size,
            ));
            print_written(app, &written)
        }
    }
}
