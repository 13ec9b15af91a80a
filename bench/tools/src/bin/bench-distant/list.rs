//! Both versions of ListObjects.

use std::borrow::Cow;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use quick_xml::escape::escape;

use crate::content::Content;
use crate::layout::Objects;
use crate::reply::{INVALID, MODIFIED_XML, Refusal, Reply, etag_xml};
use crate::request::Request;

const PAGE: usize = 1000;
const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// A key and its size, or a common prefix and none.
type Entry<'a> = (&'a str, Option<u64>);

/// The entries that sort after `after`, in order.
fn entries<'a>(
    objects: &'a Objects,
    prefix: &'a str,
    delimiter: &'a str,
    after: &str,
) -> impl Iterator<Item = Entry<'a>> {
    let from = |start: Bound<&str>| objects.range::<str, _>((start, Unbounded));
    let mut keys = from(if after < prefix { Included(prefix) } else { Excluded(after) });
    std::iter::from_fn(move || {
        let (key, size) = keys.next()?;
        let rest = key.strip_prefix(prefix)?;
        let Some(at) = rest.find(delimiter).filter(|_| !delimiter.is_empty()) else {
            return Some((key.as_str(), Some(*size)));
        };
        let common = &key[..prefix.len() + at + delimiter.len()];
        keys = objects.range(format!("{common}{}", char::MAX)..);
        Some((common, None))
    })
    .skip_while({
        let after = after.to_owned();
        move |(name, _)| *name == after
    })
}

pub fn page(objects: &Objects, request: &Request) -> Result<Reply, Refusal> {
    let (prefix, delimiter) = (request.parameter("prefix"), request.parameter("delimiter"));
    let limit = match request.parameter("max-keys") {
        "" => PAGE,
        text => PAGE.min(text.parse().map_err(|_| INVALID)?),
    };
    let is_v2 = request.parameter("list-type") == "2";
    let token = hex::decode(request.parameter("continuation-token")).map_err(|_| INVALID)?;
    let after = match str::from_utf8(&token).map_err(|_| INVALID)? {
        "" => request.parameter(if is_v2 { "start-after" } else { "marker" }),
        resumed => resumed,
    };
    let is_encoded = request.parameter("encoding-type") == "url";
    let element = |name: &str, value: &str| {
        let text: Cow<str> =
            if is_encoded { utf8_percent_encode(value, ENCODED).into() } else { escape(value) };
        ["<", name, ">", &text, "</", name, ">"].concat()
    };

    let mut entries = entries(objects, prefix, delimiter, after);
    let (mut contents, mut folders, mut count, mut last) = (String::new(), String::new(), 0, "");
    for (name, size) in entries.by_ref().take(limit) {
        match size {
            Some(size) => contents.extend([
                "<Contents>",
                &element("Key", name),
                MODIFIED_XML,
                &etag_xml(&Content::of(name, size).etag()),
                "<Size>",
                &size.to_string(),
                "</Size><StorageClass>STANDARD</StorageClass></Contents>",
            ]),
            None => {
                folders.extend(["<CommonPrefixes>", &element("Prefix", name), "</CommonPrefixes>"]);
            }
        }
        (count, last) = (count + 1, name);
    }
    let is_truncated = count > 0 && entries.next().is_some();

    let mut head = element("Name", &request.bucket) + &element("Prefix", prefix);
    head += &format!(
        "<KeyCount>{count}</KeyCount><MaxKeys>{limit}</MaxKeys>\
         <IsTruncated>{is_truncated}</IsTruncated>"
    );
    let echoed = [
        ("Delimiter", "delimiter"),
        ("StartAfter", "start-after"),
        ("EncodingType", "encoding-type"),
    ];
    for (name, parameter) in echoed.into_iter().filter(|(_, parameter)| request.has(parameter)) {
        head += &element(name, request.parameter(parameter));
    }
    if is_truncated && is_v2 {
        head += &element("NextContinuationToken", &hex::encode(last));
    } else if is_truncated {
        head += &element("NextMarker", last);
    }
    Ok(Reply::xml("ListBucketResult", &[head, contents, folders].concat()))
}
