//! Many small reads at once.

use std::time::Instant;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};

use crate::{Figures, Result};

const IN_FLIGHT: usize = 64;

/// Blobs in a bucket, and what each should hold.
pub struct Reads {
    pub bucket: String,
    pub keys: Vec<String>,
    contents: Vec<Vec<u8>>,
    count: usize,
}

impl Reads {
    /// From `BUCKET PREFIX FOLDER COUNT`, where the folder holds a copy of each blob.
    pub fn from_arguments(arguments: &[&str]) -> Result<Self> {
        let [bucket, prefix, folder, count] = *arguments else {
            return Err("expected BUCKET PREFIX FOLDER COUNT".into());
        };
        let (mut keys, mut contents) = (Vec::new(), Vec::new());
        for file in std::fs::read_dir(folder)? {
            let file = file?;
            keys.push(format!("{prefix}{}", file.file_name().display()));
            contents.push(std::fs::read(file.path())?);
        }
        Ok(Self { bucket: bucket.to_owned(), keys, contents, count: count.parse()? })
    }

    /// `read` takes an index into `keys`. Connections are opened before the clock starts.
    pub async fn measure(&self, read: impl AsyncFn(usize) -> Result<Bytes>) -> Result<Figures> {
        let checked = async |number: usize| -> Result<()> {
            let index = number % self.keys.len();
            if read(index).await? != self.contents[index] {
                return Err(format!("{} has the wrong bytes", self.keys[index]).into());
            }
            Ok(())
        };
        let run = |count| {
            stream::iter(0..count).map(&checked).buffer_unordered(IN_FLIGHT).try_collect::<()>()
        };
        run(IN_FLIGHT).await?;
        let began = Instant::now();
        run(self.count).await?;
        Ok(serde_json::json!({ "reads_per_s": self.count as f64 / began.elapsed().as_secs_f64() }))
    }
}
