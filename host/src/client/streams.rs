//! Copies that have a pipe, a device or a descriptor at one end.

use std::time::Duration;

use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::backends::disk::{Stream, blocking};
use crate::{BlobPath, Client, Error, Progress, ReadOptions, Result, WriteOptions, Written};

/// Ctrl-C ends the program that fills a pipe too. Its signal gets this long to arrive, before half
/// a file is committed.
const SIGNAL_DELAY: Duration = Duration::from_millis(10);

fn about(stream: &Stream) -> impl Fn(std::io::Error) -> Error + use<> {
    let name = match stream {
        Stream::Descriptor(0) => "stdin".into(),
        Stream::Descriptor(number) => format!("/dev/fd/{number}"),
        Stream::Device(path) => path.display().to_string(),
    };
    move |cause| Error::from(cause).with_path(&name)
}

async fn open(stream: Stream, writes: bool) -> Result<File> {
    blocking(move || stream.open(writes).map(File::from_std).map_err(about(&stream))).await
}

impl Client {
    pub(crate) async fn copy_to_stream(
        &self,
        source: &BlobPath,
        options: ReadOptions,
        stream: Stream,
    ) -> Result<Written> {
        let (mut reader, about) = (self.reader_with(source, options).await?, about(&stream));
        let (mut output, mut size) = (open(stream, true).await?, 0);
        loop {
            let chunk = reader.read_chunk(usize::MAX).await?;
            if chunk.is_empty() {
                return output
                    .flush()
                    .await
                    .map(|()| Written::new(size, None, None))
                    .map_err(about);
            }
            output.write_all(&chunk).await.map_err(&about)?;
            size += chunk.len() as u64;
            self.storage.tell(Progress::Bytes(chunk.len() as u64));
        }
    }

    pub(crate) async fn copy_from_stream(
        &self,
        stream: Stream,
        destination: &BlobPath,
        options: WriteOptions,
    ) -> Result<Written> {
        let (mut writer, about) = (self.writer_with(destination, options).await?, about(&stream));
        let (mut input, mut buffer) = (open(stream, false).await?, vec![0; 1 << 20]);
        while let count @ 1.. = input.read(&mut buffer).await.map_err(&about)? {
            writer.write_all(&buffer[..count]).await?;
            self.storage.tell(Progress::Bytes(count as u64));
        }
        tokio::time::sleep(SIGNAL_DELAY).await;
        writer.commit().await
    }
}
