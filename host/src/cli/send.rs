//! `cp` and `mv`.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};

use super::arguments::{Labelling, Sending};
use super::{App, DONE, for_each, output, progress, query, trees};
use crate::options::unquoted;
use crate::runtime::blobs::blobs;
use crate::*;

pub enum Mode {
    Copy { if_changed: bool, version_id: Option<String> },
    Move { yes: bool },
}

/// One end of a transfer.
enum End {
    /// `-`
    Standard,
    /// A pipe or a device, such as `<(command)` or `/dev/null`.
    Special(PathBuf),
    Stored(Location),
}

impl End {
    fn parse(app: &App, text: &str) -> Result<Self> {
        if text == "-" {
            return Ok(Self::Standard);
        }
        let is_special = |path: &Path| {
            path.metadata()
                .is_ok_and(|it| it.file_type().is_fifo() || it.file_type().is_char_device())
        };
        Ok(match app.client.parse_location(text)? {
            Location::Os(path) if is_special(&path) => Self::Special(path),
            location => Self::Stored(location),
        })
    }
}

impl Labelling {
    pub fn attributes(&self) -> Attributes {
        let content_type =
            self.content_type.iter().map(|value| (Attributes::CONTENT_TYPE.into(), value.clone()));
        let headers =
            self.header.iter().map(|(name, value)| (name.to_ascii_lowercase(), value.clone()));
        let [metadata, tags] =
            [&self.metadata, &self.tag].map(|pairs| pairs.iter().cloned().collect());
        Attributes { headers: headers.chain(content_type).collect(), metadata, tags }
    }
}

impl Sending {
    fn condition(&self) -> Condition {
        match &self.if_match {
            Some(etag) => Condition::IfMatch(unquoted(etag)),
            None if self.no_clobber => Condition::CreateOnly,
            None => Condition::Always,
        }
    }

    fn is_tree(&self) -> bool {
        self.recursive || self.selecting.is_given()
    }
}

pub async fn run(app: &App, sending: &Sending, mode: &Mode) -> Result<i32> {
    let mut sources: Vec<_> =
        sending.paths.iter().map(|text| End::parse(app, text)).collect::<Result<_>>()?;
    let destination = match sources.pop().unwrap_or(End::Standard) {
        End::Stored(folder) if sources.len() > 1 => {
            check_names_differ(sending, &sources)?;
            End::Stored(Location::Blob(folder.source()?.to_dir()))
        }
        other => other,
    };
    let plain_copy = match mode {
        Mode::Copy { if_changed: false, version_id } if !sending.is_tree() => {
            Some(version_id.clone())
        }
        _ => None,
    };
    let mut condition = sending.condition();
    for_each(&sources, async |source| {
        match (source, &destination, plain_copy.clone()) {
            (End::Stored(from), End::Stored(to), _) if sending.is_tree() => {
                let own = condition.clone();
                // One tree must not replace the files of another whose source is gone.
                if matches!(mode, Mode::Move { .. }) {
                    condition = Condition::CreateOnly;
                }
                return tree(app, sending, mode, own, from, to).await;
            }
            (End::Stored(from), End::Stored(to), _) => file(app, sending, mode, from, to).await,
            (End::Stored(from), to, Some(version_id)) => {
                to_stream(app, &from.clone().source()?, version_id, to).await
            }
            (from, End::Stored(to), Some(None)) => {
                from_stream(app, sending, from, &to.clone().destination()?).await
            }
            _ => Err(Error::invalid_input(
                "a pipe can be one end of a plain copy of one file, and no more",
            )),
        }
        .map(|()| DONE)
    })
    .await
}

/// Otherwise one source would replace another, and a move would lose it.
fn check_names_differ(sending: &Sending, sources: &[End]) -> Result<()> {
    let mut names = std::collections::HashSet::new();
    for source in sources {
        if let (End::Stored(location), false) = (source, sending.is_tree())
            && !names.insert(location.clone().source()?.name())
        {
            return Err(
                Error::invalid_input("has the same name as an earlier source").with_path(location)
            );
        }
    }
    Ok(())
}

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

async fn tree(
    app: &App,
    sending: &Sending,
    mode: &Mode,
    condition: Condition,
    from: &Location,
    to: &Location,
) -> Result<i32> {
    let options = TreeOptions {
        selection: sending.selecting.selection(),
        condition,
        attributes: sending.labelling.attributes(),
        dry_run: app.flags.dry_run,
        ..TreeOptions::default()
    };
    trees::run(
        app,
        matches!(mode, Mode::Move { yes: true }),
        async |client, confirmed| match mode {
            Mode::Copy { .. } => client.copy_tree(from, to, options.clone()).await,
            Mode::Move { .. } => {
                client.move_tree(from, to, options.clone().whole_root(confirmed)).await
            }
        },
    )
    .await
}

async fn file(
    app: &App,
    sending: &Sending,
    mode: &Mode,
    from: &Location,
    to: &Location,
) -> Result<()> {
    let (operation, version_id) = match mode {
        Mode::Copy { version_id, .. } => (Operation::Copy, version_id.clone()),
        Mode::Move { .. } => (Operation::Move, None),
    };
    let source = from.clone().source()?;
    if app.flags.dry_run {
        return plan(app, operation, &source, version_id, &to.clone().destination()?).await;
    }
    // A move, or a copy if changed, announces its size itself.
    let mut total = 0;
    if progress::is_shown(app) && matches!(mode, Mode::Copy { if_changed: false, .. }) {
        total = query::stat(app, &source, version_id.as_deref()).await?.size;
    }
    let bar = progress::bar(app, Some(total));
    let client = progress::watched(app, &bar);
    let options = CopyOptions {
        version_id,
        condition: sending.condition(),
        attributes: sending.labelling.attributes(),
    };
    let written = match mode {
        Mode::Copy { if_changed: false, .. } => Some(client.copy_with(from, to, options).await?),
        Mode::Copy { if_changed: true, .. } => client.copy_if_changed(from, to, options).await?,
        Mode::Move { .. } => Some(client.move_file_with(from, to, options).await?),
    };
    drop(bar);
    match written {
        Some(written) => print_written(app, &written),
        None if app.flags.json => output::line(json!({ "unchanged": true })),
        None => {
            app.say(format_args!("{from}: unchanged"));
            Ok(())
        }
    }
}

async fn plan(
    app: &App,
    operation: Operation,
    source: &BlobPath,
    version_id: Option<String>,
    destination: &BlobPath,
) -> Result<()> {
    let version = version_id.as_deref();
    let target = BlobPath::new(
        blobs!(app.client, call_plan_copy(source.wit(), destination.wit(), version)).await??,
    );
    let storage = &app.client.storage;
    storage.allow(source, &[Access::Read])?;
    storage.allow(&target, &[Access::Write])?;
    if operation == Operation::Move {
        storage.allow(source, &[Access::Delete])?;
    }
    let size = query::stat(app, source, version).await?.size;
    let (path, destination) = (Location::of(source.clone()), Some(Location::of(target)));
    progress::print_action(
        &Action { operation, path, destination, version_id, size, reason: String::new() },
        app.flags.json,
    )
}

async fn to_stream(
    app: &App,
    source: &BlobPath,
    version_id: Option<String>,
    to: &End,
) -> Result<()> {
    let options = ReadOptions { version_id, ..ReadOptions::default() };
    if app.skips(source, Access::Read, "print")? {
        return Ok(());
    }
    let End::Special(device) = to else { return query::cat(app, source, options).await };
    let mut reader = app.client.reader_with(source, options).await?;
    let mut device = tokio::fs::File::options().write(true).open(device).await?;
    tokio::io::copy_buf(&mut reader, &mut device).await?;
    Ok(device.flush().await?)
}

async fn from_stream(
    app: &App,
    sending: &Sending,
    from: &End,
    destination: &BlobPath,
) -> Result<()> {
    if app.skips(destination, Access::Write, "copy - ->")? {
        return Ok(());
    }
    let mut input: Box<dyn AsyncRead + Unpin> = match from {
        End::Special(pipe) => Box::new(tokio::fs::File::open(pipe).await?),
        _ => Box::new(tokio::io::stdin()),
    };
    let options = WriteOptions {
        condition: sending.condition(),
        attributes: sending.labelling.attributes(),
        append: false,
    };
    let mut writer = app.client.writer_with(destination, options).await?;
    let (bar, mut buffer) = (progress::bar(app, None), vec![0; 1 << 20]);
    while let count @ 1.. =
        input.read(&mut buffer).await.map_err(|cause| Error::from(cause).with_path("stdin"))?
    {
        writer.write_all(&buffer[..count]).await?;
        bar.inc(count as u64);
    }
    // Ctrl-C ends the program that fills the pipe too. Its signal must arrive before half a file is committed.
    tokio::time::sleep(Duration::from_millis(10)).await;
    let written = writer.commit().await?;
    drop(bar);
    print_written(app, &written)
}
