//! The wire format: `{"kind": ..., "payload": {...}}`.

use std::borrow::Cow;

use crate::json::{self, Json};
use crate::{Error, Path, Result, kinds};

const MAX_RECORD_LEN: usize = 1024 * 1024;
const MAX_BATCH_LEN: usize = 16 * 1024 * 1024;
const BYTE_ORDER_MARK: char = '\u{feff}';

pub fn serialise(path: &Path) -> Result<String> {
    let kind = kinds::of(path)?;
    let mut record = String::with_capacity(160 + 2 * path.key.len());
    record.push('{');
    json::push_member(&mut record, "kind", &path.kind);
    record.push_str("\"payload\":{");
    for (field, value) in kind.definition.fields.iter().zip(&path.fields) {
        json::push_member(&mut record, &field.name, value);
    }
    json::push_text(&mut record, &kind.definition.key_field);
    record.push(':');
    json::push_list(&mut record, wire_parts(&path.key));
    record.push_str("}}");
    Ok(record)
}

/// A key's parts as a record stores them. Python keeps an absolute key's `/` as a part of its own,
/// and so writes `//a` as `["/", "a"]`.
fn wire_parts(key: &str) -> impl Iterator<Item = &str> {
    let (anchor, rest) = match key {
        "" => (None, None),
        "/" => (Some("/"), None),
        _ => key.strip_prefix("//").map_or((None, Some(key)), |rest| (Some("/"), Some(rest))),
    };
    anchor.into_iter().chain(rest.into_iter().flat_map(|rest| rest.split('/')))
}

fn trim_padding(text: &str) -> &str {
    text.trim_start_matches(|c: char| c == BYTE_ORDER_MARK || c.is_ascii_whitespace())
}

/// Whether text is meant as a record. A broken one counts, so that it is not taken for a file's
/// name. `{a}.txt` is a name.
pub fn looks_like_record(text: &str) -> bool {
    let text = trim_padding(text);
    let Some(inside) = trim_padding(text.strip_prefix('[').unwrap_or(text)).strip_prefix('{')
    else {
        return false;
    };
    let inside = trim_padding(inside);
    inside.is_empty()
        || inside == "}"
        || inside.starts_with(['"', '\'', '\\', '\u{201c}'])
        || inside.starts_with("kind:")
}

pub fn deserialise(text: &str) -> Result<Path> {
    if text.len() > MAX_RECORD_LEN {
        return Err(Error::over_limit("the record", MAX_RECORD_LEN, "bytes"));
    }
    let text = trim_padding(text);
    path_of(&serde_json::from_str(text).map_err(|error| not_json(text, &error))?)
}

pub fn deserialise_all(data: &[u8]) -> Result<Vec<Path>> {
    if data.len() > MAX_BATCH_LEN {
        return Err(Error::over_limit("the input", MAX_BATCH_LEN, "bytes"));
    }
    // Files that were joined end to end have a mark before each record. Inside a record, a line
    // break never stands in a string, so no key is touched.
    let decoded = decode(data)?.replace("\n\u{feff}", "\n");
    let text = decoded.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches('\u{1a}');
    let mut paths = Vec::new();
    for value in serde_json::Deserializer::from_str(text).into_iter() {
        let records = match value.map_err(|error| not_json(text, &error))? {
            Json::List(records) => records,
            record => vec![record],
        };
        for record in &records {
            let path = path_of(record);
            paths.push(
                path.map_err(|error| error.with_path(&format!("record {}", paths.len() + 1)))?,
            );
        }
    }
    if text.trim().is_empty() {
        return Err(Error::invalid_path("the input is empty, and holds no record"));
    }
    Ok(paths)
}

/// Decodes UTF-8 or UTF-16. JSON begins with an ASCII character, so a zero byte reveals UTF-16
/// that has no byte order mark.
fn decode(data: &[u8]) -> Result<Cow<'_, str>> {
    let wrong = || Error::invalid_path("the input is not UTF-8 or UTF-16").hint("save it as UTF-8");
    let unit: fn([u8; 2]) -> u16 = match data {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] => return Err(wrong()),
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, _, ..] => u16::from_be_bytes,
        _ => return std::str::from_utf8(data).map(Cow::from).map_err(|_| wrong()),
    };
    let (pairs, []) = data.as_chunks::<2>() else { return Err(wrong()) };
    let text: std::result::Result<String, _> =
        char::decode_utf16(pairs.iter().map(|pair| unit(*pair))).collect();
    text.map(Cow::from).map_err(|_| wrong())
}

fn not_json(text: &str, cause: &serde_json::Error) -> Error {
    let error = Error::invalid_path(format!("the record is not valid JSON: {cause}"));
    match text.trim_start_matches(|c: char| "[{ \t\r\n".contains(c)).chars().next() {
        Some('\'') => error.hint("it has single quotes, as a Python dict prints; use json.dumps"),
        Some('\u{201c}') => error.hint("it has curly quotes; use straight double quotes"),
        Some('k') => error.hint("its double quotes are gone; put the record in single quotes"),
        _ => error,
    }
}

fn type_error(name: &str, wanted: &str, found: &Json) -> Error {
    Error::invalid_path(format!("{name} must be {wanted}, not {}", found.description()))
}

fn member<'a>(object: &'a Json<'a>, object_name: &str, name: &str) -> Result<&'a Json<'a>> {
    let Json::Object(members) = object else {
        return Err(type_error(object_name, "an object", object));
    };
    let mut found = members.iter().filter(|(key, _)| key.text() == Some(name));
    match (found.next(), found.next()) {
        (Some((_, value)), None) => Ok(value),
        (None, _) => Err(Error::invalid_path(format!("{object_name} lacks the field \"{name}\""))),
        // Parsers differ on which one counts, and a record must mean one file everywhere.
        _ => Err(Error::invalid_path(format!("{object_name} has the field \"{name}\" twice"))),
    }
}

fn text_member<'a>(object: &'a Json<'a>, object_name: &str, name: &str) -> Result<&'a str> {
    let value = member(object, object_name, name)?;
    value.text().ok_or_else(|| type_error(&format!("the field \"{name}\""), "a string", value))
}

fn path_of(record: &Json) -> Result<Path> {
    let name = text_member(record, "the record", "kind")?;
    let kind = kinds::named(name)?;
    let payload = member(record, "the record", "payload")?;
    let fields = kind.definition.fields.iter();
    let fields =
        fields.map(|field| text_member(payload, "the payload", &field.name).map(Into::into));
    let fields = fields.collect::<Result<_>>()?;

    let key_field = &kind.definition.key_field;
    let parts = match member(payload, "the payload", key_field)? {
        Json::List(parts) => parts,
        other => return Err(type_error(&format!("the field \"{key_field}\""), "a list", other)),
    };
    let mut key = String::with_capacity(64);
    for (index, part) in parts.iter().enumerate() {
        let wrong = || type_error(&format!("each part of \"{key_field}\""), "a string", part);
        if index > 0 {
            key.push('/');
        }
        key.push_str(part.text().ok_or_else(wrong)?);
    }
    kind.checked(Path { kind: name.to_owned(), fields, key })
}
