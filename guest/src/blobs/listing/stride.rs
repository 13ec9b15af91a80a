//! Guessing where a listing will be some pages from now.
//!
//! A key is read as a number. Each place has the digits that the page shows there: decimal, hex or
//! letters, while a separator that never changes carries nothing. A poor guess only costs time.

/// How many places count, from the first at which the page's keys differ.
const PLACES: usize = 5;
/// How many of a page's keys show what each place may hold.
const SAMPLES: usize = 64;

const DECIMAL: &[u8] = b"0123456789";
const HEX: [&[u8]; 2] = [b"0123456789abcdef", b"0123456789ABCDEF"];
const LETTERS: [&[u8]; 2] = [b"abcdefghijklmnopqrstuvwxyz", b"ABCDEFGHIJKLMNOPQRSTUVWXYZ"];

/// How far a page advances through the keys, taken as numbers, from which range starts are guessed.
pub struct Stride {
    /// The digits of each place, in order, from the end of the listing's prefix.
    places: Vec<Vec<u8>>,
    prefix: String,
    /// From the first key to the last, in units of the last place.
    distance: u64,
    pages: u64,
}

/// The digits of a place that was seen to hold these bytes. `next` are those of the place after it.
fn digits_for(seen: &[u8], next: Option<&Vec<u8>>) -> Vec<u8> {
    let holds_all = |digits: &&[u8]| seen.iter().all(|byte| digits.contains(byte));
    let inherited = next.map(Vec::as_slice).filter(|next| HEX.contains(next));
    let hex = HEX.into_iter().filter(|_| seen.iter().any(u8::is_ascii_digit));
    if let Some(digits) = inherited.into_iter().chain([DECIMAL]).chain(hex).find(holds_all) {
        return digits.to_vec();
    }
    let classes = [DECIMAL].into_iter().chain(LETTERS);
    let met = classes.filter(|class| seen.iter().any(|byte| class.contains(byte)));
    let mut digits: Vec<u8> = met.flatten().chain(seen).copied().collect();
    digits.sort_unstable();
    digits.dedup();
    digits
}

impl Stride {
    /// From the first keys of pages in a row, with `keys` as further examples. All begin with
    /// `prefix`. None where they tell nothing.
    pub fn of(prefix: &str, firsts: &[&str], keys: &[&str]) -> Option<Self> {
        let rest = |key: &&str| key.as_bytes().get(prefix.len()..).unwrap_or_default().to_vec();
        let (first, last, pages) =
            (rest(firsts.first()?), rest(firsts.last()?), firsts.len() as u64 - 1);
        let shared = first.iter().zip(&last).take_while(|(left, right)| left == right).count();
        let mut samples: Vec<_> =
            keys.iter().step_by((keys.len() / SAMPLES) | 1).map(rest).collect();
        samples.extend(firsts.iter().map(rest));

        let seen_at =
            |place: usize| Vec::from_iter(samples.iter().filter_map(|it| it.get(place).copied()));
        let is_plain =
            |place: &usize| Some(seen_at(*place)).is_some_and(|it| !it.is_empty() && it.is_ascii());
        let length = shared + (shared..shared + PLACES).take_while(is_plain).count();
        let mut places: Vec<Vec<u8>> = Vec::new();
        for place in (0..length).rev() {
            places.push(digits_for(&seen_at(place), places.last()));
        }
        places.reverse();

        let value = |key: &[u8]| {
            let add = |value, place: usize| {
                value * places[place].len() as u64 + index_in(&places[place], key.get(place))
            };
            (shared..length).fold(0, add)
        };
        let distance = value(&last).checked_sub(value(&first)).filter(|distance| *distance > 0)?;
        Some(Self { places, prefix: prefix.into(), distance, pages })
    }

    /// A text a little under this many pages after the key, so that a range does not end just past
    /// a page. None past the last text that the places can spell.
    pub fn advance(&self, key: &str, pages: u64) -> Option<String> {
        let from = key.strip_prefix(&self.prefix)?.as_bytes();
        let (mut carry, mut bytes) =
            (self.distance * pages * 31 / (32 * self.pages), vec![0; self.places.len()]);
        for (place, digits) in self.places.iter().enumerate().rev() {
            let (sum, base) = (index_in(digits, from.get(place)) + carry, digits.len() as u64);
            bytes[place] = match (carry, from.get(place)) {
                (0, Some(unchanged)) => *unchanged,
                _ => digits[(sum % base) as usize],
            };
            carry = sum / base;
        }
        let guess = [&self.prefix, std::str::from_utf8(&bytes).ok()?].concat();
        // A control character could not be sent to every store.
        let is_usable = carry == 0 && *guess > *key && !guess.contains(char::is_control);
        is_usable.then_some(guess)
    }
}

/// The digit that a byte counts as: itself, or the nearest below it.
fn index_in(digits: &[u8], byte: Option<&u8>) -> u64 {
    byte.map_or(0, |byte| digits.partition_point(|digit| digit <= byte).saturating_sub(1) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many keys lie between a page of 1,000 and the guess for 4 pages after it.
    fn keys_until_guess(key: impl Fn(u64) -> String) -> usize {
        let mut keys: Vec<_> = (0..50_000).map(key).collect();
        keys.sort();
        let page: Vec<_> = keys[7000..8000].iter().map(String::as_str).collect();
        let guess = Stride::of("d/", &[&keys[6000], &keys[7000]], &page)
            .unwrap()
            .advance(&keys[7999], 4)
            .unwrap();
        keys.partition_point(|key| *key <= guess) - 8000
    }

    #[test]
    fn usual_ways_of_naming_are_guessed_within_a_page_or_two() {
        let hash = |n: u64| n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        for (name, found) in [
            ("counted", keys_until_guess(|n| format!("d/{n:07}.bin"))),
            ("hashed", keys_until_guess(|n| format!("d/{:016x}", hash(n)))),
            ("in folders", keys_until_guess(|n| format!("d/{:05}/{n:07}.bin", n / 100))),
            ("partitioned", keys_until_guess(|n| format!("d/é=1/day={:04}/part-{}", n / 5, n % 5))),
        ] {
            assert!((3000..=6000).contains(&found), "{name}: {found}");
        }
    }

    #[test]
    fn keys_that_tell_nothing_give_no_guess() {
        for keys in [&[][..], &["d/a"], &["d/é", "d/ü"], &["d/日", "d/本"]] {
            assert!(Stride::of("d/", keys, &[]).is_none(), "{keys:?}");
        }
        assert_eq!(Stride::of("d/", &["d/1", "d/9"], &[]).unwrap().advance("d/9", 4), None);
    }
}
