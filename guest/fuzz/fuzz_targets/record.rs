//! Whatever is read as a record survives another trip.

#![no_main]

use blob_path_guest::{algebra, record};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for path in record::deserialise_all(data).unwrap_or_default() {
        let again = record::deserialise(&record::serialise(&path).unwrap()).unwrap();
        assert!(algebra::compare(&again, &path).is_eq());
    }
});
