//! The standard traits of a path.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Div;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::Value;

use super::{BlobPath, RelativePath};
use crate::error::Result;

impl BlobPath {
    /// The kind, fields and key, on which the contract defines equality and order.
    fn members(&self) -> (&str, &[String], &str) {
        (self.kind(), self.fields(), self.key())
    }
}

impl PartialEq for BlobPath {
    fn eq(&self, other: &Self) -> bool {
        self.members() == other.members()
    }
}

impl Eq for BlobPath {}

impl Ord for BlobPath {
    fn cmp(&self, other: &Self) -> Ordering {
        self.members().cmp(&other.members())
    }
}

impl PartialOrd for BlobPath {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for BlobPath {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.members().hash(state);
    }
}

/// The URI.
impl fmt::Display for BlobPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_os() {
            return self.os_path().display().fmt(formatter);
        }
        match self.root_uri() {
            Some(root) => formatter.pad(&[root, self.key()].concat()),
            None => write!(formatter, "{:?}", self.members()),
        }
    }
}

impl fmt::Debug for BlobPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("BlobPath").field(&self.to_string()).field(&self.fields()).finish()
    }
}

impl Serialize for BlobPath {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = self.try_serialise().map_err(ser::Error::custom)?;
        serde_json::from_str::<Value>(&json).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

/// Reads a record, in any self-describing format.
impl<'de> Deserialize<'de> for BlobPath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialise(&Value::deserialize(deserializer)?.to_string()).map_err(de::Error::custom)
    }
}

impl Div<&str> for &BlobPath {
    type Output = Result<BlobPath>;

    fn div(self, text: &str) -> Self::Output {
        self.join(text)
    }
}

impl Div<&str> for BlobPath {
    type Output = Result<Self>;

    fn div(self, text: &str) -> Self::Output {
        self.join(text)
    }
}

impl Div<&RelativePath> for &BlobPath {
    type Output = Result<BlobPath>;

    fn div(self, relative: &RelativePath) -> Self::Output {
        self.join_relative(relative)
    }
}

#[cfg(test)]
mod tests {
    use std::hash::BuildHasher;

    use super::*;
    use crate::engine::pure::pure;
    use crate::path::Kind;

    #[test]
    fn equality_order_and_hash_agree_with_the_guest() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
        let paths: Vec<_> = (0..60)
            .map(|_| {
                let key = [0; 2].map(|_| pick(&["", "a", "/", ".", "\u{ff5e}", "😀"])).concat();
                let fields = [pick(&["b", "b-2"]), pick(&["one", "two"])];
                BlobPath::from_fields(pick(&[Kind::S3, Kind::AZURE]), &fields, &key)
            })
            .collect::<Result<_>>()
            .unwrap();
        let hasher = std::hash::RandomState::new();
        for left in &paths {
            for right in &paths {
                let order = pure!(paths.call_compare(left.wit(), right.wit())).unwrap();
                assert_eq!(left.cmp(right) as i8, order);
                assert_eq!(left == right, order == 0);
                assert_eq!(hasher.hash_one(left) == hasher.hash_one(right), order == 0);
            }
        }
    }
}
