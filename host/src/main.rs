//! The `blob-path` command.

// Transfers allocate and free large buffers from several threads, where the system's allocator
// spends its time on page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    std::process::exit(blob_path::cli::main());
}
