//! The process's resource limits, of which Windows has none that matter here.

pub fn open_files() -> u64 {
    u64::MAX
}

#[cfg(feature = "cli")]
pub fn raise_open_files(_wanted: u64) {}

pub fn is_address_space_limited() -> bool {
    false
}
