//! Scattered reads through one `Reader`, as a zip or Parquet library makes them.

use std::io::SeekFrom;

use bench_workload::{Figures, Result};
use blob_path::Client;
use tokio::io::{AsyncReadExt, AsyncSeekExt};

const READ_SIZE: usize = 10_000;
/// A prime, so that steps of it land all over the blob.
const STEP: usize = 104_395_301;

/// Reads so many places of the blob, and compares each with the file.
pub async fn measure(uri: &str, file: &str, count: usize) -> Result<Figures> {
    let (client, expected) = (Client::from_env().await?, std::fs::File::open(file)?);
    let mut reader = client.reader(&client.parse(uri)?).await?;
    let places = reader.stat().size as usize - READ_SIZE;
    let (mut read, mut wanted) = ([0; READ_SIZE], [0; READ_SIZE]);
    for offset in (1..=count).map(|index| (index * STEP % places) as u64) {
        reader.seek(SeekFrom::Start(offset)).await?;
        reader.read_exact(&mut read).await?;
        std::os::unix::fs::FileExt::read_exact_at(&expected, &mut wanted, offset)?;
        if read != wanted {
            return Err(format!("wrong bytes at {offset}").into());
        }
    }
    Ok(serde_json::json!({ "reads": count }))
}
