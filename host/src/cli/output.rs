//! Results go to stdout and messages to stderr. On a terminal, control characters are escaped.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{LazyLock, Mutex, PoisonError};

use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::time;
use crate::values::{Entry, Stat};

/// The path of an error in printing a result.
pub const STDOUT: &str = "stdout";

/// The buffered stdout that results go to.
struct Output {
    stdout: BufWriter<Stdout>,
    is_terminal: bool,
    /// Whether the reader has closed the pipe, as `head` does.
    is_closed: bool,
}

static OUTPUT: LazyLock<Mutex<Output>> = LazyLock::new(|| {
    let is_terminal = io::stdout().is_terminal();
    Mutex::new(Output {
        stdout: BufWriter::with_capacity(64 << 10, io::stdout()),
        is_terminal,
        is_closed: false,
    })
});

fn with_output(write: impl FnOnce(&mut Output) -> io::Result<()>) -> Result<()> {
    let mut output = OUTPUT.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = write(&mut output)
        .and_then(|()| if output.is_terminal { output.stdout.flush() } else { Ok(()) });
    output.is_closed |=
        outcome.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
    outcome.map_err(|error| Error::from(error).with_path(STDOUT))
}

pub fn is_closed() -> bool {
    OUTPUT.lock().unwrap_or_else(PoisonError::into_inner).is_closed
}

/// Escapes control and bidirectional characters, in JSON's notation so that JSON stays JSON.
fn escaped(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { format!("\\u{:04x}", c as u32) } else { c.into() })
        .collect::<String>()
        .into()
}

pub fn line(text: impl Display) -> Result<()> {
    with_output(|output| match output.is_terminal {
        true => writeln!(output.stdout, "{}", escaped(&text.to_string())),
        false => writeln!(output.stdout, "{text}"),
    })
}

pub fn bytes(bytes: &[u8]) -> Result<()> {
    with_output(|output| output.stdout.write_all(bytes))
}

pub fn flush() -> Result<()> {
    with_output(|output| output.stdout.flush())
}

/// Prints an object as one `name: value` a line, less the empty ones.
pub fn table(object: &Value) -> Result<()> {
    for (name, value) in object.as_object().into_iter().flatten() {
        match value {
            Value::Null => {}
            Value::Object(members) if members.is_empty() => {}
            Value::String(text) => line(format_args!("{name}: {text}"))?,
            other => line(format_args!("{name}: {other}"))?,
        }
    }
    Ok(())
}

pub fn message(text: impl Display) {
    let text = text.to_string();
    let mut stderr = io::stderr().lock();
    let text = if stderr.is_terminal() { escaped(&text) } else { text.as_str().into() };
    // There is nowhere left to report a failure to.
    let _ = writeln!(stderr, "{text}");
}

/// Prints an error. One about the credentials is printed once, however many paths meet it.
pub fn error(error: &Error) {
    static LAST: Mutex<String> = Mutex::new(String::new());
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if error.is_about_credentials()
        && std::mem::replace(&mut *last, error.message().into()) == error.message()
    {
        return;
    }
    let text = format!("blob-path: {error}");
    // Only an error about no path has lines of its own: a filter, with a mark under it.
    if error.path().is_some() { message(text) } else { text.lines().for_each(message) }
}

pub fn error_json(error: &Error) -> Value {
    json!({ "uri": error.path(), "kind": error.kind().as_str(), "code": error.code(), "message": error.message() })
}

pub fn entry_json(entry: &Entry) -> Value {
    json!({
        "uri": entry.path.to_string(),
        "key": entry.path.key(),
        "is_dir": entry.is_dir,
        "size": entry.size,
        "last_modified": entry.last_modified.map(time::print),
        "etag": entry.etag,
        "version_id": entry.version_id,
        "storage_class": entry.storage_class,
        "is_latest": entry.is_latest,
        "is_delete_marker": entry.is_delete_marker,
    })
}

pub fn stat_json(stat: &Stat) -> Value {
    let mut object = entry_json(stat);
    if let Some(members) = object.as_object_mut() {
        // Only a listing of versions knows these.
        members.retain(|name, _| name != "is_latest" && name != "is_delete_marker");
    }
    object["content_type"] = stat.content_type().into();
    object["headers"] = json!(stat.headers);
    object["metadata"] = json!(stat.metadata);
    object["sse"] = json!(stat.sse);
    object["sse_kms_key_id"] = json!(stat.sse_kms_key_id);
    object["expires"] = stat.expires.map(time::print).into();
    object
}
