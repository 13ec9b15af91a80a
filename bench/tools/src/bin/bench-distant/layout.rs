//! What a bucket holds at first, from its name: `LAYOUT-COUNT-SIZE`, and any further words.

use std::collections::BTreeMap;

/// Sizes by key.
pub type Objects = BTreeMap<String, u64>;

/// So that a slip in a name cannot take all memory.
const MAX_COUNT: u64 = 20_000_000;

/// None if the name describes nothing.
pub fn objects(bucket: &str) -> Option<Objects> {
    let mut words = bucket.split('-');
    let layout = words.next()?;
    let count = words.next()?.parse().ok().filter(|count| *count <= MAX_COUNT)?;
    let size = parse_size(words.next()?)?;
    let object = |key: String, size| (format!("tree/{key}"), size);
    let equal =
        |count, key: fn(u64) -> String| (0..count).map(move |index| object(key(index), size));
    Some(match layout {
        "flat" => equal(count, |index| format!("{index:07}.bin")).collect(),
        "hashed" => equal(count, |index| format!("{:016x}.bin", scatter(index))).collect(),
        "folders" => equal(count, in_folder).collect(),
        "skewed" => equal(count, skewed).collect(),
        "days" => equal(count, in_day).collect(),
        "beside" => equal(count, |index| format!("archive/{}", in_folder(index)))
            .chain(equal(100, in_day))
            .collect(),
        "mixed" => (0..count).map(|index| object(in_folder(index), mixed(index, size))).collect(),
        _ => return None,
    })
}

/// Bytes, or KiB, MiB or GiB with `k`, `m` or `g`.
fn parse_size(text: &str) -> Option<u64> {
    let mut units = [("k", 10), ("m", 20), ("g", 30), ("", 0)].into_iter();
    let (digits, shift) =
        units.find_map(|(unit, shift)| Some((text.strip_suffix(unit)?, shift)))?;
    digits.parse::<u64>().ok()?.checked_mul(1 << shift)
}

fn scatter(index: u64) -> u64 {
    fastrand::Rng::with_seed(index).u64(..)
}

fn in_folder(index: u64) -> String {
    format!("{:05}/{index:07}.bin", index / 100)
}

fn in_day(index: u64) -> String {
    format!("day={:04}/part-{}.csv", index / 5, index % 5)
}

/// Nine keys in ten share one long prefix, which defeats a split into even ranges.
fn skewed(index: u64) -> String {
    match index % 10 {
        0 => format!("{:02x}/{index:07}.bin", scatter(index) % 256),
        _ => format!("logs/2024/06/01/host-eu-west-1-{index:07}.bin"),
    }
}

/// Of 200 files, one is the largest, 4 are an eighth of it, 35 a 64th, and 160 a 4,096th.
fn mixed(index: u64, largest: u64) -> u64 {
    match index {
        _ if index % 200 == 120 => largest,
        _ if index.is_multiple_of(40) => largest / 8,
        _ if index.is_multiple_of(5) => largest / 64,
        _ => largest / 4096,
    }
}
