//! A filter parses or is refused, and brackets around it change neither.

#![no_main]

use blob_path_guest::ErrorKind;
use blob_path_guest::blobs::filter::Filter;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if Filter::parse(text).is_ok() {
        let refusal = Filter::parse(&format!("not ({text})")).err();
        assert!(refusal.is_none_or(|error| error.kind == ErrorKind::LimitExceeded));
    }
});
