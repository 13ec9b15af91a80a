//! The rows that call blob-path from Rust. Prints its figures as JSON.

mod component;
mod load;
mod reads;
mod sandbox;
mod seeks;

use bench_workload::reads::Reads;
use bench_workload::{Result, paths};

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let figures = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["reads", ref rest @ ..] => reads::through_blob_path(Reads::from_arguments(rest)?).await,
        ["sdk-reads", ref rest @ ..] => reads::through_sdk(Reads::from_arguments(rest)?).await,
        ["seeks", uri, file, count] => seeks::measure(uri, file, count.parse()?).await,
        ["paths", rounds] => paths::measure::<component::Component>(rounds.parse()?),
        ["sandbox", plugin, count] => sandbox::measure(plugin, count.parse()?).await,
        ["load", port, target, file, seconds] => {
            load::measure(port.parse()?, target, file, seconds.parse()?).await
        }
        _ => Err("expected reads, sdk-reads, seeks, paths, sandbox or load".into()),
    };
    println!("{}", figures?);
    Ok(())
}
