//! The main job from end to end, with no account:
//! `cargo run --example tour --no-default-features`.

use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use blob_path::{BlobPath, Client, Method, StandIn};

fn client(clouds: &str) -> Result<Client> {
    let root = format!("{clouds}/local");
    let base_dir =
        move |name: &str| name.ends_with("LOCAL_RELATIVE_BASE_DIR").then(|| root.clone());
    // With real accounts, this is `Client::from_env().await?`.
    Ok(Client::builder().stand_in(clouds).variables(base_dir).build()?)
}

#[tokio::main]
async fn main() -> Result<()> {
    if let [_, clouds, record] = std::env::args().collect::<Vec<_>>().as_slice() {
        return receive(&client(clouds)?, record).await;
    }
    let stand_in = StandIn::temporary()?;
    let clouds = stand_in.folder().to_str().context("the temporary folder's name is not UTF-8")?;
    let client = client(clouds)?;

    let hello: BlobPath = "s3://acme/hello_world.txt".parse()?;
    client.write_text(&hello, "hello world").await?;
    let record = serde_json::to_string(&hello)?;
    println!("wrote {hello}, and sent another process {record}");
    let other = Command::new(std::env::current_exe()?).args([clouds, &record]).status()?;
    ensure!(other.success(), "the other process failed");

    // The stand-in's URLs are `file:` ones, where a cloud's are `https:`.
    let url = client.presign(&hello, Method::Get, Duration::from_secs(60)).await?;
    let download = stand_in.folder().join("download.txt");
    client.copy(client.parse_location(&url)?, &download).await?;
    println!("fetched by its presigned URL: {}", std::fs::read_to_string(download)?);

    println!("deleted: {}", client.delete(&hello).await?);
    println!("exists: {}", client.exists(&hello).await?);
    Ok(())
}

async fn receive(client: &Client, record: &str) -> Result<()> {
    let original: BlobPath = serde_json::from_str(record)?;
    let local = BlobPath::local("copies/hello.txt")?;
    let azure = BlobPath::azure("acme", "backup", "copies/hello.txt")?;
    client.copy(&original, &local).await?;
    client.copy(&original, &azure).await?;
    for path in [original, local, azure] {
        println!("{path} holds: {}", client.read_text(&path).await?);
    }
    Ok(())
}
