//! Programs that ran on a release, run by this build.

use serde::Deserialize;

use super::{releases, releases_with};
use crate::support::Shell;

#[derive(Deserialize)]
struct Run {
    flags: Vec<String>,
    calls: Vec<Call>,
}

#[derive(Deserialize)]
struct Call {
    argument: String,
    /// `Ok TEXT` or `Err TEXT`, where `…` stands for any text.
    answer: String,
}

fn fits(text: &str, pattern: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('…') else { return text == pattern };
    let Some(text) = text.strip_prefix(start) else { return false };
    (0..=text.len()).filter_map(|at| text.get(at..)).any(|tail| fits(tail, rest))
}

#[test]
fn a_released_plugin_gets_the_same_answers() {
    for release in releases() {
        let Run { flags, calls } = release.json("plugin.json");
        let plugin = release.folder.join("plugin.wasm");
        let mut arguments = vec!["run", plugin.to_str().unwrap()];
        arguments.extend(flags.iter().map(String::as_str).chain(["--"]));
        arguments.extend(calls.iter().map(|call| call.argument.as_str()));
        let output = Shell::stand_in().run(&arguments).ok();

        assert_eq!(output.lines().count(), calls.len());
        for (line, Call { argument, answer }) in output.lines().zip(&calls) {
            let given = match serde_json::from_str::<Result<String, String>>(line).unwrap() {
                Ok(text) => format!("Ok {text}"),
                Err(text) => format!("Err {text}"),
            };
            assert!(fits(&given, answer), "{}: {argument}\n{given}\n{answer}", release.name);
        }
    }
}

#[derive(Deserialize)]
struct OnMounts {
    script: String,
    stdout: String,
}

#[test]
fn a_preview_1_program_does_the_same_on_mounts() {
    for release in releases_with("mounts.json") {
        let (OnMounts { script, stdout }, shell) = (release.json("mounts.json"), Shell::stand_in());
        std::fs::copy(release.folder.join("mounts.wasm"), shell.folder.join("mounts.wasm"))
            .unwrap();
        assert_eq!(shell.script(&script).ok(), stdout.trim_end(), "{}", release.name);
    }
}
