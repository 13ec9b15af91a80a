//! The kind registry, and what makes a path of a kind valid.

mod azure;
mod gcs;
mod local;
mod s3;

use std::cell::RefCell;
use std::rc::Rc;

pub use crate::bindings::registry::{Field, Kind as Definition};
use crate::error::truncate;
use crate::uri::{self, ParsedUri, Url};
use crate::{Error, ErrorKind, Path, Result, key};

const BUILT_IN: [fn() -> Kind; 4] = [s3::kind, azure::kind, local::kind, gcs::kind];

/// The longest key, in bytes. It is far above any store's own limit, which the back ends enforce.
pub const MAX_KEY_LEN: usize = 16 * 1024;
const MAX_FIELD_LEN: usize = 255;

/// Schemes that no kind may register, since the parser gives them another meaning.
const RESERVED_SCHEMES: [&str; 4] = ["file", "http", "https", "arn"];

/// A registered kind: its definition, and hooks for built-in behaviour that data cannot express.
pub struct Kind {
    pub definition: Definition,
    /// Further schemes for the same kind.
    pub aliases: &'static [&'static str],
    /// Parses the kind's other URL forms. None where the URL is not one of them.
    pub parse_url: fn(&Url) -> Option<Result<ParsedUri>>,
    /// Whether a field may have this value.
    pub is_valid_field: fn(field: &str, value: &str) -> bool,
    /// Further attributes, such as `arn`.
    pub attribute: fn(&Path, name: &str) -> Option<String>,
    /// The URI's authority, for fields that the definition's template does not fit.
    pub authority: fn(fields: &[String]) -> Option<String>,
}

thread_local! {
    static KINDS: RefCell<Vec<Rc<Kind>>> = RefCell::new(BUILT_IN.map(|kind| Rc::new(kind())).into());
}

impl Kind {
    pub fn new(definition: Definition) -> Self {
        Self {
            definition,
            aliases: &[],
            parse_url: |_| None,
            is_valid_field: |_, value| is_safe_in_host_name(value),
            attribute: |_, _| None,
            authority: |_| None,
        }
    }

    pub fn has_scheme(&self, scheme: &str) -> bool {
        self.definition.scheme.eq_ignore_ascii_case(scheme)
            || self.aliases.iter().any(|alias| alias.eq_ignore_ascii_case(scheme))
    }

    pub fn field_index(&self, name: &str) -> Option<usize> {
        self.definition.fields.iter().position(|field| field.name == name)
    }

    pub fn check(&self, path: &Path) -> Result<()> {
        let Definition { name, fields, .. } = &self.definition;
        if fields.len() != path.fields.len() {
            let (wanted, given) = (fields.len(), path.fields.len());
            return Err(Error::invalid_path(format!("{name} has {wanted} fields, not {given}")));
        }
        for (field, value) in fields.iter().zip(&path.fields) {
            if value.len() > MAX_FIELD_LEN || !(self.is_valid_field)(&field.name, value) {
                let message = format!("\"{}\" is not a valid {}", truncate(value), field.name);
                return Err(Error::invalid_path(message));
            }
        }
        self.check_key(&path.key).map_err(|error| error.with_path(&uri::print(self, path)))
    }

    pub fn check_key(&self, key: &str) -> Result<()> {
        if key.len() > MAX_KEY_LEN {
            return Err(Error::over_limit("the key", MAX_KEY_LEN, "bytes"));
        }
        if self.definition.rooted { check_stays_under_root(key) } else { Ok(()) }
    }

    pub fn checked(&self, path: Path) -> Result<Path> {
        self.check(&path).map(|()| path)
    }
}

fn is_safe_in_host_name(value: &str) -> bool {
    let safe = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    value.bytes().all(safe) && value.bytes().next().is_some_and(|first| first != b'.')
}

pub fn check_stays_under_root(key: &str) -> Result<()> {
    let problem = key::parts(key).enumerate().find_map(|(index, part)| match part {
        "" if index == 0 => Some("is absolute, and would leave its root"),
        ".." => Some("has a \"..\" part, which could leave its root"),
        "." => Some("has a \".\" part, which a file system would drop"),
        "" => Some("has an empty part, which a file system would drop"),
        _ if part.contains('\0') => Some("has a NUL character"),
        _ => None,
    });
    problem.map_or(Ok(()), |problem| Err(Error::invalid_path(format!("the key {problem}"))))
}

fn field(name: &str, variable: &str) -> Field {
    let variable = Some(format!("IMPLICIT_BLOB_PATH_{variable}"));
    Field { name: name.to_owned(), identifies: true, variable, default: None }
}

pub fn all() -> Vec<Rc<Kind>> {
    KINDS.with_borrow(Vec::clone)
}

pub fn find(wanted: impl Fn(&Kind) -> bool) -> Option<Rc<Kind>> {
    KINDS.with_borrow(|kinds| kinds.iter().find(|kind| wanted(kind)).cloned())
}

pub fn named(name: &str) -> Result<Rc<Kind>> {
    find(|kind| kind.definition.name == name).ok_or_else(|| {
        let known: Vec<_> = all().iter().map(|kind| kind.definition.name.clone()).collect();
        Error::invalid_path(format!("unknown kind \"{}\"", truncate(name)))
            .hint(format!("the known kinds are {}", known.join(", ")))
    })
}

/// Validates a path, which may have been built by hand, and returns its kind.
pub fn of(path: &Path) -> Result<Rc<Kind>> {
    let kind = named(&path.kind)?;
    kind.check(path).map(|()| kind)
}

pub fn register(definition: Definition) -> Result<()> {
    check_definition(&definition).map_err(|error| error.with_path(&definition.name))?;
    let Definition { name, scheme, .. } = &definition;
    match find(|kind| kind.definition.name == *name || kind.has_scheme(scheme)) {
        Some(known) if same_definition(&known.definition, &definition) => Ok(()),
        Some(known) => {
            let owner = &known.definition.name;
            let message = if owner == name {
                "a different kind is registered under this name".to_owned()
            } else {
                format!("the scheme {scheme}:// belongs to {owner}")
            };
            Err(Error::new(ErrorKind::AlreadyExists, message).with_path(name))
        }
        None => {
            KINDS.with_borrow_mut(|kinds| kinds.push(Rc::new(Kind::new(definition))));
            Ok(())
        }
    }
}

fn same_definition(left: &Definition, right: &Definition) -> bool {
    fn comparable(kind: &Definition) -> impl PartialEq {
        let fields = kind.fields.iter().map(|f| (&f.name, f.identifies, &f.variable, &f.default));
        let texts = [&kind.name, &kind.scheme, &kind.key_field, &kind.authority];
        (texts, kind.globally_unique, kind.rooted, fields.collect::<Vec<_>>())
    }
    comparable(left) == comparable(right)
}

fn check_definition(definition: &Definition) -> Result<()> {
    let Definition { name, scheme, fields, key_field, .. } = definition;
    if !is_safe_in_host_name(name) || name == "file" {
        return Err(Error::invalid_input("that is not a valid name for a kind"));
    }
    if !uri::is_scheme(scheme)
        || scheme.bytes().any(|byte| byte.is_ascii_uppercase())
        || RESERVED_SCHEMES.contains(&scheme.as_str())
    {
        return Err(Error::invalid_input(format!("\"{scheme}\" cannot be a kind's scheme")));
    }
    let names: Vec<&String> = fields.iter().map(|field| &field.name).chain([key_field]).collect();
    for (index, name) in names.iter().enumerate() {
        let hides_attribute = index < fields.len() && crate::attribute::is_reserved(name);
        if !is_safe_in_host_name(name) || names[..index].contains(name) || hides_attribute {
            return Err(Error::invalid_input(format!("\"{name}\" cannot be a field's name here")));
        }
    }
    uri::check_authority(definition)
}
