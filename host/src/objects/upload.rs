//! An upload in parts of any size, over a `Writer`.

use async_trait::async_trait;
use object_store::path::Path;
use object_store::{self as api, MultipartUpload, PutPayload, PutResult, UploadPart};
use tokio::io::AsyncWriteExt;
use tokio::sync::{mpsc, oneshot};
use tokio_util::task::AbortOnDropHandle;

use super::convert::{put_result, write_failure};
use crate::error::{Error, Result, joined};
use crate::transfer::Writer;

/// A part, and where to tell that the writer has taken it.
type Part = (PutPayload, oneshot::Sender<Result<()>>);

/// A task feeds the writer, because a caller may await its parts in any order. Dropping it aborts the
/// upload.
#[derive(Debug)]
pub struct Upload {
    location: Path,
    running: Option<(mpsc::UnboundedSender<Part>, AbortOnDropHandle<Result<Writer>>)>,
}

fn ended() -> Error {
    Error::invalid_input("the upload has been completed or aborted")
}

impl Upload {
    pub fn start(location: Path, writer: Writer) -> Self {
        let (sender, parts) = mpsc::unbounded_channel();
        let task = AbortOnDropHandle::new(tokio::spawn(feed(writer, parts)));
        Self { location, running: Some((sender, task)) }
    }
}

/// Writes each part, and gives the writer back. After a failure, every part gets that error.
async fn feed(mut writer: Writer, mut parts: mpsc::UnboundedReceiver<Part>) -> Result<Writer> {
    let mut outcome = Ok(());
    while let Some((payload, taken)) = parts.recv().await {
        for chunk in payload {
            if outcome.is_ok() {
                outcome = writer.write_all(&chunk).await.map_err(Error::from);
            }
        }
        let _ = taken.send(outcome.clone());
    }
    outcome.map(|()| writer)
}

#[async_trait]
impl MultipartUpload for Upload {
    fn put_part(&mut self, data: PutPayload) -> UploadPart {
        let (location, (taken, outcome)) = (self.location.clone(), oneshot::channel());
        if let Some((sender, _)) = &self.running {
            let _ = sender.send((data, taken));
        }
        Box::pin(async move {
            outcome.await.unwrap_or_else(|_| Err(ended())).map_err(write_failure(&location))
        })
    }

    async fn complete(&mut self) -> api::Result<PutResult> {
        let task = self.running.take().map(|(_, task)| task);
        let commit = async { joined(task.ok_or_else(ended)?.await)?.commit().await };
        commit.await.map(put_result).map_err(write_failure(&self.location))
    }

    async fn abort(&mut self) -> api::Result<()> {
        self.running = None;
        Ok(())
    }
}
