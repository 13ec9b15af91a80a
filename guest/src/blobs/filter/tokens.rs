//! Splits a filter into words, quoted text and symbols.

use crate::{Error, Result};

const SYMBOLS: [&str; 13] = ["==", "!=", "<=", ">=", "&&", "||", "=", "<", ">", "!", "(", ")", ","];

/// How much of a long filter an error shows on each side of the place.
const CONTEXT: usize = 60;

#[derive(PartialEq)]
pub enum Token<'a> {
    /// A name, a keyword, a number, a date or a symbol.
    Bare(&'a str),
    Quoted(String),
    End,
}

/// Shows the filter with a mark under the byte at `offset`.
pub fn error_at(filter: &str, offset: usize, message: &str) -> Error {
    let (before, after) = filter.split_at(offset);
    let column = before.chars().count();
    let indent = column.min(CONTEXT);
    let shown = before.chars().skip(column - indent).chain(after.chars().take(CONTEXT));
    let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
    let mark = " ".repeat(indent) + "^";
    Error::invalid_input(format!(
        "{message} at column {} of the filter\n  {shown}\n  {mark}",
        column + 1
    ))
}

/// Splits a filter into tokens, each with its byte offset. The last is always `End`.
pub fn split(filter: &str) -> Result<Vec<(usize, Token<'_>)>> {
    let is_bare = |c: char| c.is_alphanumeric() || "_.:+-".contains(c);
    let mut tokens = Vec::new();
    let mut unread = filter.trim_start();
    while let Some(first) = unread.chars().next() {
        let offset = filter.len() - unread.len();
        let (token, length) = if first == '"' || first == '\'' {
            quoted(unread, first)
                .ok_or_else(|| error_at(filter, offset, "a quote is never closed"))?
        } else if is_bare(first) {
            let length = unread.find(|c| !is_bare(c)).unwrap_or(unread.len());
            (Token::Bare(&unread[..length]), length)
        } else {
            let symbol = SYMBOLS.iter().find(|symbol| unread.starts_with(**symbol));
            let symbol =
                symbol.ok_or_else(|| error_at(filter, offset, "an unexpected character"))?;
            (Token::Bare(symbol), symbol.len())
        };
        tokens.push((offset, token));
        unread = unread[length..].trim_start();
    }
    tokens.push((filter.len(), Token::End));
    Ok(tokens)
}

/// Reads quoted text, and gives its token and its length in the source. A backslash escapes the
/// quote and itself, and is otherwise an ordinary character.
fn quoted(text: &str, quote: char) -> Option<(Token<'static>, usize)> {
    let mut content = String::new();
    let mut characters = text.char_indices().skip(1).peekable();
    loop {
        match characters.next()? {
            (end, found) if found == quote => return Some((Token::Quoted(content), end + 1)),
            (_, '\\') => {
                let escaped = characters.next_if(|(_, next)| *next == quote || *next == '\\');
                content.push(escaped.map_or('\\', |(_, next)| next));
            }
            (_, found) => content.push(found),
        }
    }
}
