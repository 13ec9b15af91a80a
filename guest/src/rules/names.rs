//! Keys as a disk would read them.

use std::collections::BTreeSet;

use crate::key;

/// The names that stand for devices in every folder on Windows, also with a suffix.
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let mut number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT")).unwrap_or("").chars();
    DEVICES.contains(&&*stem)
        || matches!((number.next(), number.next()), (Some('1'..='9' | '¹' | '²' | '³'), None))
}

/// Why no file can have this name. Windows would take most of these for another file.
pub fn windows_refusal(name: &str) -> Option<&'static str> {
    if name.contains(|it| it < ' ' || r#"<>:"\|?*"#.contains(it)) {
        Some(r#"on Windows a name cannot hold a control character, or any of < > : " \ | ? *"#)
    } else if name.ends_with(['.', ' ']) {
        Some("on Windows a name cannot end in a dot or a space")
    } else {
        is_device(name).then_some("on Windows this name stands for a device")
    }
}

pub fn first_clash(keys: &[String]) -> Option<u32> {
    let mut names = BTreeSet::new();
    (0..).zip(keys).find_map(|(index, it)| (!names.insert(key::name(it))).then_some(index))
}

pub fn resolve_dots(key: &str) -> String {
    let mut parts = Vec::new();
    for part in key::parts(key) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            name => parts.push(name),
        }
    }
    parts.join("/")
}

pub fn walk_up(key: &str, folder: &str) -> String {
    let mut folders = [folder].into_iter().chain(key::parents(folder)).enumerate();
    let found = folders.find_map(|(steps, it)| Some((steps, key::relative_to(key, it)?)));
    let (steps, rest) = found.unwrap_or((0, key));
    key::join(&vec![".."; steps].join("/"), rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn walking_up_and_resolving_lead_back_to_the_key() {
        let keys = ["", "a", "a/b", "a/b/c", "ab/c", "x/y"];
        for (key, folder) in keys.iter().flat_map(|key| keys.map(|folder| (*key, folder))) {
            assert_eq!(resolve_dots(&key::join(folder, &walk_up(key, folder))), key);
        }
    }

    #[test]
    fn windows_refuses_devices_and_not_names_that_begin_alike() {
        for name in ["con", "NUL.txt", "com1 .x", "LPT²", "a.", "a ", "a:b", "a\tb"] {
            assert!(windows_refusal(name).is_some(), "{name}");
        }
        for name in ["console", "COM10", "COM0", ".a", "a b", "😀"] {
            assert_eq!(windows_refusal(name), None, "{name}");
        }
    }
}
