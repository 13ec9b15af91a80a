//! The Rust API. Each release's `api.rs` uses all of it, so compiling this file is the check.

use std::collections::BTreeSet;
use std::process::Command;

use serde::Deserialize;

use super::releases;
use crate::support::{Ran, repository};

#[rustfmt::skip]
#[path = "../../releases/apis.rs"]
mod apis;

#[test]
fn every_releases_program_is_compiled() {
    let names: Vec<_> = releases().into_iter().map(|release| release.name).collect();
    assert_eq!(names, apis::COMPILED);
}

#[derive(Deserialize)]
struct Features {
    names: BTreeSet<String>,
    default: BTreeSet<String>,
}

#[test]
fn released_cargo_features_remain() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
    let metadata = Ran::from(cargo.current_dir(repository()).output().unwrap()).json();
    let mut packages = metadata["packages"].as_array().unwrap().iter();
    let features = &packages.find(|package| package["name"] == "blob-path").unwrap()["features"];
    for release in releases() {
        let released: Features = release.json("features.json");
        for name in released.names {
            assert!(features.get(&name).is_some(), "{}: the feature {name} is gone", release.name);
        }
        for name in released.default {
            let is_default =
                features["default"].as_array().unwrap().contains(&name.as_str().into());
            assert!(is_default, "{}: {name} is no longer a default feature", release.name);
        }
    }
}
