//! The algebra on many rows in one call.

mod plain;

use std::borrow::Cow;
use std::rc::Rc;

pub use crate::bindings::columns::{Column, Style};
use crate::kinds::{self, Kind};
use crate::{Error, Pair, Path, Result, algebra, attribute, key, uri};

/// A bucket, and the text that its URIs begin with.
struct Root {
    kind: Rc<Kind>,
    path: Path,
    uri: String,
}

/// The part of a row before its key: a bucket, or a plain path's drive and root.
enum Anchor<'a> {
    Blob(&'a Root),
    Plain(Cow<'a, str>),
}

struct Row<'a> {
    anchor: Anchor<'a>,
    key: Cow<'a, str>,
    style: Style,
}

impl Row<'_> {
    /// Prints the path that has this row's anchor and the given key.
    fn push(&self, text: &mut String, key: &str) {
        match &self.anchor {
            Anchor::Blob(root) => {
                text.push_str(&root.uri);
                text.push_str(key);
            }
            Anchor::Plain(anchor) => plain::push(text, anchor, key, self.style),
        }
    }

    fn push_checked(&self, text: &mut String, key: &str) -> Result<()> {
        if let Anchor::Blob(root) = self.anchor {
            root.kind.check_key(key)?;
        }
        self.push(text, key);
        Ok(())
    }

    fn path(&self) -> Option<(&Kind, Path)> {
        let Anchor::Blob(root) = self.anchor else { return None };
        Some((&root.kind, Path { key: self.key.to_string(), ..root.path.clone() }))
    }
}

/// Reads rows. Neighbours mostly share a bucket, which is then parsed and checked once.
struct Reader<'a> {
    style: Style,
    defaults: &'a [Pair],
    last_root: Option<Root>,
}

impl Reader<'_> {
    fn read<'a>(&'a mut self, text: &'a str) -> Result<Row<'a>> {
        let style = self.style;
        let key = match self.last_root.as_ref().and_then(|root| text.strip_prefix(&root.uri)) {
            Some(key) => Cow::from(key),
            None if text.contains(':') && uri::is_blob_path(text) => {
                let mut path = uri::parse(text, self.defaults)?;
                let key = std::mem::take(&mut path.key);
                let kind = kinds::named(&path.kind)?;
                self.last_root = Some(Root { uri: uri::root(&kind, &path.fields), kind, path });
                key.into()
            }
            None => {
                let (anchor, key) = plain::split(text, style);
                return Ok(Row { anchor: Anchor::Plain(anchor), key, style });
            }
        };
        let root = self.last_root.as_ref().expect("a blob row has set its root");
        root.kind.check_key(&key)?;
        Ok(Row { anchor: Anchor::Blob(root), key, style })
    }
}

fn row(column: &Column, index: usize) -> Result<&str> {
    let index = if column.ends.len() == 1 { 0 } else { index };
    let start = index.checked_sub(1).map_or(0, |before| column.ends[before]);
    (column.text.get(start as usize..column.ends[index] as usize))
        .ok_or_else(|| Error::invalid_input("the column's ends do not fit its text"))
}

fn map(
    rows: &Column,
    count: usize,
    mut push: impl FnMut(&mut String, &str, usize) -> Result<()>,
) -> Result<Column> {
    let mut text = String::with_capacity(rows.text.len());
    let mut ends = Vec::with_capacity(count);
    for index in 0..count {
        let row = row(rows, index)?;
        push(&mut text, row, index).map_err(|error| error.with_path(row))?;
        ends.push(text.len() as u32);
    }
    Ok(Column { text, ends })
}

pub fn get(rows: &Column, name: &str, style: Style, defaults: &[Pair]) -> Result<Column> {
    if !attribute::is_known(name) && !matches!(name, "parts" | "suffixes") {
        return Err(Error::invalid_input(format!("paths have no attribute \"{name}\"")));
    }
    let mut reader = Reader { style, defaults, last_root: None };
    let piece = attribute::key_accessor(name);
    map(rows, rows.ends.len(), |text, source, _| {
        let row = reader.read(source)?;
        match (piece, name) {
            (Some(piece), _) => text.push_str(piece(&row.key)),
            (_, "parent") => row.push(text, key::parent(&row.key)),
            (_, "uri") => row.push(text, &row.key),
            (_, "parts" | "suffixes") if row.key.contains('\0') => {
                return Err(Error::invalid_input("a key with a NUL cannot be split in a column"));
            }
            (_, "parts") => {
                if let Anchor::Plain(anchor) = &row.anchor
                    && !anchor.is_empty()
                {
                    text.extend([anchor, "\0"]);
                }
                key::parts(&row.key).for_each(|part| text.extend([part, "\0"]));
            }
            (_, "suffixes") => key::suffixes(&row.key).iter().for_each(|s| text.extend([s, "\0"])),
            _ => match &row.anchor {
                Anchor::Plain(anchor) if name == "root" => text.push_str(anchor),
                Anchor::Plain(_) => text.extend(attribute::of_key(&row.key, name)),
                // Parsed afresh: two rows can share a root's text and differ in region.
                Anchor::Blob(root) => {
                    text.extend(attribute::get(&root.kind, &uri::parse(source, defaults)?, name));
                }
            },
        }
        Ok(())
    })
}

pub fn edit(
    rows: &Column,
    part: &str,
    values: &Column,
    style: Style,
    defaults: &[Pair],
) -> Result<Column> {
    let count = match (rows.ends.len(), values.ends.len()) {
        (count, 1) | (1, count) => count,
        (left, right) if left == right => left,
        (left, right) => {
            return Err(Error::invalid_input(format!("{left} rows cannot go with {right} values")));
        }
    };
    let mut reader = Reader { style, defaults, last_root: None };
    let mut value_reader = Reader { style, defaults, last_root: None };
    map(rows, count, |text, source, index| {
        let (path, value) = (reader.read(source)?, row(values, index)?);
        match (part, &path.anchor) {
            ("join", Anchor::Blob(_)) => path.push_checked(text, &key::join(&path.key, value)),
            ("join", Anchor::Plain(anchor)) => {
                join_plain(text, anchor, &path.key, &value_reader.read(value)?);
                Ok(())
            }
            ("relative_to", _) => relative_to(text, &path, &value_reader.read(value)?, value),
            _ => change(text, &path, part, value),
        }
    })
}

fn join_plain(text: &mut String, anchor: &str, key: &str, right: &Row) {
    let Anchor::Plain(right_anchor) = &right.anchor else { return right.push(text, &right.key) };
    let (anchor, keeps_left) = plain::joined_anchor(anchor, right_anchor);
    let key = key::join(if keeps_left { key } else { "" }, &right.key);
    plain::push(text, &anchor, &key, right.style);
}

fn relative_to(text: &mut String, path: &Row, base: &Row, base_text: &str) -> Result<()> {
    let outside = || Error::invalid_path(format!("it is not inside {base_text}"));
    let relative = key::relative_to(&path.key, &base.key).ok_or_else(outside)?;
    match (&path.anchor, &base.anchor) {
        (Anchor::Blob(ours), Anchor::Blob(theirs)) if ours.uri == theirs.uri => {
            text.push_str(relative);
        }
        (Anchor::Plain(ours), Anchor::Plain(theirs)) if ours.eq_ignore_ascii_case(theirs) => {
            plain::push(text, "", relative, path.style);
        }
        _ => return Err(outside()),
    }
    Ok(())
}

fn change(text: &mut String, row: &Row, part: &str, value: &str) -> Result<()> {
    if let Some(key) = key::change(&row.key, part, value) {
        return row.push_checked(text, &key?);
    }
    let unknown = || Error::invalid_input(format!("the path has no {part} to change"));
    let (kind, path) = row.path().ok_or_else(unknown)?;
    text.push_str(&uri::print(kind, &algebra::change(path, part, value)?));
    Ok(())
}
