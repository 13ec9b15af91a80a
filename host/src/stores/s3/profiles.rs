//! Reading the AWS configuration and credentials files.

use aws_config::profile::{ProfileFileLoadError, ProfileSet};
use aws_types::os_shim_internal::{Env, Fs};
use futures::FutureExt;

use crate::stores::cloud::replies;

/// What to try when a file cannot be read. Windows editors often save in another encoding.
pub const HINT: &str = "check the AWS files, which must be UTF-8 without a byte order mark";

/// Loading only reads files, so nothing is waited for.
fn try_load(selected: Option<&str>) -> Option<Result<ProfileSet, ProfileFileLoadError>> {
    let (files, variables) = (Fs::real(), Env::real());
    let selected = selected.map(|name| name.to_owned().into());
    aws_config::profile::load(&files, &variables, &Default::default(), selected).now_or_never()
}

/// The profiles, with one of them selected. None if a file cannot be parsed.
pub fn load(selected: Option<&str>) -> Option<ProfileSet> {
    try_load(selected)?.ok()
}

/// The file and line that cannot be parsed, which the SDK's providers do not tell.
pub fn syntax_error() -> Option<String> {
    Some(replies::root_cause(&try_load(None)?.err()?).replace("\n ", ""))
}
