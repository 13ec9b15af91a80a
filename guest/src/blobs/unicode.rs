//! Unicode's two ways to write an accented letter: composed, as keyboards type it, and decomposed,
//! as a Mac may store it.

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The composed form (NFC). None if the text is in it already.
pub fn composed(text: &str) -> Option<String> {
    (!text.is_ascii() && !is_nfc(text)).then(|| text.nfc().collect())
}

/// The decomposed form (NFD). None if the text is in it already.
pub fn decomposed(text: &str) -> Option<String> {
    (!text.is_ascii()).then(|| text.nfd().collect()).filter(|form| form != text)
}

/// Whether `holds` is true of the text as it is, or composed.
pub fn in_either_form(text: &str, holds: impl Fn(&str) -> bool) -> bool {
    holds(text) || composed(text).is_some_and(|form| holds(&form))
}
