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

/// Blocks marked `sh` run on the stand-in. Those marked `console` build or install, and
/// `scripts/check-install` and CI do the same.
fn run_shell_examples(wanted: impl Fn(&str) -> bool) -> usize {
    let free = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut count = 0;
    for (page, text) in pages() {
        let blocks =
            text.split("\n```sh\n").skip(1).map(|rest| rest.split("\n```").next().unwrap());
        for block in blocks.filter(|block| wanted(block)) {
            let shell = Shell::stand_in();
            std::os::unix::fs::symlink(repository().join("target"), shell.folder.join("target"))
                .unwrap();
            let ran = shell.script(&block.replace("127.0.0.1:8080", &free.to_string()));
            assert_eq!(ran.status, 0, "{}:\n{block}\n{}", page.display(), ran.stderr);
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
