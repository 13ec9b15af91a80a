//! Copies that have a pipe, a device or a descriptor at one end.

use std::time::Duration;

use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::Client;
use crate::error::{Error, Result};
use crate::options::{ReadOptions, WriteOptions};
use crate::os::Stream;
use crate::os::threads::blocking;
use crate::path::BlobPath;
use crate::values::{Progress, Written};

/// How long a commit waits for a signal. Ctrl-C also ends the program that fills the pipe, and half
/// a file must not be committed.
const SIGNAL_DELAY: Duration = Duration::from_millis(10);

/// Names the stream in an I/O error.
fn error_for(stream: &Stream) -> impl Fn(std::io::Error) -> Error + use<> {
    let name = match stream {
        Stream::Descriptor(0) => "stdin".into(),
        Stream::Descriptor(number) => format!("/dev/fd/{number}"),
        Stream::Device(path) => path.display().to_string(),
    };
    move |cause| Error::from(cause).with_path(&name)
}

async fn open(stream: Stream, writes: bool) -> Result<File> {
    blocking(move || stream.open(writes).map(File::from_std).map_err(error_for(&stream))).await
}

impl Client {
    pub(crate) async fn copy_to_stream(
        &self,
        source: &BlobPath,
        options: ReadOptions,
        stream: Stream,
    ) -> Result<Written> {
        let (mut reader, to_error) = (self.reader_with(source, options).await?, error_for(&stream));
        let (mut output, mut size) = (open(stream, true).await?, 0);
        loop {
            let chunk = reader.read_chunk(usize::MAX).await?;
            if chunk.is_empty() {
                return output
                    .flush()
                    .await
                    .map(|()| Written::new(size, None, None))
                    .map_err(to_error);
            }
            output.write_all(&chunk).await.map_err(&to_error)?;
            size += chunk.len() as u64;
            self.operator.notify(Progress::Bytes(chunk.len() as u64));
        }
    }

    pub(crate) async fn copy_from_stream(
        &self,
        stream: Stream,
        destination: &BlobPath,
        options: WriteOptions,
    ) -> Result<Written> {
        let (mut writer, to_error) =
            (self.writer_with(destination, options).await?, error_for(&stream));
        let (mut input, mut buffer) = (open(stream, false).await?, vec![0; 1 << 20]);
        while let count @ 1.. = input.read(&mut buffer).await.map_err(&to_error)? {
            writer.write_all(&buffer[..count]).await?;
            self.operator.notify(Progress::Bytes(count as u64));
        }
        tokio::time::sleep(SIGNAL_DELAY).await;
        writer.commit().await
    }
}
