//! Glob patterns. Matching costs at most the expanded pattern's length times the key's.

#[cfg(feature = "blobs")]
mod analysis;

#[cfg(feature = "blobs")]
pub use self::analysis::Flaw;
use crate::{Error, Result, key};

const MAX_PATTERN_LEN: usize = 4096;
const MAX_ALTERNATIVES: usize = 1024;
const MAX_EXPANSION_LEN: usize = 64 * 1024;
const MAX_BRACE_DEPTH: usize = 32;

#[derive(Clone, PartialEq)]
enum Token {
    Char(char),
    Star,
    AnyChar,
    Class { negated: bool, ranges: std::rc::Rc<[(char, char)]> },
}

impl Token {
    fn accepts(&self, found: char) -> bool {
        match self {
            Self::Char(wanted) => *wanted == found,
            Self::Star | Self::AnyChar => true,
            Self::Class { negated, ranges } => {
                ranges.iter().any(|(low, high)| (*low..=*high).contains(&found)) != *negated
            }
        }
    }
}

/// The part of a pattern between two slashes.
pub struct Segment(Vec<Token>);

impl Segment {
    /// Whether this is `**`, which matches any number of folders.
    pub fn spans_folders(&self) -> bool {
        self.0 == [Token::Star, Token::Star]
    }

    /// What every matching name begins with, and whether that is the whole name.
    pub fn literal_start(&self) -> (String, bool) {
        let literal = |token: &Token| if let Token::Char(c) = token { Some(*c) } else { None };
        let start: String = self.0.iter().map_while(literal).collect();
        let whole = start.chars().count() == self.0.len();
        (start, whole)
    }

    fn matches(&self, name: &str) -> bool {
        let (mut tokens, mut unread) = (self.0.as_slice(), name.chars());
        // Only the latest star is ever tried again, which keeps matching polynomial.
        let mut latest_star = None;
        loop {
            if let [Token::Star, rest @ ..] = tokens {
                tokens = rest;
                latest_star = Some((rest, unread.clone()));
                continue;
            }
            match (tokens, unread.next(), &mut latest_star) {
                ([], None, _) => return true,
                ([token, rest @ ..], Some(found), _) if token.accepts(found) => tokens = rest,
                (_, Some(_), Some((after_star, start))) => {
                    start.next();
                    (tokens, unread) = (*after_star, start.clone());
                }
                _ => return false,
            }
        }
    }
}

/// One of the patterns that a glob's braces expand to.
struct Alternative {
    segments: Vec<Segment>,
    folders_only: bool,
}

impl Alternative {
    fn new(tokens: &[Token]) -> Self {
        let slash = Token::Char('/');
        let bare = tokens.strip_suffix(std::slice::from_ref(&slash));
        let segments = bare.unwrap_or(tokens).split(|token| *token == slash);
        let mut segments: Vec<_> = segments.map(|tokens| Segment(tokens.to_vec())).collect();
        // `d/**` is everything in `d`, and not `d` itself.
        if segments.last().is_some_and(Segment::spans_folders) {
            segments.push(Segment(vec![Token::Star]));
        }
        Self { segments, folders_only: bare.is_some() }
    }

    /// For each segment, and for the end, whether matching can stand there after this key.
    fn positions(&self, key: &str) -> Vec<bool> {
        let mut live = vec![false; self.segments.len() + 1];
        live[0] = true;
        self.skip_empty_spans(&mut live);
        for name in key::parts(key) {
            live[self.segments.len()] = false;
            for (index, segment) in self.segments.iter().enumerate().rev() {
                if !segment.spans_folders() && std::mem::take(&mut live[index]) {
                    live[index + 1] |= segment.matches(name);
                }
            }
            self.skip_empty_spans(&mut live);
        }
        live
    }

    fn skip_empty_spans(&self, live: &mut [bool]) {
        for (index, segment) in self.segments.iter().enumerate() {
            live[index + 1] |= live[index] && segment.spans_folders();
        }
    }
}

pub struct Glob(Vec<Alternative>);

impl Glob {
    pub fn new(pattern: &str) -> Result<Self> {
        if pattern.len() > MAX_PATTERN_LEN {
            return Err(Error::over_limit("the glob", MAX_PATTERN_LEN, "bytes"));
        }
        if pattern.is_empty() {
            return Err(Error::invalid_input("the glob is empty"));
        }
        let expanded = expand(&mut pattern.chars(), 0).map_err(|error| error.with_path(pattern))?;
        Ok(Self(expanded.iter().map(|tokens| Alternative::new(tokens)).collect()))
    }

    pub fn matches(&self, key: &str) -> bool {
        self.0.iter().any(|alternative| {
            (key::is_dir(key) || !alternative.folders_only)
                && alternative.positions(key)[alternative.segments.len()]
        })
    }

    pub fn asks_for_folders(&self) -> bool {
        self.0.iter().any(|alternative| alternative.folders_only)
    }

    /// The segments that a name in this folder could match, each with whether it ends its pattern.
    pub fn next_segments(&self, folder: &str) -> Vec<(&Segment, bool)> {
        let mut next = Vec::new();
        for alternative in &self.0 {
            let (segments, live) = (&alternative.segments, alternative.positions(folder));
            let positions = (0..segments.len()).filter(|index| live[*index]);
            next.extend(positions.map(|index| (&segments[index], index + 1 == segments.len())));
        }
        next
    }
}

/// Parses a pattern into its alternatives. It reads to the end or, inside braces, past the closing
/// one.
fn expand(unread: &mut std::str::Chars, depth: usize) -> Result<Vec<Vec<Token>>> {
    if depth > MAX_BRACE_DEPTH {
        return Err(Error::over_limit("the nesting of braces", MAX_BRACE_DEPTH, "levels"));
    }
    let (mut finished, mut open) = (Vec::new(), vec![Vec::new()]);
    loop {
        let endings = match unread.next() {
            None if depth > 0 => {
                return Err(Error::invalid_input("a \"{\" is never closed")
                    .hint("write [{] for the character itself"));
            }
            None => return Ok(open),
            Some('}') if depth > 0 => return Ok([finished, open].concat()),
            Some(',') if depth > 0 => {
                finished.append(&mut open);
                check_size(finished.len(), total_length(&finished))?;
                open.push(Vec::new());
                continue;
            }
            Some('{') => expand(unread, depth + 1)?,
            Some('[') => vec![vec![class(unread)?]],
            Some('*') => vec![vec![Token::Star]],
            Some('?') => vec![vec![Token::AnyChar]],
            Some(other) => vec![vec![Token::Char(other)]],
        };
        let length = total_length(&open) * endings.len() + total_length(&endings) * open.len();
        check_size(open.len() * endings.len(), length)?;
        if let [ending] = endings.as_slice() {
            open.iter_mut().for_each(|start| start.extend_from_slice(ending));
        } else {
            let pairs = open.iter().flat_map(|start| endings.iter().map(move |end| [start, end]));
            open = pairs.map(|[start, end]| [start.as_slice(), end].concat()).collect();
        }
    }
}

fn total_length(alternatives: &[Vec<Token>]) -> usize {
    alternatives.iter().map(Vec::len).sum()
}

fn check_size(alternatives: usize, length: usize) -> Result<()> {
    if alternatives > MAX_ALTERNATIVES {
        Err(Error::over_limit("the glob", MAX_ALTERNATIVES, "alternatives"))
    } else if length > MAX_EXPANSION_LEN {
        Err(Error::over_limit("the expanded glob", MAX_EXPANSION_LEN, "characters"))
    } else {
        Ok(())
    }
}

fn class(unread: &mut std::str::Chars) -> Result<Token> {
    let negated = unread.as_str().starts_with(['!', '^']);
    if negated {
        unread.next();
    }
    let mut ranges = Vec::new();
    while let Some(low) = unread.next() {
        if low == ']' && !ranges.is_empty() {
            return Ok(Token::Class { negated, ranges: ranges.into() });
        }
        let mut ahead = unread.clone();
        match (ahead.next(), ahead.next()) {
            (Some('-'), Some(high)) if high != ']' => {
                *unread = ahead;
                ranges.push((low, high));
            }
            _ => ranges.push((low, low)),
        }
    }
    Err(Error::invalid_input("a \"[\" is never closed").hint("write [[] for the character itself"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;

    fn matches(pattern: &str, key: &str) -> bool {
        Glob::new(pattern).unwrap().matches(key)
    }

    #[test]
    fn wildcards_stay_within_one_name() {
        assert!(matches("*.csv", "a.csv") && !matches("*.csv", "d/a.csv"));
        assert!(matches("?[a-c][!x]", "übz") && !matches("a?b", "a/b"));
        assert!(!matches("x.*.csv", "xy.csv") && !matches("*xy", "xy.csv"));
        assert!(matches("a[[]1]", "a[1]") && matches("[]]", "]"));
    }

    #[test]
    fn two_stars_span_any_number_of_folders() {
        assert!(
            matches("**/f", "f") && matches("a/**/f", "a/b/c/f") && !matches("a/**/f", "a/f/g")
        );
        assert!(matches("d/**", "d/e/f") && !matches("d/**", "d"));
    }

    #[test]
    fn braces_nest_and_may_hold_slashes() {
        for key in ["a/b.x", "c.x", "cd.x"] {
            assert!(matches("{a/b,c{,d}}.x", key));
        }
        assert!(!matches("{a,b}", "ab"));
    }

    #[test]
    fn a_trailing_slash_asks_for_folders() {
        assert!(matches("*/", "d/") && !matches("*/", "d"));
    }

    #[test]
    fn patterns_that_explode_elsewhere_end_or_are_refused() {
        assert!(!matches(&("a*".repeat(200) + "b"), &"a".repeat(1000)));
        assert!(!matches(&("**/a/".repeat(100) + "b"), &"a/".repeat(500)));
        for pattern in ["{a,b}".repeat(40), "{".repeat(1000), "a".repeat(5000)] {
            assert_eq!(Glob::new(&pattern).err().unwrap().kind, ErrorKind::LimitExceeded);
        }
    }
}
