//! The base class of `BlobPath`: everything that makes no request.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use blob_path::{BlobPath, Location, RelativePath};
use pyo3::PyClassInitializer;
use pyo3::basic::CompareOp;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple, PyType};

use crate::error::{ObjectResult, OrRaise};
use crate::fork::Cached;
use crate::{kind, variables};

#[pyclass(frozen, subclass, module = "blobpath._native")]
pub struct Path {
    pub value: BlobPath,
    /// The `blobpath.Client` that it is bound to, which paths made from it inherit.
    #[pyo3(get, name = "_bound_client")]
    client: Option<Py<PyAny>>,
}

/// A `blobpath.Client`.
struct ClientObject(Py<PyAny>);

impl FromPyObject<'_, '_> for ClientObject {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        static CLASS: Cached = Cached::new();
        let py = object.py();
        let class = CLASS.get(py, || py.import("blobpath._client")?.getattr("Client"))?;
        if !object.is_instance(class)? {
            let message = format!("expected a blobpath.Client, not {}", object.get_type().name()?);
            return Err(PyTypeError::new_err(message));
        }
        Ok(Self(object.to_owned().unbind()))
    }
}

impl Path {
    /// A path of this class itself, with no client.
    pub fn bare(value: BlobPath) -> Self {
        Self { value, client: None }
    }

    /// Makes an instance of a Python subclass without running any Python code.
    fn into_instance_of<'py>(self, class: &Bound<'py, PyType>) -> ObjectResult<'py> {
        let py = class.py();
        assert!(class.is_subclass_of::<Self>()?, "{class} is not a path class");
        // SAFETY: the class derives from this one, which is all that `tp_new_impl` asks, and it
        // returns a new reference. PyO3 has no other way to allocate a class chosen at run time.
        unsafe {
            let (state, class) = (PyClassInitializer::from(self), class.as_type_ptr());
            let object = pyo3::impl_::pymethods::tp_new_impl::<_, Self>(py, state, class)?;
            Ok(Bound::from_owned_ptr(py, object))
        }
    }

    pub fn instantiate<'py>(
        requested: &Bound<'py, PyType>,
        value: BlobPath,
        client: Option<Py<PyAny>>,
    ) -> ObjectResult<'py> {
        let class = kind::class_for(requested, value.kind())?;
        Self { value, client }.into_instance_of(&class)
    }

    /// Another path of the same class and client.
    pub fn with_value<'py>(origin: &Bound<'py, Self>, value: BlobPath) -> ObjectResult<'py> {
        let client = origin.get().client.as_ref().map(|client| client.clone_ref(origin.py()));
        Self { value, client }.into_instance_of(&origin.get_type())
    }
}

#[pymethods]
impl Path {
    #[new]
    #[classmethod]
    #[pyo3(signature = (uri, /, *, client = None))]
    fn construct<'py>(
        class: &Bound<'py, PyType>,
        uri: &Bound<'py, PyAny>,
        client: Option<ClientObject>,
    ) -> ObjectResult<'py> {
        let (py, client) = (class.py(), client.map(|it| it.0));
        if let Ok(other) = uri.cast::<Self>() {
            let other = other.get();
            let client = client.or_else(|| other.client.as_ref().map(|it| it.clone_ref(py)));
            return Self::instantiate(class, other.value.clone(), client);
        }
        let value = match &client {
            None => variables::parse(uri.extract()?)?,
            Some(client) => {
                let connection = client.bind(py).call_method0("_connect")?;
                let parsed = connection.call_method1("parse", (uri.extract::<&str>()?,))?;
                parsed.cast::<Self>()?.get().value.clone()
            }
        };
        Self::instantiate(class, value, client)
    }

    /// Lets a subclass's `__init__` pass its arguments on.
    #[pyo3(signature = (*_arguments, **_keywords))]
    fn __init__(&self, _arguments: &Bound<'_, PyTuple>, _keywords: Option<&Bound<'_, PyDict>>) {}

    #[classmethod]
    fn _from_fields<'py>(
        class: &Bound<'py, PyType>,
        fields: Vec<String>,
        key: &str,
        client: Option<ClientObject>,
    ) -> ObjectResult<'py> {
        let client = client.map(|it| it.0);
        let kind: String = class.getattr("kind")?.extract()?;
        let fields: Vec<_> = fields.iter().map(String::as_str).collect();
        Self::instantiate(class, BlobPath::from_fields(&kind, &fields, key).or_raise()?, client)
    }

    #[classmethod]
    fn _from_json<'py>(class: &Bound<'py, PyType>, json: &str) -> ObjectResult<'py> {
        Self::instantiate(class, BlobPath::deserialise(json).or_raise()?, None)
    }

    /// Some path with this key, to ask about the key alone.
    #[staticmethod]
    fn _of_key(key: &str) -> PyResult<Self> {
        BlobPath::gcs("any", key).map(Self::bare).or_raise()
    }

    /// The record as one line of JSON.
    fn to_json(&self) -> String {
        self.value.serialise()
    }

    /// The same path, with its I/O done by this client; with `None`, by the default one.
    fn with_client<'py>(
        this: &Bound<'py, Self>,
        client: Option<ClientObject>,
    ) -> ObjectResult<'py> {
        let client = client.map(|it| it.0);
        Self { value: this.get().value.clone(), client }.into_instance_of(&this.get_type())
    }

    fn __str__(&self) -> String {
        self.value.to_string()
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.value.hash(&mut hasher);
        hasher.finish()
    }

    fn __richcmp__(&self, other: &Self, comparison: CompareOp) -> bool {
        comparison.matches(self.value.cmp(&other.value))
    }

    /// The exact key; for a local path, the path below the root.
    #[getter]
    fn key(&self) -> &str {
        self.value.key()
    }

    /// The last part of the key.
    #[getter]
    fn name(&self) -> String {
        self.value.name()
    }

    /// The name without its suffix.
    #[getter]
    fn stem(&self) -> String {
        self.value.stem()
    }

    /// The name's last suffix, with its dot.
    #[getter]
    fn suffix(&self) -> String {
        self.value.suffix()
    }

    /// All of the name's suffixes.
    #[getter]
    fn suffixes(&self) -> Vec<String> {
        self.value.suffixes()
    }

    /// The parts of the key.
    #[getter]
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.value.parts())
    }

    /// `d` for `d/f` and for `d/e/`. The root is its own parent.
    #[getter]
    fn parent<'py>(this: &Bound<'py, Self>) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.parent())
    }

    /// Every ancestor, nearest first.
    #[getter]
    fn parents<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let parents = this.get().value.parents().into_iter().map(|it| Self::with_value(this, it));
        PyTuple::new(this.py(), parents.collect::<PyResult<Vec<_>>>()?)
    }

    /// The bucket, the container or the local root.
    #[getter]
    fn root<'py>(this: &Bound<'py, Self>) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.root())
    }

    /// Spelled as a folder, with a trailing slash.
    fn to_dir<'py>(this: &Bound<'py, Self>) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.to_dir())
    }

    /// Without the trailing slash.
    fn to_file<'py>(this: &Bound<'py, Self>) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.to_file())
    }

    fn _matches(&self, pattern: &str) -> PyResult<bool> {
        self.value.matches(pattern).or_raise()
    }

    #[getter]
    fn _field_values(&self) -> &[String] {
        self.value.fields()
    }

    fn _inspect(&self) -> PyResult<String> {
        self.value.inspect().or_raise()
    }

    fn _change<'py>(this: &Bound<'py, Self>, part: &str, value: &str) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.with_field(part, value).or_raise()?)
    }

    fn _join<'py>(this: &Bound<'py, Self>, text: &str) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.join(text).or_raise()?)
    }

    fn _join_exactly<'py>(this: &Bound<'py, Self>, text: &str) -> ObjectResult<'py> {
        Self::with_value(this, this.get().value.join_relative(&RelativePath::new(text)).or_raise()?)
    }

    fn _resolved_key(&self) -> PyResult<String> {
        self.value.resolved_key().or_raise()
    }

    fn _walk_up_from(&self, base: &Self) -> PyResult<String> {
        Ok(self.value.walk_up_from(&base.value).or_raise()?.to_string())
    }

    fn _relative_to(&self, base: &Self) -> PyResult<String> {
        Ok(self.value.relative_to(&base.value).or_raise()?.to_string())
    }
}

#[pyfunction]
pub fn file_below(folder: PathBuf, key: &str) -> PyResult<PathBuf> {
    Location::file_below(&folder, key).or_raise()
}
