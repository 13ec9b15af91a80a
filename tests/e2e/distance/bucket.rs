//! A scripted S3 bucket that lists with the habits of various stores.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::page;
use crate::support::proxy::{Answer, Proxy};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Habit {
    InOrder,
    /// Gives `a.txt` after all of `a/`.
    FolderByFolder,
    Shuffled,
    IgnoresStart,
    RefusesStart,
    /// Begins a few keys late, as SeaweedFS does after the name of a folder.
    OvershootsStart,
    /// As under a policy that demands the delimiter.
    OneLevelOnly,
}

impl Habit {
    fn rank(self, key: &str) -> (u64, String) {
        match self {
            Self::FolderByFolder => (0, key.replace('/', "\0")),
            Self::Shuffled => {
                (BuildHasherDefault::<DefaultHasher>::new().hash_one(key), key.into())
            }
            _ => (0, key.into()),
        }
    }
}

/// A bucket of these keys, which lists so many to a page. It names itself as S3 does, so that it
/// is asked for pages from a key.
pub fn bucket_of(keys: &[String], habit: Habit, page_size: usize) -> Proxy {
    let keys = BTreeSet::from_iter(keys.to_vec());
    Proxy::scripted(move |request| {
        let (prefix, start) = (request.query("prefix").unwrap(), request.query("start-after"));
        let is_folded = request.query("delimiter").is_some();
        if start.is_some() && habit == Habit::RefusesStart {
            return Answer::error(400, "InvalidRequest");
        } else if !is_folded && habit == Habit::OneLevelOnly {
            return Answer::error(403, "AccessDenied");
        }
        let skipped = if start.is_some() && habit == Habit::OvershootsStart { 4 } else { 0 };
        let start = start.filter(|_| habit != Habit::IgnoresStart);
        let after = request.query("continuation-token").or(start).map(|key| habit.rank(&key));
        let names = keys.range(prefix.clone()..).map_while(|key| {
            let slash = key.strip_prefix(&prefix)?.find('/').filter(|_| is_folded);
            Some(slash.map_or(&**key, |slash| &key[..=prefix.len() + slash]))
        });
        let ranked = names.map(|name| (Some(habit.rank(name)), name)).filter(|it| it.0 > after);
        let names = Vec::from_iter(
            BTreeSet::from_iter(ranked).into_iter().skip(skipped).map(|(_, name)| name),
        );
        page(
            names.iter().take(page_size).copied(),
            names.get(page_size).map(|_| names[page_size - 1]),
        )
        .by_amazon()
    })
}
