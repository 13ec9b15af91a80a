//! What a blob carries beside its bytes when it is written anew.

use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::bindings::limits::Sort;
use crate::bindings::rules::Carried;
use crate::bindings::types::Attributes;
use crate::{Pair, key};

pub const CONTENT_TYPE: &str = "content-type";
const DISPOSITION: &str = "content-disposition";

/// What RFC 8187 has escaped in the value of a parameter.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn guess_content_type(key: &str) -> Option<String> {
    let extension = key::suffix(key).strip_prefix('.')?;
    mime_guess::from_ext(extension).first_raw().map(String::from)
}

/// The content type for a copy whose source has none, by either name.
pub fn fallback_type(source_key: &str, key: &str) -> Option<String> {
    guess_content_type(key).or_else(|| guess_content_type(source_key))
}

fn is_header_text(value: &str) -> bool {
    value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

/// A disposition whose file name is beyond ASCII, as RFC 6266 spells it. None for any other text.
fn disposition_in_ascii(value: &str) -> Option<String> {
    let start = value.to_ascii_lowercase().find("filename=")?;
    let (head, rest) = (&value[..start], &value[start + "filename=".len()..]);
    let (name, tail) = match rest.strip_prefix('"') {
        Some(quoted) => quoted.split_once('"').filter(|(name, _)| !name.contains('\\'))?,
        None => rest.split_at(rest.find(';').unwrap_or(rest.len())),
    };
    // Bytes that were not UTF-8 have been replaced, and so the name is lost.
    let is_name =
        !name.is_ascii() && !name.contains(|it: char| it.is_control() || it == '\u{fffd}');
    // The parameter for old programs must be ASCII, and one that is escaped already says it all.
    let plain = name.replace(|it: char| !it.is_ascii() || it == '"', "_");
    let escaped = match value.contains("filename*=") {
        true => String::new(),
        false => format!("; filename*=UTF-8''{}", utf8_percent_encode(name, ESCAPED)),
    };
    is_name.then(|| format!("{head}filename=\"{plain}\"{escaped}{tail}"))
}

pub fn header_in_ascii(name: &str, value: &str) -> Option<String> {
    disposition_in_ascii(value).filter(|_| name.eq_ignore_ascii_case(DISPOSITION))
}

impl Attributes {
    /// With its headers in ASCII, where a standard has a spelling for them.
    pub(crate) fn in_ascii(mut self) -> Self {
        for (name, value) in &mut self.headers {
            if let Some(spelled) = header_in_ascii(name, value) {
                *value = spelled;
            }
        }
        self
    }
}

/// The given pairs, and each of the source's others that the store holds beside them. The flag tells
/// whether any was left behind.
fn overlay(
    source: Vec<Pair>,
    given: Vec<Pair>,
    holds: impl Fn(&[Pair]) -> bool,
) -> (Vec<Pair>, bool) {
    let is_replaced = |(name, _): &Pair| given.iter().any(|(own, _)| own == name);
    let inherited = Vec::from_iter(source.into_iter().filter(|pair| !is_replaced(pair)));
    let all = [&given[..], &inherited].concat();
    if inherited.is_empty() || holds(&all) {
        return (all, false);
    }
    let (mut kept, own, mut has_lost) = (given.clone(), given, false);
    for pair in inherited {
        kept.push(pair);
        if !holds(&kept)
            && let Some((name, _)) = kept.pop()
        {
            // A store that ignores case takes a given name for this one.
            has_lost |= !own.iter().any(|(given, _)| given.eq_ignore_ascii_case(&name));
        }
    }
    (kept, has_lost)
}

pub fn amend(
    own: Attributes,
    given: Attributes,
    removed: &Attributes,
    folds_case: bool,
) -> Option<Attributes> {
    let amended = |own: Vec<Pair>, given: Vec<Pair>, removed: &[Pair], folds_case: bool| {
        let stored = |name: &str| if folds_case { name.to_ascii_lowercase() } else { name.into() };
        let before = BTreeMap::from_iter(own);
        let mut after = before.clone();
        after.retain(|name, _| !removed.iter().any(|(it, _)| stored(it) == *name));
        after.extend(given.into_iter().map(|(name, value)| (stored(&name), value)));
        (after != before, Vec::from_iter(after))
    };
    let headers = amended(own.headers, given.headers, &removed.headers, false);
    let metadata = amended(own.metadata, given.metadata, &removed.metadata, folds_case);
    (headers.0 || metadata.0).then_some(Attributes {
        headers: headers.1,
        metadata: metadata.1,
        tags: own.tags,
    })
}

pub fn carry(
    source: Attributes,
    given: Attributes,
    fallback_type: Option<String>,
    holds: impl Fn(Sort, &[Pair]) -> bool,
) -> Carried {
    let source = source.in_ascii();
    // A disk takes a content type without keeping it, since there the suffix is the type.
    let holds_headers = |headers: &[Pair]| {
        headers.iter().all(|(_, value)| is_header_text(value))
            && (headers.iter().all(|(name, _)| name == CONTENT_TYPE)
                || holds(Sort::Headers, headers))
    };
    let sorts = [
        overlay(source.headers, given.headers, holds_headers),
        overlay(source.metadata, given.metadata, |pairs| holds(Sort::Metadata, pairs)),
        overlay(source.tags, given.tags, |pairs| holds(Sort::Tags, pairs)),
    ];
    let lost = ["headers", "metadata", "tags"].into_iter().zip(&sorts).filter(|(_, it)| it.1);
    let dropped = lost.map(|(sort, _)| sort.to_owned()).collect();
    let [mut headers, metadata, tags] = sorts.map(|(kept, _)| kept);
    if !headers.iter().any(|(name, _)| name == CONTENT_TYPE) {
        headers.extend(fallback_type.map(|guess| (CONTENT_TYPE.into(), guess)));
    }
    Carried { attributes: Attributes { headers, metadata, tags }, dropped }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(names: &[&str]) -> Vec<Pair> {
        names.iter().map(|name| ((*name).to_owned(), "1".to_owned())).collect()
    }

    #[test]
    fn only_what_the_store_refuses_is_left_behind() {
        let source = Attributes { tags: pairs(&["a", "b!", "c", "d"]), ..Attributes::NONE };
        let given = Attributes { tags: pairs(&["z"]), ..Attributes::NONE };
        let holds = |_, tags: &[Pair]| tags.len() <= 3 && !tags.iter().any(|it| it.0.contains('!'));
        let Carried { attributes, dropped } = carry(source, given, None, holds);
        assert_eq!((attributes.tags, dropped), (pairs(&["z", "a", "c"]), vec!["tags".to_owned()]));
    }

    #[test]
    fn a_file_name_beyond_ascii_is_escaped() {
        let spelled = r#"attachment; filename="r_sum_.pdf"; filename*=UTF-8''r%C3%A9sum%C3%A9.pdf"#;
        for given in [r#"attachment; filename="résumé.pdf""#, "attachment; filename=résumé.pdf"]
        {
            assert_eq!(disposition_in_ascii(given).as_deref(), Some(spelled));
        }
        for other in [spelled, "inline", "filename=\"é\r\nx: y\"", "filename=\"é"] {
            assert_eq!(disposition_in_ascii(other), None, "{other}");
        }
    }
}
