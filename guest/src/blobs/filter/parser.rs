//! The filter's grammar: `or` of `and` of `not`, over tests of one attribute each.

use std::cmp::Ordering;

use super::tokens::{self, Token};
use super::{ENTRY_ATTRIBUTES, Expression, Predicate, Value, ValueType, type_of};
use crate::glob::Glob;
use crate::{Error, Result, attribute};

const MAX_FILTER_LEN: usize = 64 * 1024;
const MAX_DEPTH: usize = 64;
const MAX_GLOBS: usize = 64;

type Comparison = (&'static [&'static str], fn(Ordering) -> bool);

const COMPARISONS: [Comparison; 5] = [
    (&["==", "="], Ordering::is_eq),
    (&["<"], Ordering::is_lt),
    (&["<="], Ordering::is_le),
    (&[">"], Ordering::is_gt),
    (&[">="], Ordering::is_ge),
];

pub fn parse(filter: &str) -> Result<Expression> {
    if filter.len() > MAX_FILTER_LEN {
        return Err(Error::over_limit("the filter", MAX_FILTER_LEN, "bytes"));
    }
    let mut parser = Parser { filter, tokens: tokens::split(filter)?, next: 0, globs: 0 };
    let expression = parser.or_expression(0)?;
    match parser.peek() {
        Token::End => Ok(expression),
        _ => Err(parser.expected("\"and\", \"or\" or the end")),
    }
}

struct Parser<'a> {
    filter: &'a str,
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    globs: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].1
    }

    fn expected(&self, what: &str) -> Error {
        tokens::error_at(self.filter, self.tokens[self.next].0, &format!("expected {what}"))
    }

    fn eat(&mut self, spellings: &[&str]) -> bool {
        let Token::Bare(word) = self.peek() else { return false };
        let found = spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word));
        self.next += usize::from(found);
        found
    }

    fn require(&mut self, spelling: &str) -> Result<()> {
        if self.eat(&[spelling]) { Ok(()) } else { Err(self.expected(&format!("\"{spelling}\""))) }
    }

    fn or_expression(&mut self, depth: usize) -> Result<Expression> {
        let mut terms = vec![self.and_expression(depth)?];
        while self.eat(&["or", "||"]) {
            terms.push(self.and_expression(depth)?);
        }
        Ok(Expression::Any(terms))
    }

    fn and_expression(&mut self, depth: usize) -> Result<Expression> {
        let mut terms = vec![self.term(depth)?];
        while self.eat(&["and", "&&"]) {
            terms.push(self.term(depth)?);
        }
        Ok(Expression::All(terms))
    }

    fn term(&mut self, depth: usize) -> Result<Expression> {
        if depth > MAX_DEPTH {
            Err(Error::over_limit("the filter's nesting", MAX_DEPTH, "levels"))
        } else if self.eat(&["not", "!"]) {
            Ok(Expression::Not(Box::new(self.term(depth + 1)?)))
        } else if self.eat(&["("]) {
            let inner = self.or_expression(depth + 1)?;
            self.require(")").map(|()| inner)
        } else {
            self.predicate()
        }
    }

    fn predicate(&mut self) -> Result<Expression> {
        let attribute = match *self.peek() {
            Token::Bare(name) => type_of(name).map(|value_type| (name, value_type)),
            _ => None,
        };
        let Some((name, value_type)) = attribute else {
            let known = [&ENTRY_ATTRIBUTES.map(|(name, _)| name)[..], &attribute::NAMES].concat();
            let hint = format!("use a field such as bucket, or one of {}", known.join(", "));
            return Err(self.expected("an attribute").hint(hint));
        };
        self.next += 1;
        let on = |predicate| Expression::Predicate(name.to_owned(), predicate);
        let equals = |value| on(Predicate::Compare(Ordering::is_eq, value));
        let is_text = value_type == ValueType::Text;

        Ok(if (is_text || value_type == ValueType::List) && self.eat(&["contains"]) {
            on(Predicate::Contains(self.text()?))
        } else if value_type == ValueType::List {
            return Err(self.expected("\"contains\""));
        } else if let Some((_, holds)) = COMPARISONS.iter().find(|(symbols, _)| self.eat(symbols)) {
            on(Predicate::Compare(*holds, self.value(value_type)?))
        } else if self.eat(&["!="]) {
            Expression::Not(Box::new(equals(self.value(value_type)?)))
        } else if self.eat(&["between"]) {
            let low = self.value(value_type)?;
            self.require("and")?;
            on(Predicate::Between(low, self.value(value_type)?))
        } else if self.eat(&["in"]) {
            self.require("(")?;
            let mut choices = vec![equals(self.value(value_type)?)];
            while self.eat(&[","]) {
                choices.push(equals(self.value(value_type)?));
            }
            self.require(")")?;
            Expression::Any(choices)
        } else if is_text && self.eat(&["starts_with", "starts-with", "startswith"]) {
            on(Predicate::StartsWith(self.text()?))
        } else if is_text && self.eat(&["ends_with", "ends-with", "endswith"]) {
            on(Predicate::EndsWith(self.text()?))
        } else if is_text && self.eat(&["matches"]) {
            on(Predicate::Matches(self.glob()?))
        } else if value_type == ValueType::Flag {
            equals(Value::Flag(true))
        } else {
            return Err(self.expected(&format!("a comparison that fits {name}")));
        })
    }

    fn text(&mut self) -> Result<String> {
        let Token::Quoted(text) = self.peek() else { return Err(self.expected("text in quotes")) };
        let text = text.clone();
        self.next += 1;
        Ok(text)
    }

    fn glob(&mut self) -> Result<Glob> {
        self.globs += 1;
        if self.globs > MAX_GLOBS {
            return Err(Error::over_limit("the filter", MAX_GLOBS, "globs"));
        }
        Glob::new(&self.text()?)
    }

    fn value(&mut self, value_type: ValueType) -> Result<Value> {
        let word = match self.peek() {
            Token::Bare(word) => *word,
            Token::Quoted(text) => text,
            Token::End => "",
        };
        let (value, wanted) = match value_type {
            ValueType::Text | ValueType::List => return self.text().map(Value::Text),
            ValueType::Flag => (word.parse().ok().map(Value::Flag), "true or false"),
            ValueType::Time => {
                (time(word).map(Value::Number), "a time such as 2024-01-31T12:00:00Z")
            }
            ValueType::Size => {
                // The unit may stand apart from its number.
                let with_unit = match self.tokens.get(self.next + 1) {
                    Some((_, Token::Bare(unit))) if unit.starts_with(char::is_alphabetic) => {
                        size(&[word, unit].concat())
                    }
                    _ => None,
                };
                let bytes = with_unit.or_else(|| size(word));
                self.next += usize::from(with_unit.is_some());
                (bytes.map(Value::Number), "a size such as 100 or 1.5MiB")
            }
        };
        let value = value.ok_or_else(|| self.expected(wanted))?;
        self.next += 1;
        Ok(value)
    }
}

/// Parses a size into bytes. `KB` is 1,000 and `KiB` is 1,024.
fn size(word: &str) -> Option<i128> {
    let word = word.to_ascii_lowercase().replace(['_', ' '], "");
    let (number, unit) = word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
    let (base, prefix): (i128, _) = match unit.strip_suffix("ib") {
        Some("") => return None,
        Some(prefix) => (1024, prefix),
        None => (1000, unit.strip_suffix('b').unwrap_or(unit)),
    };
    let power = ["", "k", "m", "g", "t", "p"].iter().position(|known| *known == prefix)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u64 = [whole, fraction].concat().parse().ok()?;
    let scale = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
    Some(i128::from(digits) * base.pow(power as u32) / scale)
}

/// Parses a time into Unix nanoseconds. One without an offset is UTC, so that a filter means the
/// same everywhere.
fn time(word: &str) -> Option<i128> {
    let exact = word.parse::<jiff::Timestamp>().ok().or_else(|| {
        jiff::tz::Offset::UTC.to_timestamp(word.parse::<jiff::civil::DateTime>().ok()?).ok()
    });
    exact.map(|time| time.as_nanosecond())
}
