//! Reading and printing URIs.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::kinds::{self, Definition, Kind};
use crate::{Error, Pair, Path, Result, record};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Usual names of rclone remotes, and the scheme that each stands for. Read as a file's name,
/// `gcs:bucket/backup` would put a backup on the local disk.
const REMOTES: [(&str, &str); 8] = [
    ("aws", "s3"),
    ("b2", "s3"),
    ("minio", "s3"),
    ("r2", "s3"),
    ("remote", "s3"),
    ("azure", "az"),
    ("azureblob", "az"),
    ("gcs", "gs"),
];

/// Text split at its scheme's colon.
pub struct Url<'a> {
    pub scheme: &'a str,
    pub rest: &'a str,
}

/// A parsed URI before defaults are applied: the key, and those fields that the text names.
pub struct ParsedUri {
    fields: Vec<Option<String>>,
    key: String,
}

impl ParsedUri {
    pub fn new(fields: &[Option<&str>], key: impl Into<String>) -> Self {
        Self {
            fields: fields.iter().map(|value| value.map(String::from)).collect(),
            key: key.into(),
        }
    }

    /// Whether its first field has a colon, and rightly so.
    fn has_colon_in(&self, kind: &Kind) -> bool {
        let first =
            kind.definition.fields.first().zip(self.fields.first().and_then(Option::as_ref));
        first.is_some_and(|(field, value)| {
            has_password(value) && (kind.is_valid_field)(&field.name, value)
        })
    }

    fn into_path(self, kind: &Kind, defaults: &[Pair]) -> Result<Path> {
        let mut fields = Vec::with_capacity(self.fields.len());
        for (field, value) in kind.definition.fields.iter().zip(self.fields) {
            let given = || defaults.iter().find(|(name, _)| *name == field.name);
            let value =
                value.or_else(|| Some(given()?.1.clone())).or_else(|| field.default.clone());
            fields.push(value.ok_or_else(|| {
                match &field.variable {
                    Some(variable) => Error::missing_variable(variable)
                        .hint(format!("set it, or give the {} in the path", field.name)),
                    None => Error::invalid_path(format!("the path lacks its {}", field.name)),
                }
            })?);
        }
        kind.checked(Path { kind: kind.definition.name.clone(), fields, key: self.key })
    }
}

impl<'a> Url<'a> {
    fn split(text: &'a str) -> Option<Self> {
        let (scheme, rest) = split_at_byte(text, b':')?;
        is_scheme(scheme).then_some(Self { scheme, rest })
    }

    pub fn after_slashes(&self) -> Option<&'a str> {
        self.rest.strip_prefix("//")
    }

    fn is_web(&self) -> bool {
        self.scheme.eq_ignore_ascii_case("https") || self.scheme.eq_ignore_ascii_case("http")
    }

    fn intended_scheme(&self) -> Option<&'static str> {
        let remote = REMOTES.iter().find(|(name, _)| name.eq_ignore_ascii_case(self.scheme));
        remote.map(|(_, scheme)| *scheme)
    }

    /// The hint for text that lacks the slashes after its scheme.
    fn missing_slashes_hint(&self, scheme: &str) -> String {
        let uri = format!("{scheme}://{}", self.rest.trim_start_matches(['/', '\\']));
        format!("write {}, or begin a local name with ./", without_secrets(&uri))
    }

    fn host_and_path(&self) -> (&'a str, &'a str) {
        split_first(before_query(self.after_slashes().unwrap_or_default()))
    }

    /// The host of a web URL, in lower case.
    pub fn web_host(&self) -> Option<String> {
        self.is_web().then(|| self.host_and_path().0.to_ascii_lowercase())
    }

    /// The path of a web URL, still percent-encoded and without its first slash.
    pub fn web_path(&self) -> &'a str {
        self.host_and_path().1
    }

    pub fn parameter(&self, name: &str) -> Option<&'a str> {
        let query = self.rest.split('#').next()?.split_once('?')?.1;
        let mut pairs = query.split('&').filter_map(|pair| pair.split_once('='));
        pairs.find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Decodes a web URL's key. The query is dropped, which must not turn one version into another.
    pub fn object_key(&self, encoded: &str, version_parameter: &str) -> Result<String> {
        if self.parameter(version_parameter).is_some() {
            return Err(Error::invalid_path("the URL names one version, which a path cannot hold")
                .hint("remove the query, and give the version id beside the path"));
        }
        decode(encoded)
    }
}

pub fn is_scheme(text: &str) -> bool {
    // One letter is a Windows drive.
    text.len() > 1
        && text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+.-".contains(&byte))
}

/// As `split_once` for an ASCII character, whose set-up costs more than these short searches.
fn split_at_byte(text: &str, wanted: u8) -> Option<(&str, &str)> {
    let index = text.bytes().position(|byte| byte == wanted)?;
    Some((&text[..index], &text[index + 1..]))
}

/// Splits at the first slash. Without one, the second half is empty.
pub fn split_first(text: &str) -> (&str, &str) {
    split_at_byte(text, b'/').unwrap_or((text, ""))
}

fn before_query(text: &str) -> &str {
    text.split(['?', '#']).next().unwrap_or(text)
}

pub fn encode(key: &str) -> String {
    utf8_percent_encode(key, ESCAPED).collect()
}

fn decode(text: &str) -> Result<String> {
    String::from_utf8(percent_decode_str(text).collect())
        .map_err(|_| Error::invalid_path("its percent-escapes are not UTF-8"))
}

pub fn is_blob_path(text: &str) -> bool {
    if record::looks_like_record(text) {
        return true;
    }
    Url::split(text.trim_start()).is_some_and(|url| {
        let mistyped = || {
            (url.is_web() && url.rest.starts_with(['/', '\\']))
                || kinds::find(|kind| kind.has_scheme(url.scheme)).is_some()
                || url.intended_scheme().is_some()
        };
        let is_arn = url.scheme.eq_ignore_ascii_case("arn") && url.rest.starts_with("aws");
        !url.scheme.eq_ignore_ascii_case("file")
            && (url.after_slashes().is_some() || is_arn || mistyped())
    })
}

pub fn os_path(text: &str) -> Result<String> {
    let is_file_url =
        |url: &Url| url.scheme.eq_ignore_ascii_case("file") && url.rest.starts_with('/');
    let Some(url) = Url::split(text).filter(is_file_url) else { return Ok(text.to_owned()) };
    let (host, path) = url.after_slashes().map_or(("", &url.rest[1..]), split_first);
    if !host.is_empty() && !host.eq_ignore_ascii_case("localhost") {
        return Err(Error::invalid_path("a file URL cannot name a host")
            .with_path(&without_secrets(text))
            .hint("write file:///absolute/path"));
    }
    decode(&["/", path].concat()).map_err(|error| error.with_path(text))
}

pub fn parse(text: &str, defaults: &[Pair]) -> Result<Path> {
    if record::looks_like_record(text) {
        return record::deserialise(text);
    }
    parse_uri(text, defaults).map_err(|error| error.with_path(&without_secrets(text)))
}

fn parse_uri(text: &str, defaults: &[Pair]) -> Result<Path> {
    let Some(url) = Url::split(text).filter(|url| !url.scheme.eq_ignore_ascii_case("file")) else {
        return Err(if is_blob_path(text) {
            Error::invalid_path("the path begins with white space")
        } else {
            Error::invalid_path("not a blob path: an OS path has no record")
                .hint("write a URI such as s3://bucket/key, or local://key for a file under a root")
        });
    };
    let owner = kinds::find(|kind| kind.has_scheme(url.scheme));
    let Some(kind) = owner else {
        for kind in kinds::all() {
            if let Some(parsed) = (kind.parse_url)(&url) {
                return parsed?.into_path(&kind, defaults);
            }
        }
        return Err(unknown_scheme(&url));
    };
    let Some(rest) = url.after_slashes() else {
        return Err(Error::invalid_path("the scheme needs two slashes after it")
            .hint(url.missing_slashes_hint(url.scheme)));
    };
    let parsed = (kind.parse_url)(&url);
    let is_special =
        parsed.as_ref().is_some_and(|it| it.as_ref().is_ok_and(|it| it.has_colon_in(&kind)));
    if !is_special && !kind.definition.authority.is_empty() && has_password(split_first(rest).0) {
        return Err(Error::invalid_path("a path cannot hold credentials or a port")
            .hint("configure them in the environment"));
    }
    parsed.unwrap_or_else(|| parse_standard(&kind, rest))?.into_path(&kind, defaults)
}

fn has_password(authority: &str) -> bool {
    authority.bytes().any(|byte| byte == b':')
}

fn unknown_scheme(url: &Url) -> Error {
    let known: Vec<_> =
        kinds::all().iter().map(|it| it.definition.scheme.clone() + "://").collect();
    let message = if url.is_web() {
        "not the URL of a blob in a known store".to_owned()
    } else {
        format!("unknown scheme \"{}\"", url.scheme)
    };
    Error::invalid_path(message).hint(match url.intended_scheme() {
        Some(scheme) if url.after_slashes().is_none() => url.missing_slashes_hint(scheme),
        _ => format!("the known schemes are {}", known.join(", ")),
    })
}

/// Removes any query or `user:password@`, so that the text can be quoted in an error.
fn without_secrets(text: &str) -> String {
    let text = text.split('?').next().unwrap_or(text);
    match text.split_once("://") {
        // A secret key may hold slashes, so everything up to the last `@` goes.
        Some((scheme, rest)) if has_password(split_first(rest).0) && rest.contains('@') => {
            format!("{scheme}://...@{}", rest.rsplit('@').next().unwrap_or_default())
        }
        _ => text.to_owned(),
    }
}

/// An authority template as its opening text, then each field's name with the text after it.
fn template(authority: &str) -> (&str, impl Iterator<Item = (&str, &str)>) {
    fn next_piece(text: &str) -> (&str, Option<&str>) {
        split_at_byte(text, b'{').map_or((text, None), |(piece, rest)| (piece, Some(rest)))
    }
    let (opening, mut unread) = next_piece(authority);
    let slots = std::iter::from_fn(move || {
        let piece;
        (piece, unread) = next_piece(unread?);
        Some(split_at_byte(piece, b'}').unwrap_or(("", piece)))
    });
    (opening, slots)
}

/// Checks a kind's authority template. It must hold every field that identifies a blob, in a form
/// that can be parsed back.
pub fn check_authority(definition: &Definition) -> Result<()> {
    let Definition { authority, fields, .. } = definition;
    let slots: Vec<_> = template(authority).1.collect();
    let separates = |text: &str| text.contains(['@', '+', '~', '=', ',', '!']);
    let count = |name: &str| slots.iter().filter(|(slot, _)| *slot == name).count();
    let problem = if authority.contains(['/', ':']) {
        "cannot hold \"/\" or \":\""
    } else if slots.iter().any(|(slot, _)| !fields.iter().any(|field| field.name == *slot)) {
        "names something that is not a field"
    } else if fields.iter().any(|field| field.identifies && count(&field.name) != 1) {
        "must name each identifying field once"
    } else if slots.iter().rev().skip(1).any(|(_, after)| !separates(after)) {
        "must part its fields with one of @ + ~ = , !"
    } else {
        return Ok(());
    };
    Err(Error::invalid_input(format!("the authority \"{authority}\" {problem}")))
}

fn parse_standard(kind: &Kind, rest: &str) -> Result<ParsedUri> {
    let Definition { scheme, authority: pattern, fields, .. } = &kind.definition;
    let mut values = vec![None; fields.len()];
    if pattern.is_empty() {
        return Ok(ParsedUri::new(&values, rest));
    }
    let wrong = || Error::invalid_path(format!("expected {scheme}://{pattern}/key"));
    let (authority, key) = split_first(rest);
    let (opening, slots) = template(pattern);
    let mut slots = slots.peekable();
    let mut unread = authority.strip_prefix(opening).ok_or_else(wrong)?;
    while let Some((name, after)) = slots.next() {
        let split = match slots.peek() {
            Some(_) => unread.split_once(after),
            None => unread.strip_suffix(after).map(|value| (value, "")),
        };
        let (value, rest) = split.ok_or_else(wrong)?;
        values[kind.field_index(name).ok_or_else(wrong)?] = Some(value);
        unread = rest;
    }
    if unread.is_empty() { Ok(ParsedUri::new(&values, key)) } else { Err(wrong()) }
}

/// Prints the part of a URI before the key.
pub fn root(kind: &Kind, fields: &[String]) -> String {
    // Room for a usual key, too.
    let mut text = String::with_capacity(128);
    push_root(&mut text, kind, fields);
    text
}

pub fn push_root(text: &mut String, kind: &Kind, fields: &[String]) {
    let Definition { scheme, authority, .. } = &kind.definition;
    text.push_str(scheme);
    text.push_str("://");
    if let Some(authority) = (kind.authority)(fields) {
        text.push_str(&authority);
        return text.push('/');
    }
    let (opening, slots) = template(authority);
    text.push_str(opening);
    for (name, after) in slots {
        text.extend(kind.field_index(name).and_then(|index| fields.get(index)).map(String::as_str));
        text.push_str(after);
    }
    if !authority.is_empty() {
        text.push('/');
    }
}

pub fn print(kind: &Kind, path: &Path) -> String {
    root(kind, &path.fields) + &path.key
}
