//! The command's grammar, exit statuses and variables.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::releases;
use crate::support::Shell;

/// What a release accepted for one command.
#[derive(Deserialize)]
struct Grammar {
    command: Vec<String>,
    lines: Vec<String>,
    /// By long flag, as are the defaults.
    shorts: BTreeMap<String, String>,
    defaults: BTreeMap<String, String>,
}

/// The parser's complaint, if it refuses the line. What the command then does is not judged.
fn refusal(shell: &Shell, line: &str) -> Option<String> {
    let ran = shell.run(&line.split(' ').collect::<Vec<_>>());
    ran.stderr.lines().next().filter(|first| first.starts_with("error:")).map(String::from)
}

/// The help's entry for a long flag, on one line.
fn entry_of(help: &str, flag: &str) -> String {
    let begins_entry = |line: &str| line.trim_start().starts_with('-');
    let names_flag = |line: &str| {
        let names = line.split([' ', ',']).filter(|word| !word.is_empty());
        names
            .take_while(|word| word.starts_with('-'))
            .any(|name| name.trim_end_matches('.') == flag)
    };
    let mut lines = help.lines().skip_while(|line| !names_flag(line));
    let first = lines.next().into_iter();
    let entry = first.chain(lines.take_while(|line| !begins_entry(line)));
    entry.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[test]
fn released_command_lines_are_accepted() {
    let shell = Shell::stand_in();
    for wrong in ["no-such-command", "cat", "cat --no-such-flag a", "ls --limit=many a"] {
        assert!(refusal(&shell, wrong).is_some(), "the refusal of `{wrong}` goes unnoticed");
    }
    for release in releases() {
        let lines = release.rows::<Grammar>("grammar.jsonl").into_iter().flat_map(|it| it.lines);
        let refused: Vec<_> =
            lines.filter_map(|line| Some(format!("{line}: {}", refusal(&shell, &line)?))).collect();
        assert!(refused.is_empty(), "{}: {refused:#?}", release.name);
    }
}

/// The defaults that were changed on purpose: the flag, what a release had, and what it has now.
/// Four parts cannot fill a distant link, and the number changes no result.
const CHANGED_DEFAULTS: &[(&str, &str, &str)] = &[("--part-concurrency", "4", "up to 32")];

fn default_now<'a>(flag: &str, released: &'a str) -> &'a str {
    let changed = CHANGED_DEFAULTS.iter().find(|change| (change.0, change.1) == (flag, released));
    changed.map_or(released, |change| change.2)
}

#[test]
fn released_flags_keep_their_defaults_and_short_names() {
    let shell = Shell::stand_in();
    for release in releases() {
        for Grammar { command, shorts, defaults, .. } in release.rows("grammar.jsonl") {
            let words: Vec<_> = command.iter().map(String::as_str).chain(["-h"]).collect();
            let help = shell.run(&words).ok();
            let shorts = shorts.iter().map(|(flag, short)| (flag, format!("{short}, ")));
            let defaults = defaults
                .iter()
                .map(|(flag, it)| (flag, format!("[default: {}]", default_now(flag, it))));
            for (flag, wanted) in shorts.chain(defaults) {
                let entry = entry_of(&help, flag);
                let place = format!("{}: {} {flag}", release.name, command.join(" "));
                assert!(entry.contains(&wanted), "{place} had `{wanted}`, and is now `{entry}`");
            }
        }
    }
}

#[derive(Deserialize)]
struct Script {
    script: String,
    status: i32,
    stdout: String,
}

#[test]
fn released_scripts_give_the_same_status_and_output() {
    for release in releases() {
        for Script { script, status, stdout } in release.rows("scripts.jsonl") {
            let ran = Shell::stand_in().script(&script);
            let place = format!("{}: {script}\n{}", release.name, ran.stderr);
            assert_eq!((ran.status, ran.stdout), (status, stdout), "{place}");
        }
    }
}
