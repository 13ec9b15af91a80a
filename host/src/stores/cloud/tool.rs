//! Asking a cloud's own command for a token.

use std::process::Stdio;

use super::denials::readable_reason;
use crate::os::names;

/// What the command prints, or else why it has failed. None if it is not installed.
pub async fn run(program: &str, arguments: &[&str]) -> Option<Result<Vec<u8>, String>> {
    let mut command = tokio::process::Command::new(names::program(program));
    let output =
        command.args(arguments).stdin(Stdio::null()).kill_on_drop(true).output().await.ok()?;
    let reason = || readable_reason(String::from_utf8_lossy(&output.stderr).trim_start());
    Some(if output.status.success() { Ok(output.stdout) } else { Err(reason()) })
}
