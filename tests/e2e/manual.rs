//! The README and `docs/`. Their Rust runs as doctests, and their Python and JavaScript in the
//! bindings' tests.

use std::path::PathBuf;

use crate::support::*;

fn pages() -> Vec<(PathBuf, String)> {
    let docs =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|page| page.unwrap().path());
    let pages = docs
        .chain([repository().join("README.md")])
        .filter(|page| page.extension().is_some_and(|it| it == "md"));
    pages.map(|page| (page.clone(), std::fs::read_to_string(page).unwrap())).collect()
}

/// Blocks marked `sh` run on the stand-in, and must print the `text` block that follows at once, if one
/// does. Those marked `console` build, install or need an account, and the README's run in the
/// JavaScript package's tests.
fn run_shell_examples(wanted: impl Fn(&str) -> bool) -> usize {
    let free = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut count = 0;
    for (page, text) in pages() {
        let blocks = text.split("\n```sh\n").skip(1).map(|rest| rest.split_once("\n```").unwrap());
        for (block, after) in blocks.filter(|(block, _)| wanted(block)) {
            let shell = Shell::stand_in();
            std::os::unix::fs::symlink(repository().join("target"), shell.folder.join("target"))
                .unwrap();
            let ran = shell.script(&block.replace("127.0.0.1:8080", &free.to_string()));
            assert_eq!(ran.status, 0, "{}:\n{block}\n{}", page.display(), ran.stderr);
            if let Some(shown) = after.strip_prefix("\n\n```text\n") {
                let shown = shown.split("```").next().unwrap();
                let (printed, page) = (&ran.stdout, page.display());
                assert_eq!(printed.trim_end(), shown.trim_end(), "{page}:\n{block}");
            }
            count += 1;
        }
    }
    count
}

#[test]
fn the_shell_examples_run() {
    assert!(run_shell_examples(|block| !block.contains("target/plugins")) >= 8);
}

#[test]
#[ignore = "needs built plugins"]
fn the_shell_examples_with_plugins_run() {
    assert_eq!(run_shell_examples(|block| block.contains("target/plugins")), 2);
}

#[test]
fn every_link_leads_to_a_file() {
    for (page, text) in pages() {
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.contains(['"', ':', ' ', '\n'])) {
            assert!(page.with_file_name(target).exists(), "{}: {target}", page.display());
        }
    }
}
