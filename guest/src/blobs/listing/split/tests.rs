//! A split listing equals the plain one, on stores of every habit.

use super::*;
use crate::blobs::status::file_entry;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Habit {
    InOrder,
    /// Gives `a.txt` after all of `a/`.
    FolderByFolder,
    Shuffled,
    IgnoresStart,
    RefusesStart,
    /// Gives pages of any length, even empty ones.
    ShortPages,
}

struct Random(u64);

impl Random {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % limit
    }
}

const PAGE: usize = 20;
/// Marks the token of a range, which shows that the listing has changed over to it.
const OF_A_RANGE: char = '>';

struct Store {
    habit: Habit,
    /// In the store's own order.
    keys: Vec<String>,
    random: Random,
    requests: usize,
    /// Each range's first page, as it was when it was fetched.
    fetched: Vec<(String, Page)>,
}

impl Store {
    fn rank(habit: Habit, key: &str) -> (u64, String) {
        match habit {
            Habit::FolderByFolder => (0, key.replace('/', "\0")),
            Habit::Shuffled => (xxhash_rust::xxh3::xxh3_64(key.as_bytes()), key.into()),
            _ => (0, key.into()),
        }
    }

    fn position_after(&self, key: &str) -> usize {
        let rank = Self::rank(self.habit, key);
        self.keys.partition_point(|it| Self::rank(self.habit, it) <= rank)
    }

    fn page(&mut self, after: Option<&str>) -> Page {
        self.requests += 1;
        let first = after.map_or(0, |key| self.position_after(key));
        let size = if self.habit == Habit::ShortPages {
            self.random.below(PAGE as u64) as usize
        } else {
            PAGE
        };
        let mut keys = self.keys[first..self.keys.len().min(first + size)].to_vec();
        let token = keys.last().cloned().unwrap_or_else(|| after.unwrap_or_default().into());
        keys.sort();
        let entries = keys.into_iter().map(|key| file_entry(key, 0)).collect();
        Page {
            entries,
            failures: Vec::new(),
            types: Vec::new(),
            next: (first + size < self.keys.len()).then_some(token),
        }
    }
}

impl Ranges for Store {
    fn fetch_ahead(&mut self, ranges: &[(String, String)]) -> bool {
        for (start, _) in ranges {
            let mut page = self.page((self.habit != Habit::IgnoresStart).then_some(start));
            page.next = page.next.map(|token| format!("{OF_A_RANGE}{token}"));
            self.fetched.push((start.clone(), page));
        }
        true
    }

    fn page_after(&mut self, start: &str) -> Option<Page> {
        let index = self.fetched.iter().rposition(|(key, _)| key == start).unwrap();
        Some(self.fetched.remove(index).1).filter(|_| self.habit != Habit::RefusesStart)
    }
}

/// Clusters of counted, hashed, dated and odd names, of very different sizes.
fn random_key(random: &mut Random, layout: u64) -> String {
    let n = random.below(5000);
    match (layout + random.below(1 + layout / 4) * u64::from(random.below(4) == 0)) % 6 {
        0 => format!("d/{n:05}"),
        1 => format!("d/{:08x}", random.below(1 << 31) * 2),
        2 => format!("d/20{:02}-{:02}/part-{n}", random.below(20), 1 + random.below(12)),
        3 => format!("d/{}{}{n}", random.below(30), ["/", ".", "-", " /", "//"][n as usize % 5]),
        4 => format!("d/{}/é{n}", ["a", "a.b", "日本", "z"][n as usize % 4]),
        _ => format!("d/logs/host-{n}"),
    }
}

fn store(seed: u64, habit: Habit) -> Store {
    let mut random = Random(seed);
    let (count, layout) = (random.below(2500), random.below(24));
    let keys: BTreeSet<_> = (0..count).map(|_| random_key(&mut random, layout)).collect();
    let mut keys = Vec::from_iter(keys);
    keys.sort_by_cached_key(|key| Store::rank(habit, key));
    Store { habit, keys, random, requests: 0, fetched: Vec::new() }
}

/// Lists it all, with `meanwhile` between the steps. Gives the keys, and the number of joins.
fn list(store: &mut Store, mut meanwhile: impl FnMut(&mut Store)) -> (Vec<String>, usize) {
    let (mut split, mut token, mut keys, mut joins) =
        (Split::default(), None::<String>, Vec::new(), 0);
    loop {
        let mut page = store.page(token.as_deref());
        split.extend("d/", &mut page, store);
        joins += usize::from(page.next.as_ref().is_some_and(|it| it.starts_with(OF_A_RANGE)));
        keys.extend(page.entries.into_iter().map(|entry| entry.key));
        // The state travels in a cursor.
        split = serde_json::from_str(&serde_json::to_string(&split).unwrap()).unwrap();
        token = page.next.map(|token| token.trim_start_matches(OF_A_RANGE).into());
        if token.is_none() {
            return (keys, joins);
        }
        meanwhile(store);
    }
}

#[test]
fn a_split_listing_has_each_key_once_in_at_most_twice_the_requests() {
    use Habit::{FolderByFolder, IgnoresStart, InOrder, RefusesStart, ShortPages, Shuffled};
    for habit in [InOrder, FolderByFolder, Shuffled, IgnoresStart, RefusesStart, ShortPages] {
        let mut all_joins = 0;
        for seed in 0..60 {
            let mut store = store(seed, habit);
            let (mut keys, joins) = list(&mut store, |_| {});
            let mut expected = store.keys.clone();
            if matches!(habit, FolderByFolder | Shuffled) {
                keys.sort();
                expected.sort();
            }
            assert_eq!(keys, expected, "{habit:?}, seed {seed}");
            let plain = expected.len().div_ceil(PAGE).max(1);
            let most = if plain <= 3 { plain } else { 2 * plain };
            assert!(habit == ShortPages || store.requests <= most, "{habit:?}, seed {seed}");
            all_joins += joins;
        }
        assert!(
            all_joins > 100 || !matches!(habit, InOrder | FolderByFolder | ShortPages),
            "{habit:?}"
        );
    }
}

#[test]
fn folders_of_any_size_are_split_without_much_waste() {
    for files in [1, 7, PAGE, 2 * PAGE, 50 * PAGE] {
        let keys = (0..200 * PAGE).map(|n| format!("d/{:04}/{n:07}.bin", n / files)).collect();
        let mut store = Store { keys, ..store(0, Habit::InOrder) };
        let (_, joins) = list(&mut store, |_| {});
        assert!(joins >= 20 && store.requests <= 280, "{files}: {joins}, {}", store.requests);
    }
}

#[test]
fn keys_that_come_and_go_meanwhile_disturb_no_other() {
    for seed in 0..60 {
        let mut store = store(seed, Habit::InOrder);
        let mut lasting = BTreeSet::from_iter(store.keys.clone());
        let (keys, _) = list(&mut store, |store| {
            for layout in 0..6 {
                let key = random_key(&mut store.random, layout);
                if let Err(index) = store.keys.binary_search(&key) {
                    store.keys.insert(index, key);
                }
                let index = store.random.below(store.keys.len() as u64) as usize;
                lasting.remove(&store.keys.remove(index));
            }
        });
        assert!(keys.is_sorted_by(|left, right| left < right), "seed {seed}");
        assert!(lasting.is_subset(&keys.into_iter().collect()), "seed {seed}");
    }
}
