//! Hints for what people bring from other tools: their flags, their commands and their wildcards.

mod spellings;

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind as UsageError};
use clap::{CommandFactory, Parser};

use super::arguments::Arguments;
use super::connection::join_optional_values;
use crate::error::{Error, ErrorKind};

/// How many edits away a word may be and still count as a slip of the fingers.
const MAX_TYPOS: usize = 2;

/// Reads the command line, or ends the process with its help or a usage error.
pub fn parse_arguments() -> Arguments {
    let words = join_optional_values(std::env::args_os().collect());
    Arguments::try_parse_from(&words).and_then(Arguments::checked).unwrap_or_else(|error| {
        let command = subcommand(&words);
        match error.kind() {
            UsageError::DisplayHelp if command == "ls" => {
                with_human_sizes(&words).unwrap_or_else(|| error.exit())
            }
            UsageError::UnknownArgument | UsageError::InvalidSubcommand => {
                with_our_hint(error, &command).exit()
            }
            _ => error.exit(),
        }
    })
}

fn subcommand(words: &[OsString]) -> String {
    let grammar = Arguments::command();
    let found = words.iter().skip(1).find_map(|word| grammar.find_subcommand(word));
    found.map_or(String::new(), |command| command.get_name().to_owned())
}

/// Parses `ls -lh` with `-h` as `--human-readable`. Without `-l`, `-h` prints help as usual.
fn with_human_sizes(words: &[OsString]) -> Option<Arguments> {
    let flags = words.iter().take_while(|word| *word != "--").count();
    let mut respelled = Vec::new();
    for (index, word) in words.iter().enumerate() {
        let letters =
            word.to_str().and_then(|word| word.strip_prefix('-')).filter(|_| index < flags);
        match letters.filter(|it| it.contains('h') && it.chars().all(|c| c.is_ascii_alphabetic())) {
            Some(letters) => respelled.extend(letters.chars().map(|letter| match letter {
                'h' => "--human-readable".into(),
                other => OsString::from(format!("-{other}")),
            })),
            None => respelled.push(word.clone()),
        }
    }
    let is_long = respelled.iter().any(|word| {
        word.to_str()
            .is_some_and(|it| matches!(it, "-l" | "--long" | "-lr" | "-rl" | "-lR" | "-Rl"))
    });
    Arguments::try_parse_from(respelled).ok().filter(|_| is_long)
}

/// Replaces clap's guess, which goes by looks alone, with what the word means elsewhere.
fn with_our_hint(mut error: clap::Error, command: &str) -> clap::Error {
    let (given, guessed) = match error.kind() {
        UsageError::InvalidSubcommand => {
            (ContextKind::InvalidSubcommand, ContextKind::SuggestedSubcommand)
        }
        _ => (ContextKind::InvalidArg, ContextKind::SuggestedArg),
    };
    let word = error.get(given).map(ToString::to_string).unwrap_or_default();
    let word = word.split('=').next().unwrap_or_default();
    let guesses = match error.remove(guessed) {
        Some(ContextValue::String(guess)) => vec![guess],
        Some(ContextValue::Strings(guesses)) => guesses,
        _ => Vec::new(),
    };
    error.remove(ContextKind::Suggested);
    // clap's line of usage would show its guess too.
    let mut grammar = Arguments::command();
    grammar.build();
    if let Some(own) = grammar.find_subcommand_mut(command) {
        error.insert(ContextKind::Usage, ContextValue::StyledStr(own.render_usage()));
    }
    let is_typo = |guess: &&String| {
        strsim::damerau_levenshtein(word, guess)
            <= MAX_TYPOS.min(word.trim_start_matches('-').len().div_ceil(4))
    };
    // A word too many is no command, whatever it says.
    let is_extra = given == ContextKind::InvalidArg && !word.starts_with('-');
    let hint = match spellings::hint(word, command).filter(|_| !is_extra) {
        Some(hint) => Some(hint.to_owned()),
        None => guesses.iter().find(is_typo).map(|guess| format!("did you mean '{guess}'?")),
    };
    if let Some(hint) = hint {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![hint.into()]));
    }
    error
}

/// The hint for a missing path that has a wildcard: how to give it as a glob.
pub fn for_wildcard(error: &Error) -> Option<String> {
    let path =
        error.path().filter(|_| error.is(ErrorKind::DoesNotExist) && error.hint().is_none())?;
    let path = path.trim_end_matches('/');
    let (folder, pattern) = path.split_at(path[..path.find(['*', '?', '[', '{'])?].rfind('/')? + 1);
    Some(format!("a path is literal; for a pattern, write {folder} --glob '{pattern}'"))
}

/// The hint for a denial where an argument was a signed URL, whose query a path cannot hold.
pub fn for_signed_url(error: &Error) -> Option<String> {
    let is_signed_with = |names: &[&str]| {
        let queries = std::env::args_os().filter_map(|word| {
            Some(word.to_str()?.strip_prefix("https://")?.split_once('?')?.1.to_lowercase())
        });
        Vec::from_iter(queries)
            .iter()
            .flat_map(|query| query.split('&'))
            .any(|pair| names.iter().any(|it| pair.starts_with(it)))
    };
    let advice = if !error.is(ErrorKind::PermissionDenied) {
        return None;
    } else if is_signed_with(&["sig="]) {
        "put the query in AZURE_STORAGE_SAS_TOKEN, and the account's name in AZURE_STORAGE_ACCOUNT"
    } else if is_signed_with(&["x-amz-signature=", "x-goog-signature=", "signature="]) {
        "fetch a presigned URL with an HTTP client such as curl"
    } else {
        return None;
    };
    Some(format!("the URL's signature was dropped, since a path holds no secret; {advice}"))
}
