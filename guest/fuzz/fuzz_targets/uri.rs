//! Whatever parses prints as a URI that means the same blob.

#![no_main]

use blob_path_guest::columns::{self, Column, Style};
use blob_path_guest::{algebra, attribute, kinds, uri};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = uri::os_path(text);
    let row = Column { text: text.into(), ends: vec![text.len() as u32] };
    for style in [Style::Posix, Style::Windows] {
        let _ = columns::get(&row, "parent", style, &[]);
        let _ = columns::edit(&row, "join", &row, style, &[]);
    }
    let Ok(path) = uri::parse(text, &[]) else { return };
    assert!(uri::is_blob_path(text), "a command would take this for a file's name");
    let again = uri::parse(&uri::print(&kinds::of(&path).unwrap(), &path), &[]).unwrap();
    assert_eq!((algebra::key_below(&again, &path), &again.key), (Some(""), &path.key));
    serde_json::from_str::<serde_json::Value>(&attribute::inspect(&path).unwrap()).unwrap();
});
