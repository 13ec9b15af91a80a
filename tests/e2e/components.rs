//! The committed components.

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::support::*;

fn component(name: &str) -> Vec<u8> {
    std::fs::read(repository().join("host/components").join(name)).unwrap()
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let items = std::fs::read_dir(folder).unwrap().map(|item| item.unwrap().path());
    let is_source = |file: &PathBuf| file.extension().is_some_and(|it| it == "rs" || it == "wit");
    items
        .flat_map(|item| if item.is_dir() { sources(&item) } else { vec![item] })
        .filter(is_source)
        .collect()
}

#[test]
fn the_components_are_as_new_as_their_sources() {
    let mut files = ["guest/src", "wit"].map(|name| sources(&repository().join(name))).concat();
    files.push(repository().join("guest/Cargo.toml"));
    files.sort_by_key(|file| file.display().to_string());
    let digest = files
        .iter()
        .fold(Sha256::new(), |digest, file| digest.chain_update(std::fs::read(file).unwrap()));
    let recorded = String::from_utf8(component("sources.sha256")).unwrap();
    assert_eq!(
        hex::encode(digest.finalize()),
        recorded.trim(),
        "guest/ or wit/ has changed: run scripts/build-guest"
    );
}

#[test]
fn the_components_import_only_this_projects_interfaces() {
    let engine = blob_path::plugin::engine();
    let imports = |name| {
        let component = blob_path::plugin::compile(&component(name)).unwrap().component_type();
        let mut names: Vec<_> =
            component.imports(engine).map(|(name, _)| name.to_owned()).collect();
        names.sort();
        names
    };
    assert_eq!(imports("paths.wasm"), [""; 0]);
    let public =
        ["storage", "types", "variables"].map(|name| format!("blob-path:core/{name}@1.0.0"));
    let internal = ["limits", "options", "stores", "transfers", "values"]
        .map(|name| format!("blob-path:internal/{name}"));
    assert_eq!(imports("blobs.wasm"), [&public[..], &internal[..]].concat());
}

#[test]
fn the_components_hold_no_path_of_a_build_machine() {
    for name in ["paths.wasm", "blobs.wasm"] {
        let text = String::from_utf8_lossy(&component(name)).into_owned();
        for trace in [
            "/root/",
            "/home/",
            "/Users/",
            ".cargo",
            "registry/src",
            &format!("{}/", repository().display()),
        ] {
            assert!(!text.contains(trace), "{name} holds {trace}");
        }
    }
}

#[test]
fn a_damaged_or_unwritable_code_cache_only_costs_time() {
    let cache = scratch();
    let shell = Shell::bare().set("XDG_CACHE_HOME", cache.display());
    let parent = |shell: &Shell| assert_eq!(shell.run(&["parent", "s3://b/d/f"]).ok(), "s3://b/d");
    parent(&shell);
    let (name, mut code) = read_tree(&cache).pop_first().unwrap();
    let middle = code.len() / 2;
    code[middle] ^= 1;
    write_tree(&cache, [(&name, &code)]);
    parent(&shell);
    assert_ne!(read_tree(&cache)[&name], code);
    parent(&shell.set("XDG_CACHE_HOME", cache.join(name).display()));
}
