//! Telling a Python callback how far a transfer has come.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use blob_path::{Action, Client, Operation, Progress, Result};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::fork::lock;
use crate::values::{self, Counts};

const INTERVAL: Duration = Duration::from_millis(100);

/// What is kept of one operation's events.
#[derive(Default)]
pub struct Events {
    pub counts: Counts,
    /// The actions of a dry run.
    pub planned: Vec<Action>,
}

/// One operation's callback, if it has one, and its events.
pub struct Watcher {
    callback: Option<Py<PyAny>>,
    is_dry_run: bool,
    pub events: Arc<Mutex<Events>>,
}

impl Events {
    fn record(&mut self, progress: Progress<'_>) {
        let is_file = |action: &Action| !action.path.to_string().ends_with('/');
        let counts = &mut self.counts;
        match progress {
            Progress::Bytes(bytes) => counts.bytes += bytes,
            Progress::Planned(action) if is_file(action) => {
                counts.total_files += 1;
                let moves_bytes = matches!(action.operation, Operation::Copy | Operation::Move);
                counts.total_bytes += if moves_bytes { action.size } else { 0 };
            }
            Progress::Done(action) if is_file(action) => counts.files += 1,
            _ => {}
        }
    }
}

impl Watcher {
    /// Takes `progress` out of the keywords, and gives the rest.
    pub fn new<'py>(
        kwargs: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<(Self, Option<Bound<'py, PyDict>>)> {
        let mut watcher = Self { callback: None, is_dry_run: false, events: Arc::default() };
        let Some(rest) = kwargs.map(PyDictMethods::copy).transpose()? else {
            return Ok((watcher, None));
        };
        watcher.callback = rest.call_method1("pop", ("progress", rest.py().None()))?.extract()?;
        watcher.is_dry_run = rest.get_item("dry_run")?.map_or(Ok(false), |it| it.is_truthy())?;
        Ok((watcher, Some(rest)))
    }

    pub fn has_callback(&self) -> bool {
        self.callback.is_some()
    }

    /// A client whose events come here, if any are wanted.
    pub fn observing(&self, client: Client) -> Client {
        if !self.is_dry_run && !self.has_callback() {
            return client;
        }
        let (events, is_dry_run) = (self.events.clone(), self.is_dry_run);
        client.with_progress(move |progress| {
            let mut events = lock(&events);
            events.record(progress);
            if let (Progress::Planned(action), true) = (progress, is_dry_run) {
                events.planned.push(action.clone());
            }
        })
    }

    /// Runs an operation, and calls the callback on the same thread whenever the counts have changed. Its
    /// exception ends the operation.
    pub async fn watch<T>(
        &self,
        operation: impl Future<Output = Result<T>>,
    ) -> Result<PyResult<T>> {
        let Some(callback) = &self.callback else { return operation.await.map(Ok) };
        let (mut operation, mut told) = (Box::pin(operation), None);
        loop {
            let answer = tokio::time::timeout(INTERVAL, &mut operation).await.ok().transpose()?;
            let counts = lock(&self.events).counts;
            let tell =
                |py: Python<'_>| callback.call1(py, (values::progress(py, counts)?,)).map(drop);
            if told.replace(counts) != Some(counts)
                && let Some(Err(failure)) = Python::try_attach(tell)
            {
                return Ok(Err(failure));
            }
            if let Some(answer) = answer {
                return Ok(Ok(answer));
            }
        }
    }
}
