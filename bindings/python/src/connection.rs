//! The host's operations as blocking calls.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use blob_path::{BlobPath, Client, Error, ErrorKind, Location, Method, Pairs, Progress, Result};
use futures::{StreamExt, TryStreamExt};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyType};

use crate::cache::LocalFile;
use crate::column::Column;
use crate::error::{self, OrRaise};
use crate::options::{self, Kwargs};
use crate::path::Path;
use crate::plugin::Grants;
use crate::process::lock;
use crate::session::Session;
use crate::settings::builder;
use crate::streams::{Edit, Listing, Reader, Writer};
use crate::{values, variables};

/// Files or rows in flight at once, unless that is set.
const DEFAULT_CONCURRENCY: usize = 64;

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
    pub session: Arc<Session>,
    concurrency: usize,
}

type Options<'py> = Bound<'py, PyDict>;
type ObjectResult<'py> = PyResult<Bound<'py, PyAny>>;

impl Connection {
    fn client(&self) -> &Client {
        &self.session.client
    }

    fn with_client(&self, py: Python<'_>, client: Client) -> PyResult<Self> {
        let session = Arc::new(self.session.with_client(py, client)?);
        Ok(Self { session, concurrency: self.concurrency })
    }

    pub fn parse(&self, text: &str) -> PyResult<BlobPath> {
        variables::with_provider_error(|| self.client().parse(text).or_raise())
    }

    /// Runs an operation on a tree. The report of a dry run lists what was planned.
    fn run_tree<'py, F: Future<Output = Result<blob_path::Report>> + Send>(
        &self,
        py: Python<'py>,
        kwargs: Option<&Options<'py>>,
        operation: impl FnOnce(Client) -> F,
    ) -> ObjectResult<'py> {
        let dry_run = kwargs.map(|kwargs| kwargs.get_item("dry_run")).transpose()?.flatten();
        let planned = Arc::new(Mutex::new(Vec::new()));
        let mut client = self.client().clone();
        if dry_run.map_or(Ok(false), |it| it.is_truthy())? {
            let planned = planned.clone();
            client = client.with_progress(move |progress| {
                if let Progress::Planned(action) = progress {
                    lock(&planned).push(action.clone());
                }
            });
        }
        let report = self.session.run(py, operation(client))?;
        values::report(py, &report, &lock(&planned))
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
        Ok(Self { session: Arc::new(Session::new(py, client)?), concurrency })
    }

    /// A connection whose transfers reach their sources through the other.
    fn with_source(&self, py: Python<'_>, source: &Self) -> PyResult<Self> {
        self.with_client(py, self.client().with_source(source.client()).or_raise()?)
    }

    fn with_grants(&self, py: Python<'_>, grants: &Grants) -> PyResult<Self> {
        self.with_client(py, self.client().with_grants(grants.0.clone()))
    }

    fn buckets<'py>(
        &self,
        class: &Bound<'py, PyType>,
        uri: &str,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let roots = self.session.run(class.py(), self.client().buckets(uri))?;
        roots.into_iter().map(|root| Path::instantiate(class, root.path, None)).collect()
    }

    fn acl(&self, py: Python<'_>, path: &Path) -> PyResult<String> {
        self.session.run(py, self.client().acl(&path.value))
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
        let path = self.session.run(class.py(), self.client().create_default(kind, key))?;
        Path::instantiate(class, path, None)
    }

    fn capabilities(&self, path: &Path) -> PyResult<Vec<String>> {
        let capabilities = self.client().capabilities(&path.value).or_raise()?;
        Ok(capabilities.iter_names().map(|(name, _)| name.to_lowercase()).collect())
    }

    fn exists(&self, py: Python<'_>, path: &Path) -> PyResult<bool> {
        self.session.run(py, self.client().exists(&path.value))
    }

    fn is_file(&self, py: Python<'_>, path: &Path) -> PyResult<bool> {
        self.session.run(py, self.client().is_file(&path.value))
    }

    fn is_dir(&self, py: Python<'_>, path: &Path) -> PyResult<bool> {
        self.session.run(py, self.client().is_dir(&path.value))
    }

    /// Asks `exists`, `is_file` or `is_dir` of every row, many at a time.
    fn probe_all(&self, py: Python<'_>, rows: &Column, question: &str) -> PyResult<Vec<bool>> {
        let rows: Vec<_> = rows.rows().collect();
        let answers = futures::stream::iter(0..rows.len()).map(|at| self.probe(rows[at], question));
        self.session.run(py, answers.buffered(self.concurrency).try_collect())
    }

    fn stat<'py>(&self, path: &Bound<'py, Path>, version_id: Option<&str>) -> ObjectResult<'py> {
        let (py, value) = (path.py(), &path.get().value);
        let stat = match version_id {
            Some(id) => self.session.run(py, self.client().stat_version(value, id)),
            None => self.session.run(py, self.client().stat(value)),
        };
        values::stat(path, stat?)
    }

    fn read_ranges<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        ranges: Vec<(u64, u64)>,
    ) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let ranges: Vec<_> = ranges.into_iter().map(|(start, end)| start..end).collect();
        let read = self.session.run(py, self.client().read_ranges(&path.value, &ranges))?;
        Ok(read.iter().map(|bytes| PyBytes::new(py, bytes)).collect())
    }

    fn read_tail<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        size: u64,
    ) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.session.run(py, self.client().read_tail(&path.value, size))?))
    }

    #[pyo3(signature = (path, **kwargs))]
    fn reader(
        &self,
        py: Python<'_>,
        path: &Path,
        kwargs: Option<&Options<'_>>,
    ) -> PyResult<Reader> {
        let opening = self.client().reader_with(&path.value, options::read(kwargs)?);
        Ok(Reader::new(&self.session, self.session.run(py, opening)?))
    }

    #[pyo3(signature = (path, **kwargs))]
    fn writer(
        &self,
        py: Python<'_>,
        path: &Path,
        kwargs: Option<&Options<'_>>,
    ) -> PyResult<Writer> {
        let opening = self.client().writer_with(&path.value, options::write(kwargs)?);
        Ok(Writer::new(&self.session, self.session.run(py, opening)?))
    }

    fn edit(&self, py: Python<'_>, path: &Path) -> PyResult<(Edit, i32)> {
        Edit::new(&self.session, self.session.run(py, self.client().edit(&path.value))?)
    }

    fn local_file(&self, py: Python<'_>, path: &Path) -> PyResult<LocalFile> {
        self.session.run(py, self.client().local_file(&path.value)).map(LocalFile::from)
    }

    fn delete(&self, py: Python<'_>, path: &Path, version_id: Option<&str>) -> PyResult<bool> {
        match version_id {
            Some(id) => self.session.run(py, self.client().delete_version(&path.value, id)),
            None => self.session.run(py, self.client().delete(&path.value)),
        }
    }

    fn make_dir(&self, py: Python<'_>, path: &Path) -> PyResult<()> {
        self.session.run(py, self.client().make_dir(&path.value))
    }

    fn presign(&self, py: Python<'_>, path: &Path, method: &str, seconds: i64) -> PyResult<String> {
        let method = match method {
            "GET" => Method::Get,
            "PUT" => Method::Put,
            _ => return Err(error::new(ErrorKind::InvalidInput, "the method must be GET or PUT")),
        };
        let lifetime = Duration::from_secs(seconds.try_into().unwrap_or(0));
        self.session.run(py, self.client().presign(&path.value, method, lifetime))
    }

    fn copy<'py>(&self, from: PathArg, to: PathArg, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let copying = self.client().copy_with(from, to, options::copy(kwargs)?);
        values::written(py, self.session.run(py, copying)?)
    }

    fn move_file<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let moving = self.client().move_file_with(from, to, options::copy(kwargs)?);
        values::written(py, self.session.run(py, moving)?)
    }

    #[pyo3(signature = (path, **kwargs))]
    fn scan(&self, path: Py<Path>, kwargs: Option<&Options<'_>>) -> PyResult<Listing> {
        let listing = self.client().list_with(&path.get().value, options::list(kwargs)?);
        Ok(Listing::new(&self.session, listing, path))
    }

    #[pyo3(signature = (path, **kwargs))]
    fn usage<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        kwargs: Option<&Options<'py>>,
    ) -> ObjectResult<'py> {
        let measuring = self.client().usage(&path.value, options::tree(kwargs)?);
        values::usage(py, self.session.run(py, measuring)?)
    }

    fn copy_tree<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let options = options::tree(kwargs)?;
        self.run_tree(py, kwargs, |client| async move { client.copy_tree(from, to, options).await })
    }

    fn move_tree<'py>(
        &self,
        from: PathArg,
        to: PathArg,
        kwargs: &Options<'py>,
    ) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let options = options::tree(kwargs)?;
        self.run_tree(py, kwargs, |client| async move { client.move_tree(from, to, options).await })
    }

    #[pyo3(signature = (path, **kwargs))]
    fn delete_tree<'py>(
        &self,
        py: Python<'py>,
        path: PathArg,
        kwargs: Option<&Options<'py>>,
    ) -> ObjectResult<'py> {
        let options = options::tree(kwargs)?;
        self.run_tree(py, kwargs, |client| async move { client.delete_tree(path, options).await })
    }

    fn sync<'py>(&self, from: PathArg, to: PathArg, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let options = options::sync(kwargs)?;
        self.run_tree(py, kwargs, |client| async move { client.sync(from, to, options).await })
    }

    fn update_metadata<'py>(&self, path: &Path, kwargs: &Options<'py>) -> ObjectResult<'py> {
        let (py, kwargs) = (kwargs.py(), Some(kwargs));
        let (path, options) = (&path.value, options::metadata(kwargs)?);
        self.run_tree(
            py,
            kwargs,
            |client| async move { client.update_metadata(path, options).await },
        )
    }

    fn tags(&self, py: Python<'_>, path: &Path, version_id: Option<&str>) -> PyResult<Pairs> {
        self.session.run(py, self.client().tags(&path.value, version_id))
    }

    fn set_tags(
        &self,
        py: Python<'_>,
        path: &Path,
        version_id: Option<&str>,
        tags: Pairs,
    ) -> PyResult<()> {
        self.session.run(py, self.client().set_tags(&path.value, version_id, tags))
    }

    fn update_tags(
        &self,
        py: Python<'_>,
        path: &Path,
        version_id: Option<&str>,
        tags: Pairs,
    ) -> PyResult<Pairs> {
        self.session.run(py, self.client().update_tags(&path.value, version_id, tags))
    }

    fn restore<'py>(
        &self,
        py: Python<'py>,
        path: &Path,
        version_id: Option<&str>,
    ) -> ObjectResult<'py> {
        values::written(py, self.session.run(py, self.client().restore(&path.value, version_id))?)
    }

    fn delete_all_versions(&self, py: Python<'_>, path: &Path) -> PyResult<u64> {
        self.session.run(py, self.client().delete_all_versions(&path.value))
    }

    fn version_expiry(&self, py: Python<'_>, folder: &Path) -> PyResult<Option<u32>> {
        self.session.run(py, self.client().version_expiry(&folder.value))
    }

    fn set_version_expiry(&self, py: Python<'_>, folder: &Path, days: Option<u32>) -> PyResult<()> {
        self.session.run(py, self.client().set_version_expiry(&folder.value, days))
    }
}
