//! The library rows without blob-path's host. Prints its figures as JSON.

mod native;

use bench_workload::reads::Reads;
use bench_workload::{Figures, Result, paths};
use object_store::ObjectStore;
use object_store::aws::AmazonS3Builder;
use object_store::path::Path;

async fn through_object_store(reads: Reads) -> Result<Figures> {
    let builder = AmazonS3Builder::from_env().with_allow_http(true);
    let store = builder.with_bucket_name(&reads.bucket).build()?;
    let paths: Vec<_> = reads.keys.iter().map(|key| Path::from(key.as_str())).collect();
    reads.measure(async |index| Ok(store.get(&paths[index]).await?.bytes().await?)).await
}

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
