//! Metadata as HTTP headers carry it: RFC 2047 encoded words for what would not arrive unchanged.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::error::{Error, Result};
use crate::values::Pairs;

pub fn encode(value: &str) -> String {
    let is_plain = value.bytes().all(|byte| (b' '..=b'~').contains(&byte))
        && value.trim() == value
        && !value.contains("  ")
        && !value.starts_with("=?");
    if is_plain { value.to_owned() } else { format!("=?UTF-8?B?{}?=", STANDARD.encode(value)) }
}

/// Decodes encoded words. Text that is not wholly such words comes back as it is.
pub fn decode(value: &str) -> String {
    let words: Option<Vec<_>> = value.split(' ').map(decode_word).collect();
    words
        .and_then(|words| String::from_utf8(words.concat()).ok())
        .unwrap_or_else(|| value.to_owned())
}

fn decode_word(word: &str) -> Option<Vec<u8>> {
    let (charset, rest) = word.strip_prefix("=?")?.strip_suffix("?=")?.split_once('?')?;
    match rest.split_once('?').filter(|_| charset.eq_ignore_ascii_case("utf-8"))? {
        ("B" | "b", text) => STANDARD.decode(text).ok(),
        ("Q" | "q", text) => {
            let escaped = text.replace('%', "%25").replace('=', "%").replace('_', " ");
            Some(percent_encoding::percent_decode_str(&escaped).collect())
        }
        _ => None,
    }
}

/// Checks metadata's names and size. Headers ignore case, so two names that differ only by it would
/// become one.
pub fn check(
    metadata: &Pairs,
    is_name: fn(&str) -> bool,
    rule: &str,
    max_bytes: usize,
) -> Result<()> {
    let mut seen = std::collections::BTreeSet::new();
    if let Some(name) =
        metadata.keys().find(|name| !is_name(name) || !seen.insert(name.to_ascii_lowercase()))
    {
        return Err(Error::invalid_input(format!("{name:?} cannot be a metadata name here"))
            .with_hint(format!("names are {rule}, and differ by more than case")));
    }
    if metadata.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > max_bytes {
        return Err(Error::invalid_input(format!(
            "the metadata is over the store's {max_bytes} bytes"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_survives_a_header() {
        for text in
            ["plain", "", " padded ", "a  b", "line\r\nbreak: 1", "日本語", "=?UTF-8?B?eA==?="]
        {
            assert!(encode(text).bytes().all(|byte| (b' '..=b'~').contains(&byte)));
            assert_eq!(decode(&encode(text)), text);
        }
    }

    #[test]
    fn quoted_words_from_the_service_are_read() {
        assert_eq!(decode("=?utf-8?Q?caf=C3=A9_100%?= =?UTF-8?B?IQ==?="), "café 100%!");
    }
}
