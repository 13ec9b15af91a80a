//! No file is lost, exposed or misplaced: links, modes, names, patterns and signals.

mod changing;
mod flags;
mod hints;
mod letter_case;
mod links;
mod metadata;
mod model;
mod modes;
mod moves;
mod names;
mod patterns;
mod signals;
mod streams;

use crate::support::*;

/// A shell on the stand-in, with these files. Each holds its own name.
fn with_files(names: &[&str]) -> Shell {
    let shell = Shell::stand_in();
    write_tree(&shell.folder, names.iter().map(|name| (name, name)));
    shell
}

/// Every file and link under a folder, sorted, with a link as `name -> target`.
fn names(shell: &Shell, folder: &str) -> Vec<String> {
    let find = r"find . -type l -printf '%P -> %l\n' -o ! -type d -printf '%P\n' | LC_ALL=C sort";
    let listed = shell.script(&format!("test ! -d {folder} || {{ cd {folder}; {find}; }}")).ok();
    listed.lines().map(String::from).collect()
}

/// The same for the stand-in's bucket `b`.
fn bucket(shell: &Shell) -> Vec<String> {
    names(shell, "clouds/s3/b")
}

const NOTHING: [&str; 0] = [];
