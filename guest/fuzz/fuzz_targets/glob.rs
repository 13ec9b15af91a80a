//! A glob never prunes a folder that holds a match.

#![no_main]

use blob_path_guest::glob::Glob;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (pattern, key) = text.split_once('\n').unwrap_or((text, "a/b"));
    let Ok(glob) = Glob::new(pattern) else { return };
    if glob.matches(key) {
        let slashes = key.strip_suffix('/').unwrap_or(key).match_indices('/');
        for (slash, _) in slashes.take(8) {
            assert!(!glob.next_segments(&key[..=slash]).is_empty());
        }
    }
});
