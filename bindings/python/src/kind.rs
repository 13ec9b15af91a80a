//! Kinds of storage, and the Python class of each.

use std::sync::Mutex;

use blob_path::{ErrorKind, Field, Kind};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::error::{self, OrRaise};
use crate::fork::lock;

/// The Python class bound to each kind. A later entry overrides an earlier one.
static CLASSES: Mutex<Vec<(String, Py<PyType>)>> = Mutex::new(Vec::new());

#[pyfunction]
pub fn bind_class(kind: String, class: Py<PyType>) {
    lock(&CLASSES).push((kind, class));
}

/// The class for a path of this kind: the more specific of `requested` and the bound one.
pub fn class_for<'py>(requested: &Bound<'py, PyType>, kind: &str) -> PyResult<Bound<'py, PyType>> {
    let bound = (lock(&CLASSES).iter().rfind(|(name, _)| name == kind))
        .map(|(_, class)| class.bind(requested.py()).clone());
    match bound {
        Some(class) if class.is_subclass(requested)? => Ok(class),
        _ if requested.getattr("kind")?.eq(kind)? => Ok(requested.clone()),
        _ => {
            let message = format!("{} cannot hold a path of the kind {kind}", requested.name()?);
            Err(error::new(ErrorKind::InvalidPath, message))
        }
    }
}

#[pyfunction]
pub fn field_names(kind: &str) -> PyResult<Vec<String>> {
    let unknown = || error::new(ErrorKind::InvalidPath, format!("the kind {kind} is not known"));
    let kind = Kind::all().into_iter().find(|known| known.name == kind).ok_or_else(unknown)?;
    Ok(kind.fields.into_iter().map(|field| field.name).collect())
}

#[derive(FromPyObject)]
pub struct FieldDefinition {
    name: String,
    identifies: bool,
    variable: Option<String>,
    default: Option<String>,
}

#[pyfunction]
pub fn register_kind(
    name: String,
    scheme: String,
    fields: Vec<FieldDefinition>,
    key_field: String,
    authority: Option<String>,
    globally_unique: bool,
    rooted: bool,
) -> PyResult<()> {
    let mut kind = fields.into_iter().fold(Kind::new(name, scheme), |kind, given| {
        let mut field = Field::new(given.name);
        (field.identifies, field.variable) = (given.identifies, given.variable);
        field.default = given.default;
        kind.field(field)
    });
    (kind.key_field, kind.globally_unique, kind.rooted) = (key_field, globally_unique, rooted);
    kind.authority = authority.unwrap_or(kind.authority);
    kind.register().or_raise()
}
