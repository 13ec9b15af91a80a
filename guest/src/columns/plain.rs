//! Rows that are not URIs, read as `pathlib` reads POSIX and Windows paths.

use std::borrow::Cow;

use super::Style;

/// Splits a plain path into its anchor, in the style's own spelling, and a key with `/` between parts.
pub fn split(row: &str, style: Style) -> (Cow<'_, str>, Cow<'_, str>) {
    if style == Style::Posix {
        let rest = row.trim_start_matches('/');
        let slashes = row.len() - rest.len();
        // POSIX leaves the meaning of exactly two slashes open, so they are kept.
        return (row[..if slashes == 2 { 2 } else { slashes.min(1) }].into(), normalise(rest));
    }
    let row = row.replace('\\', "/");
    let (drive, rest) = row.split_at(drive_length(&row));
    let root = if rest.starts_with('/') || drive.starts_with('/') { "\\" } else { "" };
    ((drive.replace('/', "\\") + root).into(), normalise(rest).into_owned().into())
}

/// The length of `c:` or `//server/share`.
fn drive_length(row: &str) -> usize {
    if matches!(row.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic()) {
        return 2;
    }
    let mut parts = row.strip_prefix("//").unwrap_or_default().split('/');
    match (parts.next(), parts.next()) {
        (Some(server), Some(share)) if !server.is_empty() && !share.is_empty() => {
            server.len() + share.len() + 3
        }
        _ => 0,
    }
}

fn normalise(key: &str) -> Cow<'_, str> {
    let kept = |part: &&[u8]| !matches!(part, [] | [b'.']);
    if key.as_bytes().split(|byte| *byte == b'/').all(|part| kept(&part)) {
        return key.into();
    }
    key.split('/').filter(|part| kept(&part.as_bytes())).collect::<Vec<_>>().join("/").into()
}

pub fn push(text: &mut String, anchor: &str, key: &str, style: Style) {
    text.push_str(anchor);
    match style {
        _ if anchor.is_empty() && key.is_empty() => text.push('.'),
        Style::Posix => text.push_str(key),
        Style::Windows => text.push_str(&key.replace('/', "\\")),
    }
}

/// The anchor of a joined path, and whether the left key is kept.
pub fn joined_anchor(left: &str, right: &str) -> (String, bool) {
    let left_drive = left.strip_suffix('\\').unwrap_or(left);
    match right {
        "" => (left.to_owned(), true),
        "\\" => ([left_drive, right].concat(), false),
        _ if right.eq_ignore_ascii_case(left_drive) && right.ends_with(':') => (left.into(), true),
        _ => (right.to_owned(), false),
    }
}
