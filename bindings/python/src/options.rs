//! Keyword arguments as the host's options.

use std::time::Duration;

use blob_path::{
    CopyOptions, ErrorKind, Filter, ListOptions, MetadataOptions, Pairs, ReadOptions, SyncOptions,
    TreeOptions, WriteOptions,
};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error;

pub fn duration(name: &str, seconds: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds).map_err(|_| {
        error::new(ErrorKind::InvalidInput, format!("{name} cannot be {seconds} seconds"))
    })
}

/// Keyword arguments, each removed as it is read so that unknown ones remain. `None` is absent.
pub struct Kwargs<'py>(Option<Bound<'py, PyDict>>);

impl<'py> Kwargs<'py> {
    /// Runs `read`, and refuses any keyword that it did not take.
    pub fn read<T>(
        kwargs: Option<&Bound<'py, PyDict>>,
        read: impl FnOnce(&Self) -> PyResult<T>,
    ) -> PyResult<T> {
        let keywords = Self(kwargs.map(PyDictMethods::copy).transpose()?);
        let result = read(&keywords)?;
        match keywords.0.and_then(|left| left.iter().next()) {
            Some((name, _)) => {
                Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")))
            }
            None => Ok(result),
        }
    }

    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(keywords) = &self.0 else { return Ok(None) };
        let py = keywords.py();
        let value = keywords.call_method1("pop", (name, py.None()))?;
        value.extract::<Option<T>>().map_err(|cause| {
            let cause: PyErr = cause.into();
            let message = format!("{name}: {}", cause.value(py));
            if cause.is_instance_of::<PyTypeError>(py) {
                PyTypeError::new_err(message)
            } else {
                error::new(ErrorKind::InvalidInput, message)
            }
        })
    }

    /// Refuses `create_only` with `if_match`, since the host would keep only the later one.
    fn refuse_two_conditions(&self) -> PyResult<()> {
        let is_set = |name| match &self.0 {
            Some(keywords) => keywords.get_item(name)?.map_or(Ok(false), |it| it.is_truthy()),
            None => Ok(false),
        };
        if is_set("create_only")? && is_set("if_match")? {
            let message = "a write cannot be both create-only and conditional on an ETag";
            return Err(error::new(ErrorKind::InvalidInput, message));
        }
        Ok(())
    }

    /// Calls a builder's setter, if the keyword is there.
    pub fn apply<B, T: FromPyObjectOwned<'py>>(
        &self,
        builder: B,
        name: &str,
        set: impl FnOnce(B, T) -> B,
    ) -> PyResult<B> {
        Ok(match self.take(name)? {
            Some(value) => set(builder, value),
            None => builder,
        })
    }
}

/// Defines a function that reads one kind of options. The host's types share setters but no trait.
macro_rules! reader {
    ($function:ident -> $options:ty: $($keyword:ident),*) => {
        pub fn $function(kwargs: Option<&Bound<'_, PyDict>>) -> PyResult<$options> {
            Kwargs::read(kwargs, |keywords| {
                keywords.refuse_two_conditions()?;
                let options = <$options>::default();
                $(let options =
                    keywords.apply(options, stringify!($keyword), reader!(@$keyword $options))?;)*
                Ok(options)
            })
        }
    };
    (@create_only $options:ty) => {
        |it: $options, wanted: bool| if wanted { it.create_only() } else { it }
    };
    (@if_match $options:ty) => { |it: $options, etag: String| it.if_match(&etag) };
    (@version_id $options:ty) => { |it: $options, id: String| it.version_id(id) };
    (@content_type $options:ty) => { |it: $options, value: String| it.content_type(value) };
    (@storage_class $options:ty) => { |it: $options, class: String| it.storage_class(class) };
    (@sse $options:ty) => { |it: $options, method: String| it.sse(method) };
    (@sse_kms_key_id $options:ty) => { |it: $options, key: String| it.sse_kms_key_id(key) };
    (@acl $options:ty) => { |it: $options, acl: String| it.acl(acl) };
    (@headers $options:ty) => { reader!(@pairs $options, |it, name, value| it.header(&name, value)) };
    (@metadata $options:ty) => { reader!(@pairs $options, |it, name, value| it.metadata(name, value)) };
    (@tags $options:ty) => { reader!(@pairs $options, |it, name, value| it.tag(name, value)) };
    (@pairs $options:ty, $add:expr) => {
        |it: $options, pairs: Pairs| {
            let add: fn($options, String, String) -> $options = $add;
            pairs.into_iter().fold(it, |it, (name, value)| add(it, name, value))
        }
    };
    (@glob $options:ty) => { |it: $options, pattern: String| it.glob(pattern) };
    (@where $options:ty) => { |it: $options, text: String| it.filter(Filter::new(text)) };
    (@include $options:ty) => { reader!(@each <$options>::include) };
    (@exclude $options:ty) => { reader!(@each <$options>::exclude) };
    (@remove_headers $options:ty) => { reader!(@each |it: $options, name: String| it.remove_header(&name)) };
    (@remove_metadata $options:ty) => { reader!(@each <$options>::remove_metadata) };
    (@each $add:expr) => { |it, all: Vec<String>| all.into_iter().fold(it, $add) };
    (@$plain:ident $options:ty) => { <$options>::$plain };
}

reader!(read -> ReadOptions: version_id, if_match);
reader!(write -> WriteOptions:
    append, create_only, if_match, headers, content_type, metadata, tags,
    storage_class, sse, sse_kms_key_id, acl);
reader!(copy -> CopyOptions:
    version_id, create_only, if_match, headers, content_type, metadata, tags, preserve,
    storage_class, sse, sse_kms_key_id, acl);
reader!(list -> ListOptions: recursive, markers, versions, glob, where, limit);
reader!(tree -> TreeOptions:
    glob, where, include, exclude, create_only, skip_existing, follow_symlinks, keep_names, preserve,
    headers, content_type, metadata, tags, all_versions, whole_root, dry_run,
    storage_class, sse, sse_kms_key_id, acl, skip_archived);
reader!(sync -> SyncOptions:
    delete, max_delete, include, exclude, skip_existing, follow_symlinks, preserve,
    headers, content_type, metadata, tags, whole_root, dry_run,
    storage_class, sse, sse_kms_key_id, acl, skip_archived, size_only);
reader!(metadata -> MetadataOptions:
    recursive, glob, where, include, exclude, headers, content_type, metadata,
    remove_headers, remove_metadata, dry_run);
