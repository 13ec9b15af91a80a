//! Filters on a listing's entries, such as `size >= 1KiB and suffix == ".json"`.

mod parser;
mod tokens;

use std::cmp::Ordering;

use super::wit::{Entry, Location, Traits};
use crate::bindings::stores;
use crate::glob::Glob;
use crate::{Result, attribute, key, kinds};

#[derive(Clone, Copy, PartialEq)]
enum ValueType {
    Text,
    Size,
    Time,
    Flag,
    List,
}

const ENTRY_ATTRIBUTES: [(&str, ValueType); 12] = [
    ("size", ValueType::Size),
    ("last_modified", ValueType::Time),
    ("modified", ValueType::Time),
    ("expires", ValueType::Time),
    ("etag", ValueType::Text),
    ("version_id", ValueType::Text),
    ("storage_class", ValueType::Text),
    ("is_dir", ValueType::Flag),
    ("is_latest", ValueType::Flag),
    ("is_delete_marker", ValueType::Flag),
    ("parts", ValueType::List),
    ("suffixes", ValueType::List),
];

fn type_of(name: &str) -> Option<ValueType> {
    let of_entry = ENTRY_ATTRIBUTES.iter().find(|(known, _)| *known == name);
    of_entry
        .map(|(_, value_type)| *value_type)
        .or_else(|| attribute::is_known(name).then_some(ValueType::Text))
}

/// An attribute's value or a literal. The parser ensures that only values of one type are compared.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    Text(String),
    Number(i128),
    Flag(bool),
    List(Vec<String>),
}

enum Predicate {
    Compare(fn(Ordering) -> bool, Value),
    Between(Value, Value),
    StartsWith(String),
    EndsWith(String),
    Contains(String),
    Matches(Glob),
}

impl Predicate {
    fn matches(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Compare(holds, other), _) => holds(value.cmp(other)),
            (Self::Between(low, high), _) => low <= value && value <= high,
            (Self::StartsWith(start), Value::Text(text)) => text.starts_with(start),
            (Self::EndsWith(end), Value::Text(text)) => text.ends_with(end),
            (Self::Contains(piece), Value::Text(text)) => text.contains(piece),
            (Self::Contains(item), Value::List(items)) => items.contains(item),
            (Self::Matches(glob), Value::Text(text)) => glob.matches(text),
            _ => false,
        }
    }
}

enum Expression {
    Any(Vec<Expression>),
    All(Vec<Expression>),
    Not(Box<Expression>),
    /// A predicate on the named attribute. False where the entry lacks it.
    Predicate(String, Predicate),
}

impl Expression {
    fn evaluate(&self, folder: &Location, entry: &Entry) -> Result<bool> {
        let any_is = |terms: &[Self], wanted: bool| {
            let mut answers = terms.iter().map(|term| term.evaluate(folder, entry));
            answers.find(|answer| !matches!(answer, Ok(found) if *found != wanted)).transpose()
        };
        Ok(match self {
            Self::Any(terms) => any_is(terms, true)?.is_some(),
            Self::All(terms) => any_is(terms, false)?.is_none(),
            Self::Not(term) => !term.evaluate(folder, entry)?,
            Self::Predicate(name, predicate) => {
                value_of(name, folder, entry)?.is_some_and(|v| predicate.matches(&v))
            }
        })
    }
}

/// The class of a listed entry. Only the stand-in's listings lack it, and a look there costs nothing.
fn storage_class(folder: &Location, entry: &Entry) -> Result<Option<String>> {
    let is_stand_in =
        || stores::get_traits(folder) & (Traits::DISK | Traits::FILE_SYSTEM) == Traits::DISK;
    if entry.storage_class.is_some() || !is_stand_in() {
        return Ok(entry.storage_class.clone());
    }
    Ok(stores::stat(&folder.with_key(&entry.key), None)?.and_then(|it| it.entry.storage_class))
}

fn value_of(name: &str, folder: &Location, entry: &Entry) -> Result<Option<Value>> {
    let time = |nanoseconds: i64| Value::Number(nanoseconds.into());
    Ok(match name {
        "size" => Some(Value::Number(entry.size.into())),
        "last_modified" | "modified" => entry.modified.map(time),
        // The one attribute that no listing carries, and so costs a request.
        "expires" => stores::stat(&folder.with_key(&entry.key), entry.version_id.as_deref())?
            .and_then(|info| info.expires.map(time)),
        "etag" => entry.etag.clone().map(Value::Text),
        "version_id" => entry.version_id.clone().map(Value::Text),
        "storage_class" if entry.is_dir || entry.is_delete_marker => None,
        // A program's own kind may have a field of this name.
        "storage_class"
            if !kinds::named(&folder.kind).is_ok_and(|kind| kind.field_index(name).is_some()) =>
        {
            storage_class(folder, entry)?.map(Value::Text)
        }
        "is_dir" => Some(Value::Flag(entry.is_dir)),
        "is_latest" => Some(Value::Flag(entry.is_latest)),
        "is_delete_marker" => Some(Value::Flag(entry.is_delete_marker)),
        "parts" => Some(Value::List(key::parts(&entry.key).map(String::from).collect())),
        "suffixes" => Some(Value::List(key::suffixes(&entry.key))),
        "uri" => Some(Value::Text(folder.with_key(&entry.key).display())),
        _ => (attribute::of_key(&entry.key, name).map(String::from))
            .or_else(|| {
                attribute::get(
                    &*kinds::named(&folder.kind).ok()?,
                    &folder.with_key(&entry.key),
                    name,
                )
            })
            .map(Value::Text),
    })
}

pub struct Filter(Expression);

impl Filter {
    pub fn parse(text: &str) -> Result<Self> {
        parser::parse(text).map(Self)
    }

    pub(super) fn accepts(&self, folder: &Location, entry: &Entry) -> Result<bool> {
        self.0.evaluate(folder, entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blobs::status::folder_entry;

    fn accepts(filter: &str) -> bool {
        let folder = crate::uri::parse("s3://b/", &[]).unwrap().into();
        let entry = Entry {
            is_dir: false,
            size: 1536,
            modified: Some(1_700_000_000_000_000_000),
            ..folder_entry("logs/it's.tar.gz".into())
        };
        Filter::parse(filter).unwrap().accepts(&folder, &entry).unwrap()
    }

    #[test]
    fn every_sort_of_attribute_can_be_tested() {
        for filter in [
            "size == 1.5KiB and size between 1kb and 2 KB",
            r#"name == "it's.tar.gz" && suffix = '.gz' and bucket in ("a", "b")"#,
            "key starts_with 'logs/' and parts contains 'logs' and suffixes contains '.tar'",
            "modified > 2023-11-14 and last_modified == '2023-11-14T23:13:20+01:00'",
            "not is_dir and is_latest == true and key matches '*/*.{gz,zip}'",
        ] {
            assert!(accepts(filter), "{filter}");
            assert!(!accepts(&format!("not ({filter})")), "{filter}");
        }
    }

    #[test]
    fn and_binds_tighter_than_or() {
        assert!(accepts("size > 0 or size < 0 and is_dir"));
        assert!(!accepts("(size > 0 or size < 0) and is_dir"));
    }

    #[test]
    fn a_missing_attribute_equals_nothing() {
        assert!(!accepts("etag == ''") && !accepts("etag < 'z'") && accepts("etag != 'x'"));
    }

    #[test]
    fn errors_point_at_the_place() {
        for (filter, column) in
            [("size >= big", 9), ("sise > 1", 1), ("name == 'a", 9), ("(is_dir", 8)]
        {
            let message = Filter::parse(filter).err().unwrap().message;
            assert!(message.contains(&format!("column {column}")), "{filter}: {message}");
        }
    }

    #[test]
    fn deep_nesting_is_refused() {
        for opening in ["(", "not "] {
            let error = Filter::parse(&opening.repeat(4000)).err().unwrap();
            assert_eq!(error.kind, crate::ErrorKind::LimitExceeded);
        }
    }
}
