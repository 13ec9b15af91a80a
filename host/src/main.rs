//! The `blob-path` command.

fn main() {
    if cfg!(windows) {
        // The main thread has only 1 MiB of stack there, and the guest may use half of that.
        let thread = std::thread::Builder::new().stack_size(8 << 20).spawn(blob_path::cli::main);
        std::process::exit(thread.ok().and_then(|thread| thread.join().ok()).unwrap_or(101));
    }
    std::process::exit(blob_path::cli::main());
}
