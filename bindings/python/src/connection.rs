//! The host's operations, as calls that block or, through a bridge, as ones that are awaited.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use blob_path::{Client, CopyOptions, Error, ErrorKind, Location, Method, Pairs, Report, Result};
use futures::{StreamExt, TryStreamExt};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyList, PyType};

use crate::cache::LocalFile;
use crate::column::Column;
use crate::error::{self, ObjectResult, OrRaise};
use crate::fork::lock;
use crate::grants::Grants;
use crate::options::{self, Kwargs};
use crate::path::Path;
use crate::progress::Watcher;
use crate::runner::{Bridge, Runner, as_bytes, as_it_is, nothing};
use crate::session::Session;
use crate::settings::builder;
use crate::streams::{Edit, Listing, Reader, Writer};
use crate::values::{self, Counts};
use crate::variables;

/// One end of a transfer.
type End<'py> = (PyRef<'py, Connection>, PyRef<'py, Path>);

/// Files or rows in flight at once, unless that is set.
const DEFAULT_CONCURRENCY: usize = 64;
/// The largest blob that is read in one step. A larger one goes straight into its `bytes`.
const SMALL_BLOB: u64 = 1 << 20;

#[derive(FromPyObject)]
enum PathArg {
    Blob(Py<Path>),
    Os(PathBuf),
}

impl From<PathArg> for Location {
    fn from(end: PathArg) -> Self {
        match end {
            PathArg::Blob(path) => Self::Blob(path.get().value.clone()),
            PathArg::Os(path) => Self::Os(path),
        }
    }
}

#[pyclass(frozen, module = "blobpath._native")]
pub struct Connection {
    pub runner: Runner,
    concurrency: usize,
}

type Options<'py> = Bound<'py, PyDict>;

/// Runs one of the client's methods on a path: `call!(self, py, path.exists())`.
macro_rules! call {
    ($this:ident, $py:expr, $path:ident.$method:ident($($argument:expr),*) $(, $finish:expr)?) => {{
        let (client, path) = ($this.client().clone(), $path.value.clone());
        let operation = async move { client.$method(&path $(, $argument)*).await };
        $this.runner.run($py, operation, call!(@finish $($finish)?))
    }};
    (@finish) => { as_it_is };
    (@finish $finish:expr) => { $finish };
}

/// A file's size for a progress callback, or 0 where that cannot be had.
async fn size_of(client: &Client, file: &Location) -> u64 {
    match file {
        Location::Blob(path) => client.stat(path).await.map_or(0, |stat| stat.size),
        Location::Os(path) => tokio::fs::metadata(path).await.map_or(0, |found| found.len()),
    }
}

impl Connection {
    fn client(&self) -> &Client {
        &self.runner.session.client
    }

    fn with_client(&self, py: Python<'_>, client: Client) -> PyResult<Self> {
        let session = Arc::new(self.runner.session.with_client(py, client)?);
        Ok(Self {
            runner: Runner { session, ..self.runner.clone() },
            concurrency: self.concurrency,
        })
    }

    /// Runs an operation on a tree. The report of a dry run lists what was planned.
    fn run_tree<'py, O, F: Future<Output = Result<Report>> + Send + 'static>(
        &self,
        (py, kwargs): (Python<'py>, Option<&Options<'py>>),
        read: fn(Option<&Options<'py>>) -> PyResult<O>,
        operation: impl FnOnce(Client, O) -> F,
    ) -> ObjectResult<'py> {
        let (watcher, kwargs) = Watcher::new(kwargs)?;
        let operation = operation(watcher.observing(self.client().clone()), read(kwargs.as_ref())?);
        let events = watcher.events.clone();
        self.runner.run(py, async move { watcher.watch(operation).await }, move |py, report| {
            let planned = std::mem::take(&mut lock(&events).planned);
            error::report(py, &report?, &planned)
        })
    }

    /// Copies or moves one file.
    fn transfer<'py>(
        &self,
        ends: (PathArg, PathArg),
        kwargs: &Options<'py>,
        moves: bool,
    ) -> ObjectResult<'py> {
        let (watcher, rest) = Watcher::new(Some(kwargs))?;
        let options: CopyOptions = options::copy(rest.as_ref())?;
        let (from, to): (Location, Location) = (ends.0.into(), ends.1.into());
        let client = watcher.observing(self.client().clone());
        let operation = async move {
            let transfer = async {
                let total_bytes =
                    if watcher.has_callback() { size_of(&client, &from).await } else { 0 };
                // A move tells its own plan.
                if !moves {
                    lock(&watcher.events).counts =
                        Counts { total_bytes, total_files: 1, ..Counts::default() };
                }
                let written = match moves {
                    true => Box::pin(client.move_file_with(from, to, options)).await,
                    false => Box::pin(client.copy_with(from, to, options)).await,
                }?;
                let bytes = written.size;
                lock(&watcher.events).counts =
                    Counts { bytes, total_bytes: bytes, files: 1, total_files: 1 };
                Ok(written)
            };
            watcher.watch(transfer).await
        };
        self.runner.run(kwargs.py(), operation, |py, written| values::written(py, written?))
    }

    async fn probe(&self, text: &str, question: &str) -> Result<bool> {
        let client = self.client();
        match (client.parse_location(text)?, question) {
            (Location::Blob(path), "is_file") => client.is_file(&path).await,
            (Location::Blob(path), "is_dir") => client.is_dir(&path).await,
            (Location::Blob(path), _) => client.exists(&path).await,
            (Location::Os(path), _) => {
                match tokio::fs::metadata(&path).await.map_err(Error::from) {
                    Ok(found) if question == "is_file" => Ok(found.is_file()),
                    Ok(found) => Ok(question != "is_dir" || found.is_dir()),
                    Err(error) => match error.kind() {
                        ErrorKind::DoesNotExist | ErrorKind::NotAFolder => Ok(false),
                        _ => Err(error.with_path(path.display())),
                    },
                }
            }
        }
    }
}

#[pymethods]
impl Connection {
    #[new]
    #[pyo3(signature = (concurrency = None, **settings))]
    fn new(
        py: Python<'_>,
        concurrency: Option<usize>,
        settings: Option<&Options<'_>>,
    ) -> PyResult<Self> {
        let concurrency = concurrency.unwrap_or(DEFAULT_CONCURRENCY);
        let client =
            Kwargs::read(settings, builder)?.concurrency(concurrency).build().or_raise()?;
        let session = Arc::new(Session::new(py, client)?);
        Ok(Self { runner: Runner { session, bridge: None }, concurrency })
    }

    /// A connection whose operations, files and listings give an `Operation` for each call.
    fn through(&self, bridge: Py<Bridge>) -> Self {
        let runner = Runner { session: self.runner.session.clone(), bridge: Some(bridge.into()) };
        Self { runner, concurrency: self.concurrency }
    }

    /// The connection of one transfer, whose ends each keep their own connection and grants.
    #[staticmethod]
    fn between(py: Python<'_>, source: End<'_>, destination: End<'_>) -> PyResult<Self> {
        let [from, to] = [&source, &destination].map(|(it, end)| (it.client(), &end.value));
        destination.0.with_client(py, Client::between(from, to))
    }

    fn with_grants(&self, py: Python<'_>, grants: &Grants) -> PyResult<Self> {
        self.with_client(py, self.client().with_grants(grants.0.clone()))
    }

    fn buckets<'py>(&self, class: &Bound<'py, PyType>, uri: String) -> ObjectResult<'py> {
        let (client, owned) = (self.client().clone(), class.clone().unbind());
        self.runner.run(class.py(), async move { client.buckets(&uri).await }, move |py, roots| {
            let paths =
                roots.into_iter().map(|root| Path::instantiate(owned.bind(py), root.path, None));
            paths.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        })
    }

    fn parse(&self, text: &str) -> PyResult<Path> {
        variables::with_provider_error(|| self.client().parse(text).map(Path::bare).or_raise())
    }

    /// A path of `class` for a URI or a record, and an OS path for other text.
    fn locate<'py>(&self, class: &Bound<'py, PyType>, text: &str) -> ObjectResult<'py> {
        match variables::with_provider_error(|| self.client().parse_location(text).or_raise())? {
            Location::Blob(path) => Path::instantiate(class, path, None),
            // As text, since `pathlib` would drop a trailing slash.
            Location::Os(path) => Ok(path.into_os_string().into_pyobject(class.py())?.into_any()),
        }
    }

    fn create_default<'py>(
        &self,
        class: &Bound<'py, PyType>,
        kind: &str,
        key: &str,
    ) -> ObjectResult<'py> {
        let path = self.runner.session.run(class.py(), self.client().create_default(kind, key))?;
        Path::instantiate(class, path, None)
    }

    fn capabilities(&self, path: &Path) -> PyResult<Vec<String>> {
        let capabilities = self.client().capabilities(&path.value).or_raise()?;
        Ok(capabilities.iter_names().map(|(name, _)| name.to_lowercase()).collect())
    }

    fn acl<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.acl())
    }

    fn exists<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.exists())
    }

    fn is_file<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.is_file())
    }

    fn is_dir<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.is_dir())
    }

    /// Asks `exists`, `is_file` or `is_dir` of every row, many at a time.
    fn probe_all(&self, py: Python<'_>, rows: &Column, question: &str) -> PyResult<Vec<bool>> {
        let rows: Vec<_> = rows.rows().collect();
        let answers = futures::stream::iter(0..rows.len()).map(|at| self.probe(rows[at], question));
        self.runner.session.run(py, answers.buffered(self.concurrency).try_collect())
    }

    fn stat<'py>(&self, path: &Bound<'py, Path>, version_id: Option<String>) -> ObjectResult<'py> {
        let (py, origin, path) = (path.py(), path.clone().unbind(), path.get());
        match version_id {
            Some(id) => call!(self, py, path.stat_version(&id), move |py, it| values::stat(
                origin.bind(py),
                it
            )),
            None => call!(self, py, path.stat(), move |py, it| values::stat(origin.bind(py), it)),
        }
    }

    /// The bytes from `start` up to `end`, or up to the blob's end.
    fn read<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        start: u64,
        end: Option<u64>,
        version_id: Option<String>,
    ) -> ObjectResult<'py> {
        let options =
            version_id.into_iter().fold(Default::default(), blob_path::ReadOptions::version_id);
        let options = match end {
            Some(end) => options.range(start..end.max(start)),
            None => options.range(start..),
        };
        call!(self, py, path.read_with(options), as_bytes)
    }

    /// The bytes of a small blob, and otherwise a reader.
    fn read_if_small<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
    ) -> ObjectResult<'py> {
        let (client, path, runner) =
            (self.client().clone(), path.value.clone(), self.runner.clone());
        let options =
            version_id.into_iter().fold(Default::default(), blob_path::ReadOptions::version_id);
        let operation = async move {
            let mut reader = client.reader_with(&path, options).await?;
            if reader.stat().size > SMALL_BLOB {
                return Ok(Err(reader));
            }
            let mut bytes = Vec::with_capacity(reader.stat().size as usize);
            loop {
                match &*reader.read_chunk(usize::MAX).await? {
                    [] => return Ok(Ok(bytes)),
                    chunk => bytes.extend_from_slice(chunk),
                }
            }
        };
        self.runner.step(py, operation, move |py, read| match read {
            Ok(bytes) => as_bytes(py, bytes),
            Err(reader) => as_it_is(py, Reader::new(runner, reader)),
        })
    }

    fn read_ranges<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        ranges: Vec<(u64, u64)>,
    ) -> ObjectResult<'py> {
        let ranges: Vec<_> = ranges.into_iter().map(|(start, end)| start..end).collect();
        call!(self, py, path.read_ranges(&ranges), |py, read| {
            Ok(PyList::new(py, read.iter().map(|bytes| PyBytes::new(py, bytes)))?.into_any())
        })
    }

    fn read_tail<'py>(&self, py: Python<'py>, path: &Path, size: u64) -> ObjectResult<'py> {
        call!(self, py, path.read_tail(size), as_bytes)
    }

    #[pyo3(signature = (path, content, /, **kwargs))]
    fn write<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        content: PyBackedBytes,
        kwargs: Option<&Options<'_>>,
    ) -> ObjectResult<'py> {
        let (options, content) = (options::write(kwargs)?, bytes::Bytes::from_owner(content));
        call!(self, py, path.write_with(content, options), values::written)
    }

    #[pyo3(signature = (path, **kwargs))]
    fn reader<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        kwargs: Option<&Options<'_>>,
    ) -> ObjectResult<'py> {
        let (options, runner) = (options::read(kwargs)?, self.runner.clone());
        call!(self, py, path.reader_with(options), |py, it| as_it_is(py, Reader::new(runner, it)))
    }

    #[pyo3(signature = (path, **kwargs))]
    fn writer<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        kwargs: Option<&Options<'_>>,
    ) -> ObjectResult<'py> {
        let (options, runner) = (options::write(kwargs)?, self.runner.clone());
        call!(self, py, path.writer_with(options), |py, it| as_it_is(py, Writer::new(runner, it)))
    }

    fn edit<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        let runner = self.runner.clone();
        call!(self, py, path.edit(), |py, it| as_it_is(py, Edit::new(runner, it)?))
    }

    fn local_file<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.local_file(), |py, it| as_it_is(py, LocalFile::from(it)))
    }

    fn delete<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
    ) -> ObjectResult<'py> {
        match version_id {
            Some(id) => call!(self, py, path.delete_version(&id)),
            None => call!(self, py, path.delete()),
        }
    }

    fn make_dir<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.make_dir(), nothing)
    }

    fn touch<'py>(&self, py: Python<'py>, path: &Path, may_exist: bool) -> ObjectResult<'py> {
        call!(self, py, path.touch(may_exist), nothing)
    }

    fn presign<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        method: &str,
        seconds: i64,
    ) -> ObjectResult<'py> {
        let method = match method {
            "GET" => Method::Get,
            "PUT" => Method::Put,
            _ => return Err(error::new(ErrorKind::InvalidInput, "the method must be GET or PUT")),
        };
        call!(self, py, path.presign(method, Duration::from_secs(seconds.try_into().unwrap_or(0))))
    }

    fn copy<'py>(&self, from: PathArg, to: PathArg, kwargs: &Options<'py>) -> ObjectResult<'py> {
        self.transfer((from, to), kwargs, false)
    }

    fn move_file<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        self.transfer((from, to), kwargs, true)
    }

    #[pyo3(signature = (path, **kwargs))]
    fn scan(&self, path: Py<Path>, kwargs: Option<&Options<'_>>) -> PyResult<Listing> {
        let listing = self.client().list_with(&path.get().value, options::list(kwargs)?);
        Ok(Listing::new(self.runner.clone(), listing, path))
    }

    #[pyo3(signature = (path, **kwargs))]
    fn usage<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        kwargs: Option<&Options<'py>>,
    ) -> ObjectResult<'py> {
        let options = options::tree(kwargs)?;
        call!(self, py, path.usage(options), values::usage)
    }

    fn copy_tree<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let (from, to) = (Location::from(from), Location::from(to));
        self.run_tree((kwargs.py(), Some(kwargs)), options::tree, |client, options| async move {
            client.copy_tree(from, to, options).await
        })
    }

    fn move_tree<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let (from, to) = (Location::from(from), Location::from(to));
        self.run_tree((kwargs.py(), Some(kwargs)), options::tree, |client, options| async move {
            client.move_tree(from, to, options).await
        })
    }

    fn rename<'py>(&self, from: PathArg, to: PathArg, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let (from, to) = (Location::from(from), Location::from(to));
        self.run_tree((kwargs.py(), Some(kwargs)), options::tree, |client, _| async move {
            client.rename(from, to).await
        })
    }

    fn transfer_pairs<'py>(
        &self,
        pairs: Vec<(PathArg, PathArg, Option<u32>)>,
        moves: bool,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let pairs = pairs.into_iter().map(|(from, to, depth)| (from.into(), to.into(), depth));
        self.run_tree((kwargs.py(), Some(kwargs)), options::tree, |client, options| async move {
            client.transfer_pairs(pairs.collect(), moves, options).await
        })
    }

    #[pyo3(signature = (path, **kwargs))]
    fn delete_tree<'py>(
        &self,
        py: Python<'py>,
        path: PathArg,
        kwargs: Option<&Options<'py>>,
    ) -> ObjectResult<'py> {
        let path = Location::from(path);
        self.run_tree((py, kwargs), options::tree, |client, options| async move {
            client.delete_tree(path, options).await
        })
    }

    fn sync<'py>(&self, from: PathArg, to: PathArg, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let (from, to) = (Location::from(from), Location::from(to));
        self.run_tree((kwargs.py(), Some(kwargs)), options::sync, |client, options| async move {
            client.sync(from, to, options).await
        })
    }

    fn update_metadata<'py>(&self, path: &Path, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let path = path.value.clone();
        self.run_tree(
            (kwargs.py(), Some(kwargs)),
            options::metadata,
            |client, options| async move { client.update_metadata(&path, options).await },
        )
    }

    fn tags<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
    ) -> ObjectResult<'py> {
        call!(self, py, path.tags(version_id.as_deref()))
    }

    fn set_tags<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
        tags: Pairs,
    ) -> ObjectResult<'py> {
        call!(self, py, path.set_tags(version_id.as_deref(), tags), nothing)
    }

    fn update_tags<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
        tags: Pairs,
    ) -> ObjectResult<'py> {
        call!(self, py, path.update_tags(version_id.as_deref(), tags))
    }

    fn restore<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<String>,
    ) -> ObjectResult<'py> {
        call!(self, py, path.restore(version_id.as_deref()), values::written)
    }

    fn delete_all_versions<'py>(&self, py: Python<'py>, path: &Path) -> ObjectResult<'py> {
        call!(self, py, path.delete_all_versions())
    }

    fn version_expiry<'py>(&self, py: Python<'py>, folder: &Path) -> ObjectResult<'py> {
        call!(self, py, folder.version_expiry())
    }

    fn set_version_expiry<'py>(
        &self,
        py: Python<'py>,
        folder: &Path,
        days: Option<u32>,
    ) -> ObjectResult<'py> {
        call!(self, py, folder.set_version_expiry(days), nothing)
    }
}
