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
#[test]
fn every_shell_example_runs() {
    let mut count = 0;
    for (page, text) in pages() {
        for block in text.split("\n```sh\n").skip(1).map(|rest| rest.split("\n```").next().unwrap())
        {
            let ran = Shell::stand_in().script(block);
            assert_eq!(ran.status, 0, "{}:\n{block}\n{}", page.display(), ran.stderr);
            count += 1;
        }
    }
    assert!(count >= 7);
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
