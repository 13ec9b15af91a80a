//! The process's resource limits.

use rustix::process::{Resource, getrlimit};

/// How many files may be open at once.
pub fn open_files() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Raises that limit towards `wanted`, as far as the process may.
#[cfg(feature = "cli")]
pub fn raise_open_files(wanted: u64) {
    use rustix::process::{Rlimit, setrlimit};
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(wanted);
    if limit.current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}

/// Whether `ulimit -v` is set.
pub fn is_address_space_limited() -> bool {
    getrlimit(Resource::As).current.is_some()
}

/// Whether `ulimit -f` is set.
#[cfg(feature = "cli")]
pub fn is_file_size_limited() -> bool {
    getrlimit(Resource::Fsize).current.is_some()
}
