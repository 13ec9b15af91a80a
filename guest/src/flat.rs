//! Paths packed into one string.

use crate::bindings::Component;
use crate::bindings::flat::{Guest, Parsed};
use crate::{Error, Path, Result, key, kinds, record, uri};

/// Takes the text before the next NUL.
fn next<'a>(text: &mut &'a str) -> Result<&'a str> {
    let end = text.bytes().position(|byte| byte == 0);
    let (piece, rest) =
        text.split_at(end.ok_or_else(|| Error::invalid_input("the text lacks a NUL"))?);
    *text = &rest[1..];
    Ok(piece)
}

fn pack(path: &Path) -> Result<Parsed> {
    let mut text = String::with_capacity(128 + path.key.len());
    for piece in [&path.kind].into_iter().chain(&path.fields) {
        text.push_str(piece);
        text.push('\0');
    }
    text.push_str(&path.key);
    let root_start = text.len() as u32;
    uri::push_root(&mut text, &*kinds::named(&path.kind)?, &path.fields);
    let (fields, parent_length) = (path.fields.len() as u32, key::parent(&path.key).len() as u32);
    Ok(Parsed { text, fields, root_start, parent_length })
}

impl Guest for Component {
    fn parse(text: String, defaults: u32) -> Result<Parsed> {
        let (mut rest, mut pairs) = (&*text, Vec::new());
        for _ in 0..defaults {
            pairs.push((next(&mut rest)?.into(), next(&mut rest)?.into()));
        }
        pack(&uri::parse(rest, &pairs)?)
    }

    fn deserialise(json: String) -> Result<Parsed> {
        pack(&record::deserialise(&json)?)
    }

    fn serialise(packed: String) -> Result<String> {
        let mut rest = &*packed;
        let mut path =
            Path { kind: next(&mut rest)?.into(), fields: Vec::new(), key: String::new() };
        for _ in &kinds::named(&path.kind)?.definition.fields {
            path.fields.push(next(&mut rest)?.into());
        }
        path.key = rest.into();
        record::serialise(&path)
    }
}
