//! The host's layers, as docs/architecture.md draws them.

use std::path::Path;

use crate::support::*;

/// From the bottom up. A module imports only from the rows before its own.
const LAYERS: &[&[&str]] = &[
    &["error", "size", "time"],
    &["os"],
    &["engine"],
    &["path"],
    &["values", "filter"],
    &["options", "backend"],
    &["stores", "cache"],
    &["grants"],
    &["transfer"],
    &["imports"],
    &["client"],
    &["plugin", "conformance", "objects"],
    &["cli"],
];

/// The names by which a back end could be made, and so reached without the grants.
const BACK_ENDS: &[&str] =
    &["Disk", "S3", "Azure", "Gcs", "Memory", "cloud_backends", "BlobHandle"];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&module))
}

/// The `a::b::c` paths of a line of code, less its comment and its strings. `a::{b, c}` gives `a::`.
fn paths(line: &str) -> Vec<Vec<String>> {
    let code: String = line.split('"').step_by(2).collect::<Vec<_>>().join(" ");
    let code = code.split("//").next().unwrap().replace("::*", "::glob");
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    words.map(|word| word.split("::").map(String::from).collect()).collect()
}

/// What is wrong with the imports of a file, which is named from `host/src`.
fn violations(file: &str, source: &str) -> Vec<String> {
    let modules: Vec<_> =
        file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
    let Some(own) = layer(modules[0]) else { return vec![format!("{file} is in no layer")] };
    let mut found = Vec::new();
    let code = source.split("#[cfg(test)]\nmod tests").next().unwrap();
    for (index, line) in code.lines().enumerate() {
        for path in paths(line) {
            let problem = match &path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                [_, .., "glob"] => "imports by a glob",
                ["crate", "conformance_tests"] => continue,
                ["crate", module, ..] if layer(module).is_none() => {
                    "imports through the crate's root"
                }
                ["crate", module, ..] if *module != modules[0] && layer(module) >= Some(own) => {
                    "imports from a layer that is not below it"
                }
                all if all.iter().filter(|part| **part == "super").count() >= modules.len() => {
                    "leaves its layer by `super`"
                }
                ["Kind", ..] => continue,
                all if Some(own) > layer("grants")
                    && all.iter().any(|it| BACK_ENDS.contains(it)) =>
                {
                    "names a back end above the grants"
                }
                _ => continue,
            };
            found.push(format!("{file}:{} {problem}: {}", index + 1, line.trim()));
        }
    }
    found
}

#[test]
fn imports_point_down_and_name_what_they_use() {
    let mut sources = read_tree(&repository().join("host/src"));
    sources.retain(|file, _| Path::new(file).extension().is_some_and(|suffix| suffix == "rs"));
    sources.retain(|file, _| file != "lib.rs" && file != "main.rs");
    assert!(sources.contains_key("grants/gate.rs"));
    let check =
        |(file, source): (&String, &Vec<u8>)| violations(file, str::from_utf8(source).unwrap());
    let found: Vec<_> = sources.iter().flat_map(check).collect();
    assert!(found.is_empty(), "see docs/architecture.md\n{}", found.join("\n"));
}

#[test]
fn each_way_around_the_layers_is_noticed() {
    for (file, line) in [
        ("backend/requests.rs", "use crate::stores::disk::Place;"),
        ("cache/mod.rs", "use crate::stores::disk::Place;"),
        ("path/traits.rs", "    let fields = crate::stores::defaults_from_environment();"),
        ("path/mod.rs", "use crate::Client;"),
        ("path/mod.rs", "use crate::{client::Client, error::Error};"),
        ("path/mod.rs", "use super::client::Client;"),
        ("path/kind.rs", "use super::super::client::Client;"),
        ("client/edit.rs", "use crate::values::*;"),
        ("transfer/copy.rs", "use crate::stores::disk::{Disk, Place};"),
        ("mounts/mod.rs", ""),
    ] {
        assert_eq!(violations(file, line).len(), 1, "{file}: {line}");
    }
    assert_eq!(violations("path/kind.rs", "use crate::engine::pure; // crate::Client"), [""; 0]);
}
