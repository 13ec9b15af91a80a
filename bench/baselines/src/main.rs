//! The library rows without blob-path's host. Prints its figures as JSON.

mod native;

use bench_workload::reads::Reads;
use bench_workload::{Figures, Result, paths};
use object_store::ObjectStore;
use object_store::aws::AmazonS3Builder;
use object_store::path::Path;

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let figures = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["reads", rest @ ..] => through_object_store(Reads::from_arguments(rest)?).await,
        ["paths", rounds] => paths::measure::<native::Native>(rounds.parse()?),
        _ => Err("expected reads or paths".into()),
    };
    println!("{}", figures?);
    Ok(())
}
