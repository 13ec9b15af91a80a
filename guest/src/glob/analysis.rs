//! Static checks of a glob: whether it can match, and whether another covers it.

use super::{Alternative, Glob, Segment, Token};

/// Why a glob may match nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A class such as `[z-a]` holds no character of a name.
    EmptyClass,
    /// It has an empty, `.` or `..` part, as only a bucket's odd keys do.
    OddPart,
}

impl Token {
    fn is_empty_class(&self) -> bool {
        let is_empty = |(low, high): &(char, char)| low > high || (*low, *high) == ('/', '/');
        matches!(self, Self::Class { negated: false, ranges } if ranges.iter().all(is_empty))
    }

    /// Whether this accepts every character that the other does.
    fn covers(&self, other: &Self) -> bool {
        match other {
            Self::Star => false,
            Self::Char(found) => self.accepts(*found),
            _ => *self == Self::AnyChar || self == other,
        }
    }
}

/// For each length from 0, whether `ours` matches all that so much of `theirs` does.
fn covered_lengths<T>(
    ours: &[T],
    theirs: &[T],
    is_star: impl Fn(&T) -> bool,
    covers: impl Fn(&T, &T) -> bool,
) -> Vec<bool> {
    let mut covered = vec![false; theirs.len() + 1];
    covered[0] = true;
    for item in ours {
        if is_star(item) {
            (0..theirs.len()).for_each(|index| covered[index + 1] |= covered[index]);
            continue;
        }
        for (index, other) in theirs.iter().enumerate().rev() {
            covered[index + 1] = covered[index] && covers(item, other);
        }
        covered[0] = false;
    }
    covered
}

impl Segment {
    fn is_odd(&self) -> bool {
        matches!(self.literal_start(), (name, true) if matches!(&*name, "" | "." | ".."))
    }

    fn covers(&self, other: &Self) -> bool {
        let is_star = |token: &Token| *token == Token::Star;
        !other.spans_folders()
            && covered_lengths(&self.0, &other.0, is_star, Token::covers)[other.0.len()]
    }
}

impl Alternative {
    fn covered_lengths(&self, other: &Self) -> Vec<bool> {
        covered_lengths(&self.segments, &other.segments, Segment::spans_folders, Segment::covers)
    }

    fn covers(&self, other: &Self) -> bool {
        (other.folders_only || !self.folders_only)
            && self.covered_lengths(other)[other.segments.len()]
    }

    /// Like `covers`, where matching a folder takes all that is in it.
    fn covers_with_contents(&self, other: &Self) -> bool {
        let takes_all = matches!(&self.segments[..], [only] if only.0 == [Token::Star]);
        (takes_all && !self.folders_only)
            || self.covers(other)
            || self.covered_lengths(other)[..other.segments.len()].contains(&true)
    }
}

impl Glob {
    pub fn flaw(&self) -> Option<Flaw> {
        let segments = || self.0.iter().flat_map(|alternative| &alternative.segments);
        if segments().flat_map(|segment| &segment.0).any(Token::is_empty_class) {
            return Some(Flaw::EmptyClass);
        }
        // `{a,}` is a usual way to write "a or nothing", so one alternative may well be odd.
        let is_odd = |alternative: &Alternative| alternative.segments.iter().any(Segment::is_odd);
        self.0.iter().all(is_odd).then_some(Flaw::OddPart)
    }

    pub fn can_match_files(&self) -> bool {
        self.0.iter().any(|alternative| !alternative.folders_only)
    }

    /// Whether this matches every file at every depth.
    pub fn matches_all(&self) -> bool {
        let all = Alternative::new(&[Token::Star, Token::Star]);
        self.0.iter().any(|alternative| alternative.covers(&all))
    }

    /// Whether everything that this matches is matched by one of the others, or lies in a folder
    /// that is. It says no where it cannot tell.
    pub fn is_within(&self, others: &[Self]) -> bool {
        let others = || others.iter().flat_map(|glob| &glob.0);
        self.0.iter().all(|ours| others().any(|theirs| theirs.covers_with_contents(ours)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn glob(pattern: &str) -> Glob {
        Glob::new(pattern).unwrap()
    }

    #[test]
    fn a_glob_that_no_plain_key_matches_has_a_flaw() {
        for pattern in ["./*", "a/../b", "/a", "a//b", "**/./*", "{./a,../b}"] {
            assert_eq!(glob(pattern).flaw(), Some(Flaw::OddPart), "{pattern}");
        }
        for pattern in ["[z-a]*", "a[/]b"] {
            assert_eq!(glob(pattern).flaw(), Some(Flaw::EmptyClass), "{pattern}");
        }
        for pattern in [".*", "...", "a/", "[.]a/*", "[!z-a]", "{a,}/b"] {
            assert_eq!(glob(pattern).flaw(), None, "{pattern}");
        }
    }

    #[test]
    fn every_spelling_of_everything_matches_all() {
        assert!(["**", "**/*", "**/**", "{a,**}"].iter().all(|it| glob(it).matches_all()));
        assert!(!["*", "**/*.csv", "a/**", "**/"].iter().any(|it| glob(it).matches_all()));
    }

    #[test]
    fn a_glob_is_within_another_only_if_no_key_tells_them_apart() {
        let mut random = 1_u32;
        let mut pick = |items: &[&'static str], most: u32, gap: &str| {
            let mut next = || {
                random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                random >> 16
            };
            let picked = (0..=next() % most).map(|_| items[next() as usize % items.len()]);
            picked.collect::<Vec<_>>().join(gap)
        };
        let parts = ["a", "b", "*", "**", "a*", "*b", "?", "[ab]", "[!a]*"];
        let mut within = 0;
        for _ in 0..3000 {
            let [inner, outer] = [0; 2].map(|_| pick(&parts, 3, "/"));
            if !glob(&inner).is_within(&[glob(&outer)]) {
                continue;
            }
            within += 1;
            let (ours, theirs) = (glob(&inner), glob(&outer));
            for _ in 0..100 {
                let key = pick(&["a", "b", "ab", "c"], 4, "/");
                let covered = crate::key::parents(&key).chain([&*key]).any(|it| theirs.matches(it));
                assert!(covered || !ours.matches(&key), "{inner} in {outer}: {key}");
            }
        }
        assert!(within > 300, "{within}");
    }
}
