//! The `blob-path` command.

fn main() {
    std::process::exit(blob_path::cli::main());
}
