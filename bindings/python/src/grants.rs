//! What a confined client or a plugin may do.

use std::sync::Arc;

use blob_path::{Access, Error};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::OrRaise;
use crate::options::Kwargs;
use crate::path::Path;

#[pyclass(frozen, module = "blobpath._native")]
pub struct Grants(pub blob_path::Grants);

fn with_audit(grants: blob_path::Grants, hook: Py<PyAny>) -> blob_path::Grants {
    let hook = Arc::new(hook);
    grants.audit(move |decision| {
        let line = decision.to_string();
        Python::try_attach(|py| {
            if let Err(failure) = hook.call1(py, (line,)) {
                failure.write_unraisable(py, Some(hook.bind(py)));
            }
        });
    })
}

#[pymethods]
impl Grants {
    #[new]
    #[pyo3(signature = (prefixes, **settings))]
    fn new(
        prefixes: Vec<(Py<Path>, String)>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let mut grants = blob_path::Grants::default();
        for (prefix, names) in prefixes {
            let access = names.split(',').map(str::parse).collect::<Result<Vec<Access>, Error>>();
            grants = grants.allow(&access.or_raise()?, prefix.get().value.clone());
        }
        Kwargs::read(settings, |given| {
            grants = given.apply(grants, "max_bytes_read", blob_path::Grants::max_bytes_read)?;
            grants =
                given.apply(grants, "max_bytes_written", blob_path::Grants::max_bytes_written)?;
            grants = given.apply(grants, "max_requests", blob_path::Grants::max_requests)?;
            given.apply(grants, "audit", with_audit).map(Self)
        })
    }
}
