//! `docs/commands.md`, which is generated from the command's parser.

use std::collections::BTreeMap;
use std::fmt::Write;

use clap::{Arg, Command};

use crate::support::repository;

const HEAD: &str = "\
# Commands and flags

<!-- Generated from the parser: BLOB_PATH_TEST_UPDATE=1 cargo test --test e2e commands_page -->

`blob-path COMMAND --help` prints the same, with examples. [Operations](operations.md) has the rules.
A `PATH` is a URI, an OS path or a JSON record. The exit status is 0 when the work is done, 1 when the
path does not exist, 2 for wrong usage or an invalid path, and 3 for any other failure.
";

/// Help text as a table's cell, in which nothing is taken for Markdown.
fn cell(text: Option<impl ToString>) -> String {
    let escape = |it: char| if "|*_<".contains(it) { format!("\\{it}") } else { it.to_string() };
    text.map(|text| text.to_string()).unwrap_or_default().chars().map(escape).collect()
}

/// Every command that does something, by its full name.
fn leaves<'a>(parent: &'a Command, above: &str) -> Vec<(String, &'a Command)> {
    let shown = parent.get_subcommands().filter(|it| !it.is_hide_set() && it.get_name() != "help");
    let expand = |command: &'a Command| {
        let name = format!("{above}{}", command.get_name());
        match command.has_subcommands() {
            true => leaves(command, &format!("{name} ")),
            false => vec![(name, command)],
        }
    };
    shown.flat_map(expand).collect()
}

fn flags(command: &Command, global: bool) -> impl Iterator<Item = &Arg> {
    let is_listed = |flag: &&Arg| {
        !flag.is_hide_set() && !matches!(flag.get_long(), None | Some("help" | "version"))
    };
    command.get_arguments().filter(is_listed).filter(move |flag| flag.is_global_set() == global)
}

fn spelling(flag: &Arg) -> String {
    flag.get_short().map(|short| format!("`-{short}`, ")).unwrap_or_default() + &format!("`{flag}`")
}

fn page() -> Result<String, std::fmt::Error> {
    let mut parser = blob_path::cli::parser();
    parser.build();
    let mut page = format!("{HEAD}\n## Commands\n\n| Command | What it does |\n|---|---|\n");
    let mut users: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for (name, command) in leaves(&parser, "") {
        let arguments: String = command.get_positionals().map(|it| format!(" {it}")).collect();
        writeln!(page, "| `{name}{arguments}` | {} |", cell(command.get_about()))?;
        for flag in flags(command, false) {
            let row = (flag.get_long(), spelling(flag), cell(flag.get_help()));
            users.entry(row).or_default().push(format!("`{name}`"));
        }
    }
    page += "\n## Flags of every command\n\n| Flag | Meaning |\n|---|---|\n";
    for flag in flags(&parser, true) {
        writeln!(page, "| {} | {} |", spelling(flag), cell(flag.get_help()))?;
    }
    page += "\n## Flags of some commands\n\n| Flag | Commands | Meaning |\n|---|---|---|\n";
    for ((_, flag, help), commands) in users {
        writeln!(page, "| {flag} | {} | {help} |", commands.join(", "))?;
    }
    Ok(page)
}

#[test]
fn the_page_says_what_the_parser_takes() {
    let (file, expected) = (repository().join("docs/commands.md"), page().unwrap());
    if std::env::var_os("BLOB_PATH_TEST_UPDATE").is_some() {
        std::fs::write(&file, &expected).unwrap();
    }
    let is_current = std::fs::read_to_string(file).unwrap() == expected;
    assert!(is_current, "docs/commands.md is stale: its first lines say how to renew it");
}
