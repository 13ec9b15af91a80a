//! The filter's grammar: `or` of `and` of `not`, over tests of one attribute each.

use std::cmp::Ordering;

use super::tokens::{self, Token};
use super::{ENTRY_ATTRIBUTES, Expression, Sort, Test, Value, sort_of};
use crate::glob::Glob;
use crate::{Error, Result, attribute};

const LONGEST_FILTER: usize = 64 * 1024;
const DEEPEST_NESTING: usize = 64;
const MOST_GLOBS: usize = 64;

type Comparison = (&'static [&'static str], fn(Ordering) -> bool);

const COMPARISONS: [Comparison; 5] = [
    (&["==", "="], Ordering::is_eq),
    (&["<"], Ordering::is_lt),
    (&["<="], Ordering::is_le),
    (&[">"], Ordering::is_gt),
    (&[">="], Ordering::is_ge),
];

pub fn parse(filter: &str) -> Result<Expression> {
    if filter.len() > LONGEST_FILTER {
        return Err(Error::over_limit("the filter", LONGEST_FILTER, "bytes"));
    }
    let mut parser = Parser { filter, tokens: tokens::split(filter)?, next: 0, globs: 0 };
    let expression = parser.any(0)?;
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

    fn take(&mut self, spellings: &[&str]) -> bool {
        let Token::Bare(word) = self.peek() else { return false };
        let found = spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(word));
        self.next += usize::from(found);
        found
    }

    fn require(&mut self, spelling: &str) -> Result<()> {
        if self.take(&[spelling]) { Ok(()) } else { Err(self.expected(&format!("\"{spelling}\""))) }
    }

    fn any(&mut self, depth: usize) -> Result<Expression> {
        let mut terms = vec![self.all(depth)?];
        while self.take(&["or", "||"]) {
            terms.push(self.all(depth)?);
        }
        Ok(Expression::Any(terms))
    }

    fn all(&mut self, depth: usize) -> Result<Expression> {
        let mut terms = vec![self.term(depth)?];
        while self.take(&["and", "&&"]) {
            terms.push(self.term(depth)?);
        }
        Ok(Expression::All(terms))
    }

    fn term(&mut self, depth: usize) -> Result<Expression> {
        if depth > DEEPEST_NESTING {
            Err(Error::over_limit("the filter's nesting", DEEPEST_NESTING, "levels"))
        } else if self.take(&["not", "!"]) {
            Ok(Expression::Not(Box::new(self.term(depth + 1)?)))
        } else if self.take(&["("]) {
            let inner = self.any(depth + 1)?;
            self.require(")").map(|()| inner)
        } else {
            self.test()
        }
    }

    fn test(&mut self) -> Result<Expression> {
        let attribute = match *self.peek() {
            Token::Bare(name) => sort_of(name).map(|sort| (name, sort)),
            _ => None,
        };
        let Some((name, sort)) = attribute else {
            let known = [&ENTRY_ATTRIBUTES.map(|(name, _)| name)[..], &attribute::NAMES].concat();
            let hint = format!("use a field such as bucket, or one of {}", known.join(", "));
            return Err(self.expected("an attribute").hint(hint));
        };
        self.next += 1;
        let on = |test| Expression::Test(name.to_owned(), test);
        let equals = |value| on(Test::Compare(Ordering::is_eq, value));
        let is_text = sort == Sort::Text;

        Ok(if (is_text || sort == Sort::List) && self.take(&["contains"]) {
            on(Test::Contains(self.text()?))
        } else if sort == Sort::List {
            return Err(self.expected("\"contains\""));
        } else if let Some((_, holds)) = COMPARISONS.iter().find(|(symbols, _)| self.take(symbols))
        {
            on(Test::Compare(*holds, self.value(sort)?))
        } else if self.take(&["!="]) {
            Expression::Not(Box::new(equals(self.value(sort)?)))
        } else if self.take(&["between"]) {
            let low = self.value(sort)?;
            self.require("and")?;
            on(Test::Between(low, self.value(sort)?))
        } else if self.take(&["in"]) {
            self.require("(")?;
            let mut choices = vec![equals(self.value(sort)?)];
            while self.take(&[","]) {
                choices.push(equals(self.value(sort)?));
            }
            self.require(")")?;
            Expression::Any(choices)
        } else if is_text && self.take(&["starts_with", "starts-with", "startswith"]) {
            on(Test::StartsWith(self.text()?))
        } else if is_text && self.take(&["ends_with", "ends-with", "endswith"]) {
            on(Test::EndsWith(self.text()?))
        } else if is_text && self.take(&["matches"]) {
            on(Test::Matches(self.glob()?))
        } else if sort == Sort::Flag {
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
        if self.globs > MOST_GLOBS {
            return Err(Error::over_limit("the filter", MOST_GLOBS, "globs"));
        }
        Glob::new(&self.text()?)
    }

    fn value(&mut self, sort: Sort) -> Result<Value> {
        let word = match self.peek() {
            Token::Bare(word) => *word,
            Token::Quoted(text) => text,
            Token::End => "",
        };
        let (value, wanted) = match sort {
            Sort::Text | Sort::List => return self.text().map(Value::Text),
            Sort::Flag => (word.parse().ok().map(Value::Flag), "true or false"),
            Sort::Time => (time(word).map(Value::Number), "a time such as 2024-01-31T12:00:00Z"),
            Sort::Size => {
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

/// `KB` is 1,000 bytes and `KiB` is 1,024.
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

/// A time without an offset is UTC, so that a filter means the same everywhere.
fn time(word: &str) -> Option<i128> {
    let exact = word.parse::<jiff::Timestamp>().ok().or_else(|| {
        jiff::tz::Offset::UTC.to_timestamp(word.parse::<jiff::civil::DateTime>().ok()?).ok()
    });
    exact.map(|time| time.as_nanosecond())
}
