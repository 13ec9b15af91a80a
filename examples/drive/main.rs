//! A cloud drive on a versioned bucket.
//!
//! ```text
//! cargo run --example drive -- FOLDER s3://bucket/prefix COMMAND
//!
//!   watch               send changes both ways until stopped
//!   once                do that once
//!   history NAME        list a file's versions
//!   deleted             list the files that were deleted and can come back
//!   restore NAME [ID]   bring back a deleted file, or an old version
//!   expire DAYS         let old versions go after this many days
//! ```

mod reconcile;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};
use blob_path::{BlobPath, Client};
use notify::{RecursiveMode, Watcher};

use self::reconcile::Drive;

/// A bucket sends no events, so it is asked this often.
const POLL: Duration = Duration::from_secs(2);

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let [folder, remote, command @ ..] = arguments.as_slice() else {
        bail!(
            "usage: drive FOLDER URI watch|once|history NAME|deleted|restore NAME [ID]|expire DAYS"
        );
    };
    std::fs::create_dir_all(folder)?;
    // As the local root, the folder gives its files ETags and conditional writes, like the bucket.
    let root = folder.to_string();
    let client = Client::builder()
        .variables(move |name| name.ends_with("BASE_DIR").then(|| root.clone()))
        .build()?;
    let remote = client.parse(remote)?.to_dir();
    let drive = Drive { client: client.clone(), remote: remote.clone() };

    match command {
        ["watch"] => watch(&drive, Path::new(folder)).await?,
        ["once"] => drive.reconcile().await?,
        ["history", name] => {
            for version in client.versions(&remote.join(name)?).entries().await? {
                let what = if version.is_delete_marker {
                    "deleted".into()
                } else {
                    format!("{} bytes", version.size)
                };
                println!("{} {what}", version.version_id.unwrap_or_default());
            }
        }
        ["deleted"] => list_deleted(&client, &remote).await?,
        ["restore", name, version @ ..] => {
            client.restore(&remote.join(name)?, version.first().copied()).await?;
            drive.reconcile().await?;
        }
        ["expire", days] => client.set_version_expiry(&remote, Some(days.parse()?)).await?,
        _ => bail!("unknown command {command:?}"),
    }
    Ok(())
}

async fn list_deleted(client: &Client, remote: &BlobPath) -> Result<()> {
    let markers =
        client.versions(remote).matching(|entry| entry.is_latest && entry.is_delete_marker);
    let mut markers = markers.entries().await?;
    markers.sort_by_key(|marker| std::cmp::Reverse(marker.last_modified));
    for marker in markers {
        println!("{}", marker.path.relative_to(remote)?);
    }
    Ok(())
}

async fn watch(drive: &Drive, folder: &Path) -> Result<()> {
    let (changed, mut changes) = tokio::sync::mpsc::channel(1);
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
        // Our own reading must not wake us. A full channel means that a pass is due already.
        if !event.is_ok_and(|event| event.kind.is_access()) {
            let _ = changed.try_send(());
        }
    })?;
    watcher.watch(folder, RecursiveMode::Recursive)?;
    loop {
        if let Err(error) = drive.reconcile().await {
            eprintln!("will try again: {error}");
        }
        let _ = tokio::time::timeout(POLL, changes.recv()).await;
        // An editor saves in several steps.
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}
