//! Builds the text of a filter. The component parses and applies it.

use std::fmt;
use std::time::SystemTime;

/// A test of a listing's entries.
///
/// ```
/// use blob_path::Filter;
///
/// let built = Filter::on("size").ge(1024).and(Filter::on("suffix").eq(".json"));
/// let typed = Filter::new(r#"size >= 1KiB and suffix == ".json""#);
/// # let _ = (built, typed);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Filter {
    text: String,
    /// The word between the terms at the top level: empty for one term, none if unknown.
    joiner: Option<&'static str>,
}

impl Filter {
    /// A filter from text, as `--where` takes it. A mistake is reported when the listing begins.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), joiner: None }
    }

    /// Begins a test of an attribute of the path or the entry, such as `name` or `size`.
    pub fn on(attribute: &str) -> FilterAttribute<'_> {
        FilterAttribute(attribute)
    }

    /// Passes what both pass.
    pub fn and(self, other: Self) -> Self {
        self.join("and", &other)
    }

    /// Passes what either passes.
    pub fn or(self, other: Self) -> Self {
        self.join("or", &other)
    }

    /// Joins two filters with a word. A long chain of one word stays flat, and so within the limit
    /// on nesting.
    fn join(&self, word: &'static str, other: &Self) -> Self {
        let term = |filter: &Self| match filter.joiner {
            Some(joiner) if joiner.is_empty() || joiner == word => filter.text.clone(),
            _ => format!("({filter})"),
        };
        Self { text: format!("{} {word} {}", term(self), term(other)), joiner: Some(word) }
    }
}

impl std::ops::Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self { text: format!("not ({self})"), joiner: Some("") }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// What an attribute is compared with: text, a size, a time or a flag.
#[derive(Clone, Debug)]
pub struct FilterValue(String);

impl From<&str> for FilterValue {
    fn from(text: &str) -> Self {
        Self(format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")))
    }
}

impl From<u64> for FilterValue {
    fn from(size: u64) -> Self {
        Self(size.to_string())
    }
}

impl From<bool> for FilterValue {
    fn from(flag: bool) -> Self {
        Self(flag.to_string())
    }
}

impl From<SystemTime> for FilterValue {
    fn from(time: SystemTime) -> Self {
        Self(crate::time::print(time))
    }
}

/// An attribute that awaits its test. From [`Filter::on`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct FilterAttribute<'a>(&'a str);

macro_rules! tests {
    ($($name:ident $word:literal),*) => {$(
        #[doc = concat!("`attribute ", $word, " value`")]
        pub fn $name(self, value: impl Into<FilterValue>) -> Filter {
            self.test($word, &value.into().0)
        }
    )*};
}

impl FilterAttribute<'_> {
    tests!(eq "==", ne "!=", lt "<", le "<=", gt ">", ge ">=");
    tests!(starts_with "starts_with", ends_with "ends_with", contains "contains", matches "matches");

    /// Passes a value within the range. Both ends count.
    pub fn between(self, low: impl Into<FilterValue>, high: impl Into<FilterValue>) -> Filter {
        self.test("between", &format!("{} and {}", low.into().0, high.into().0))
    }

    fn test(self, word: &str, value: &str) -> Filter {
        Filter { text: format!("{} {word} {value}", self.0), joiner: Some("") }
    }
}
