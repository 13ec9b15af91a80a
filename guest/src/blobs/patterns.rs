//! Include and exclude patterns, and the refusal of any pattern that can never match.

use std::cell::Cell;
use std::ops::Range;

use super::folders::folders_of;
use super::status;
use super::unicode::{composed, decomposed, in_either_form};
use super::wit::{Capabilities, Location, Settings};
use crate::bindings::stores;
use crate::glob::{Flaw, Glob};
use crate::{Error, Result, key};

const WILDCARDS: [char; 4] = ['*', '?', '[', '{'];

/// The folders that patterns are read against.
#[derive(Clone, Copy)]
pub struct Roots<'a> {
    pub source: &'a Location,
    pub destination: Option<&'a Location>,
}

impl Roots<'_> {
    fn folders(self) -> impl Iterator<Item = Location> {
        [Some(self.source), self.destination].into_iter().flatten().map(Location::folder)
    }
}

/// Which keys below a folder take part in an operation.
#[derive(Default)]
pub struct Patterns {
    include: Vec<Glob>,
    exclude: Vec<Glob>,
    /// Each exclusion's text, its globs, and whether it has matched anything.
    exclusions: Vec<(String, Range<usize>, Cell<bool>)>,
    /// Exclusions as they read from the folder above, and this folder's name there.
    outer: Option<(Vec<Glob>, String)>,
}

/// Whether a glob matches this key or a folder above it.
fn matches_any(globs: &[Glob], relative: &str) -> bool {
    let hit =
        |glob: &Glob, key: &str| glob.matches(key) || folders_of(key).any(|f| glob.matches(f));
    !globs.is_empty() && in_either_form(relative, |key| globs.iter().any(|glob| hit(glob, key)))
}

impl Patterns {
    pub fn new(settings: &Settings, roots: Roots<'_>) -> Result<Self> {
        let mut patterns = Self::default();
        for pattern in &settings.exclude {
            let start = patterns.exclude.len();
            patterns.exclude.extend(compile(pattern, roots, true)?);
            patterns.exclusions.push((
                pattern.clone(),
                start..patterns.exclude.len(),
                false.into(),
            ));
        }
        for pattern in &settings.include {
            let globs = compile(pattern, roots, false)?;
            if globs.iter().all(|glob| glob.is_within(&patterns.exclude)) {
                let refusal = Error::invalid_input("is included, but an exclusion always wins");
                return Err(refusal.with_path(pattern).hint(format!(
                    "to take only such files, write --include '{pattern}' without that --exclude"
                )));
            }
            patterns.include.extend(globs);
        }
        Ok(patterns)
    }

    /// Lets exclusions match the folder's own name too, which `rm -r * --exclude keep` needs. A
    /// wildcard does so only where the folder is one of several, or keeps its name.
    pub fn with_name(self, settings: &Settings, folder: &Location, by_wildcard: bool) -> Self {
        if settings.exclude.is_empty() || folder.key.is_empty() {
            return self;
        }
        let roots = Roots { source: &folder.parent_folder(), destination: None };
        let patterns = settings.exclude.iter().filter(|it| by_wildcard || !it.contains(WILDCARDS));
        let globs = patterns.flat_map(|pattern| compile(pattern, roots, true).unwrap_or_default());
        Self { outer: Some((globs.collect(), key::to_dir(key::name(&folder.key)))), ..self }
    }

    /// Leaves out all that lies more than so many levels down.
    pub fn with_depth(mut self, depth: u32) -> Result<Self> {
        self.exclude.push(Glob::new(&("*/".repeat(depth as usize) + "*"))?);
        Ok(self)
    }

    pub fn is_empty(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty()
    }

    /// Whether the inclusions leave anything out.
    pub fn narrows(&self) -> bool {
        let leaves_out = |all: Glob| !all.is_within(&self.include);
        !self.include.is_empty() && Glob::new("**").is_ok_and(leaves_out)
    }

    /// Whether an exclusion matches this key or a folder above it. The empty key is the root.
    pub fn excludes(&self, relative: &str) -> bool {
        let from_above = |(globs, name): &(Vec<Glob>, String)| {
            !globs.is_empty() && matches_any(globs, &[name, relative].concat())
        };
        let is_match = matches_any(&self.exclude, relative);
        for (_, globs, has_matched) in self.exclusions.iter().filter(|_| is_match) {
            has_matched
                .set(has_matched.get() || matches_any(&self.exclude[globs.clone()], relative));
        }
        is_match || self.outer.as_ref().is_some_and(from_above)
    }

    /// The exclusions that have matched no key so far.
    pub fn unmatched(&self) -> impl Iterator<Item = &str> {
        self.exclusions.iter().filter(|(.., has_matched)| !has_matched.get()).map(|it| &*it.0)
    }

    pub fn selects(&self, relative: &str) -> bool {
        (self.include.is_empty() || matches_any(&self.include, relative))
            && !self.excludes(relative)
    }

    /// Whether anything in this folder could be selected.
    pub fn should_enter(&self, folder: &str) -> bool {
        let goes_deeper =
            |glob: &Glob| in_either_form(folder, |folder| !glob.next_segments(folder).is_empty());
        self.selects(folder) || (!self.excludes(folder) && self.include.iter().any(goes_deeper))
    }
}

fn without_leading_dots(mut pattern: &str) -> &str {
    while let Some(rest) = pattern.strip_prefix("./") {
        pattern = rest;
    }
    pattern
}

/// The globs that one pattern stands for: itself, and the rest of it where it begins with a root's
/// own path, as a shell completes it. Each comes in Unicode's composed form too.
fn compile(pattern: &str, roots: Roots<'_>, is_exclusion: bool) -> Result<Vec<Glob>> {
    let bare = without_leading_dots(pattern);
    let own = match bare.strip_prefix('/') {
        Some(anchored) => anchored.to_owned(),
        None if bare != pattern || bare.is_empty() || key::to_file(bare).contains('/') => {
            bare.into()
        }
        None => format!("**/{bare}"),
    };
    if own.is_empty() && !pattern.is_empty() {
        return Err(whole_folder_error(pattern));
    }
    let mut globs =
        vec![Glob::new(&own).map_err(|error| Error { path: None, ..error }.with_path(pattern))?];
    let mut rests = Vec::new();
    for form in [Some(bare.to_owned()), composed(bare), decomposed(bare)].into_iter().flatten() {
        let found = below_roots(&form, roots).map(String::from).into_iter();
        let found = found.chain(below_wildcards(&form, roots));
        rests.extend(found.map(|rest| composed(&rest).unwrap_or(rest)));
    }
    // Where the source has a folder of that name, the pattern is about that one. An absolute
    // exclusion is read both ways, since a wrong guess would expose a file.
    let is_read_both_ways = is_exclusion && bare.starts_with('/');
    if rests.is_empty() || (!is_read_both_ways && has_first_part(roots, &own)) {
        check_pattern(pattern, &own, &globs[0], roots.source)?;
        rests.clear();
    }
    globs.extend(composed(&own).map(|form| Glob::new(&form)).transpose()?);
    for rest in rests {
        let rest = Glob::new(&rest)?;
        rest.flaw().map_or(Ok(()), |flaw| Err(flaw_error(pattern, flaw, roots.source)))?;
        globs.push(rest);
    }
    if bare != pattern {
        // A bucket can hold the very key `./x`.
        globs.push(Glob::new(pattern)?);
    }
    Ok(globs)
}

/// What follows a root's path in a pattern, or the end of that path as a shell completes it.
fn below_roots<'a>(pattern: &'a str, roots: Roots<'_>) -> Option<&'a str> {
    let is_root = |head: &str| {
        let is_end_of = |root: &Location| root.folder().display().ends_with(&format!("/{head}"));
        roots.folders().any(|root| way_to(&root, head).is_some_and(|way| way.is_empty()))
            || is_end_of(roots.source)
            || roots.destination.is_some_and(|root| root.is_os() && is_end_of(root))
    };
    let heads = folders_of(key::to_file(pattern)).rev();
    heads.filter(|head| *head != "/").find(|head| is_root(head)).map(|head| &pattern[head.len()..])
}

/// What is left of an absolute pattern whose wildcards begin above a root, in each way that they
/// can reach it: `**/.env` of `/srv/**/.env`, for the root `/srv/site`.
fn below_wildcards(pattern: &str, roots: Roots<'_>) -> Vec<String> {
    let literal = pattern.split(WILDCARDS).next().and_then(|start| folders_of(start).next_back());
    let Some(literal) = literal.filter(|literal| *literal != "/") else { return Vec::new() };
    let (tail, mut rests) = (&pattern[literal.len()..], Vec::new());
    let ways = roots.folders().filter_map(|root| way_to(&root, literal));
    for way in ways.filter(|way| !way.is_empty()) {
        for head in folders_of(key::to_file(tail)) {
            if Glob::new(head).is_ok_and(|head| head.matches(&way)) {
                let spans = if key::name(head) == "**" { "**/" } else { "" };
                rests.push([spans, &tail[head.len()..]].concat());
            }
        }
    }
    rests
}

/// The way down to a root from a folder that is given as a URI or an absolute path, with or
/// without links. None if the root is not in it.
fn way_to(root: &Location, folder: &str) -> Option<String> {
    let by_real_names = || {
        let folder = folder.starts_with('/').then(|| Location::os(folder))?.real_name().ok()?;
        Some(root.real_name().ok()?.strip_prefix(&folder)?.to_owned())
    };
    let by_spelling = root.display().strip_prefix(folder).map(String::from);
    by_spelling
        .into_iter()
        .chain(root.is_on_disk().then(by_real_names).flatten())
        .min_by_key(String::len)
}

/// Refuses a sync's exclusion that is the absolute path of its own source.
pub fn check_leaves_source(settings: &Settings, source: &Location) -> Result<()> {
    let roots = Roots { source, destination: None };
    let is_source = |pattern: &&String| {
        way_to(&source.folder(), &key::to_dir(pattern)).is_some_and(|way| way.is_empty())
            && !has_first_part(roots, pattern.trim_start_matches('/'))
    };
    settings
        .exclude
        .iter()
        .find(is_source)
        .map_or(Ok(()), |pattern| Err(whole_folder_error(pattern)))
}

fn whole_folder_error(pattern: &str) -> Error {
    let refusal = Error::invalid_input("the pattern names the folder itself");
    refusal.with_path(pattern).hint("write * for all that is in it")
}

fn has_first_part(roots: Roots<'_>, pattern: &str) -> bool {
    let first = roots.source.below(key::parts(pattern).next().unwrap_or_default());
    matches!(status::find(&first.folder(), None), Ok(Some(_)))
}

/// Refuses a pattern that can never match. Odd parts pass in a bucket that may hold such keys.
fn check_pattern(pattern: &str, own: &str, glob: &Glob, source: &Location) -> Result<()> {
    if pattern.starts_with("~/") {
        let refusal = Error::invalid_input("the pattern can never match: ~ is not expanded in it");
        return Err(refusal.with_path(pattern).hint("write it relative to the folder"));
    }
    let Some(flaw) = glob.flaw() else { return Ok(()) };
    let literal = own.split(WILDCARDS).next().and_then(|start| folders_of(start).next_back());
    let holds_start = || stores::has_prefix(&source.below(literal.unwrap_or_default()));
    if may_hold_odd_keys(flaw, source)? && matches!(holds_start(), Ok(true)) {
        return Ok(());
    }
    Err(flaw_error(pattern, flaw, source))
}

/// Refuses a glob that can match nothing in this folder. For one that only a bucket's odd keys can
/// match, it gives the refusal that is due if none does.
pub fn check_glob(glob: &Glob, text: &str, folder: &Location) -> Result<Option<Error>> {
    let Some(flaw) = glob.flaw() else { return Ok(None) };
    let refusal = flaw_error(text, flaw, folder);
    if may_hold_odd_keys(flaw, folder)? { Ok(Some(refusal)) } else { Err(refusal) }
}

fn may_hold_odd_keys(flaw: Flaw, folder: &Location) -> Result<bool> {
    Ok(flaw == Flaw::OddPart
        && !stores::get_capabilities(folder)?.contains(Capabilities::REAL_FOLDERS))
}

fn flaw_error(pattern: &str, flaw: Flaw, folder: &Location) -> Error {
    let never = |why: &str| {
        Error::invalid_input(format!("the pattern can never match: {why}")).with_path(pattern)
    };
    if flaw == Flaw::EmptyClass {
        return never("a class in it holds no character").hint("write a range as [a-z]");
    }
    let root = folder.folder().display();
    let relative = pattern.strip_prefix(&root).unwrap_or(pattern);
    let parts: Vec<_> = relative.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    let hint = if parts.is_empty() || parts.contains(&"..") || relative.contains("://") {
        format!("write it relative to {root}")
    } else {
        let slash = if key::is_dir(relative) { "/" } else { "" };
        format!("write '{}{slash}', which is relative to {root}", parts.join("/"))
    };
    never("no name in the folder has an empty, . or .. part").hint(hint)
}
