"""Importing this module adds the accessor `.blob` to pandas's Series and Index.

files = pd.Series(["s3://acme/a.csv", "data/b.csv", None])
files.blob.with_suffix(".parquet")
"""

from __future__ import annotations

import os
from pathlib import PurePath, PureWindowsPath
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from blobpath import _native
from blobpath._client import Client
from blobpath._columns import (
    Mask,
    missing_mask,
    restore_missing,
    to_column,
    to_object_array,
    to_text_array,
)
from blobpath._errors import InvalidInput, Unsupported
from blobpath._path import BlobPath

__all__ = ["PathAccessor", "register_path_accessor"]

_SCALARS = (str, os.PathLike, BlobPath)


def _attribute(name: str, description: str) -> property:
    return property(lambda accessor: accessor.get(name), doc=description)


class PathAccessor:
    """Path operations on a column of URIs, plain paths or path objects.

    Each gives a Series or Index of the same shape, with paths as text and missing values kept.
    An argument is one value, or one for each row.
    """

    # These make numpy and pandas leave `array / accessor` to `__rtruediv__`.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    _path_class: ClassVar[type[BlobPath]] = BlobPath
    _client: ClassVar[Client | None] = None
    _windows: ClassVar[bool] = False

    def __init__(self, data: pd.Series[Any] | pd.Index[Any]) -> None:
        if isinstance(data, pd.MultiIndex) or (data.dtype.kind not in "OU" and data.notna().any()):
            raise AttributeError(f"a path accessor needs text or paths, not {data.dtype}")
        self._data = data

    name = _attribute("name", "The last part.")
    stem = _attribute("stem", "The name without its suffix.")
    suffix = _attribute("suffix", "The name's last suffix.")
    suffixes = _attribute("suffixes", "A list of all the name's suffixes.")
    parts = _attribute("parts", "A list of the parts.")
    parent = _attribute("parent", "The folder.")
    root = _attribute("root", "The bucket's URI, or a plain path's anchor.")
    key = _attribute("key", "What follows the root.")
    kind = _attribute("kind", "The record's kind; empty for a plain path.")
    bucket = _attribute("bucket", "The bucket on S3 and Cloud Storage; else empty.")
    region = _attribute("region", "The region on S3; else empty.")
    storage_account = _attribute("storage_account", "The account on Azure; else empty.")
    container = _attribute("container", "The container on Azure; else empty.")

    def get(self, attribute: str) -> Any:
        """Any text attribute that `BlobPath.inspect` names, such as `https_url`."""
        rows, missing = self._rows(as_records=True)
        column = rows.get(attribute, self._windows)
        if attribute in ("parts", "suffixes"):
            return self._wrap_result(to_object_array(column.to_lists()), missing)
        return self._wrap_result(to_text_array(column, self._data), missing)

    def with_name(self, name: Any) -> Any:
        """With another last part."""
        return self._edit("name", name)

    def with_stem(self, stem: Any) -> Any:
        """With another name before the same suffix."""
        return self._edit("stem", stem)

    def with_suffix(self, suffix: Any) -> Any:
        """With another suffix, or with none if it is empty."""
        return self._edit("suffix", suffix)

    def relative_to(self, other: Any) -> Any:
        """The way from a folder to each row."""
        return self._edit("relative_to", other)

    def joinpath(self, other: Any) -> Any:
        """The same as `/`."""
        return self._edit("join", other)

    def __truediv__(self, other: Any) -> Any:
        return self._edit("join", other)

    def __rtruediv__(self, other: Any) -> Any:
        return self._edit("join", other, reflected=True)

    def exists(self) -> Any:
        """Whether each is there, many requests at a time. A failed request raises."""
        return self._probe("exists")

    def is_file(self) -> Any:
        """Whether each is a file."""
        return self._probe("is_file")

    def is_dir(self) -> Any:
        """Whether each is a folder."""
        return self._probe("is_dir")

    def to_paths(self) -> Any:
        """A `BlobPath` for each URI, with this accessor's class and client."""
        missing = missing_mask(self._data.array)
        rows = self._data.array if missing is None else self._data.array[~missing]
        paths = [_native.Path.__new__(self._path_class, row, client=self._client) for row in rows]
        return self._wrap_result(to_object_array(paths), missing)

    def _rows(self, *, as_records: bool = False) -> tuple[_native.Column, Mask | None]:
        values = self._data.array
        if self._data.dtype == object:
            # Looking for missing objects costs as much as the work, so first try without.
            try:
                return to_column(values, None, as_records=as_records), None
            except TypeError:
                pass
        missing = missing_mask(values)
        return to_column(values, missing, as_records=as_records), missing

    def _edit(self, part: str, other: Any, *, reflected: bool = False) -> Any:
        if isinstance(other, _SCALARS):
            (rows, missing), values = self._rows(), _native.Column([other], as_records=False)
        else:
            ours, theirs = self._data.array, self._per_row_values(other)
            missing = missing_mask(ours, theirs)
            rows, values = to_column(ours, missing), to_column(theirs, missing)
        left, right = (values, rows) if reflected else (rows, values)
        column = left.edit(part, right, self._windows)
        return self._wrap_result(to_text_array(column, self._data), missing)

    def _per_row_values(self, other: Any) -> Any:
        """The array of an argument that has one value for each row."""
        if isinstance(other, PathAccessor):
            other = other._data
        if not pd.api.types.is_list_like(other, allow_sets=False):
            raise TypeError(
                f"expected text, a path or one for each row, not {type(other).__name__}"
            )
        values = other.array if isinstance(other, pd.Series | pd.Index) else pd.Series(other).array
        if len(values) != len(self._data):
            raise InvalidInput(f"{len(self._data)} rows cannot go with {len(values)} values")
        labels = [side.index for side in (self._data, other) if isinstance(side, pd.Series)]
        if len(labels) == 2 and not labels[0].equals(labels[1]):
            raise InvalidInput("the two Series have different indexes; align them, or pass .array")
        return values

    def _probe(self, question: str) -> Any:
        if self._windows:
            raise Unsupported("Windows paths can be taken apart here, but not looked up")
        rows, missing = self._rows(as_records=True)
        client = self._client or self._path_class._class_client()
        answers = np.array(client._connect().probe_all(rows, question), dtype=bool)
        return self._wrap_result(answers if missing is None else pd.array(answers), missing)

    def _wrap_result(self, values: Any, missing: Mask | None) -> Any:
        data, values = self._data, restore_missing(values, missing)
        if isinstance(data, pd.Index):
            return pd.Index(values, dtype=values.dtype, name=data.name, copy=False)
        return pd.Series(values, data.index, dtype=values.dtype, name=data.name, copy=False)


def register_path_accessor(
    name: str,
    path_class: type[BlobPath | PurePath] = BlobPath,
    *,
    client: Client | None = None,
) -> None:
    """Adds an accessor like `.blob` under another name.

    Args:
        name: Its attribute on Series and Index.
        path_class: `PureWindowsPath` reads plain rows as Windows paths. A subclass of `BlobPath`
            gives the class of `to_paths`, and its `session` if it overrides that.
        client: Does the accessor's I/O.
    """
    if not (isinstance(path_class, type) and issubclass(path_class, BlobPath | PurePath)):
        raise TypeError(f"expected a subclass of BlobPath or PurePath, not {path_class!r}")

    class Accessor(PathAccessor):
        _path_class = path_class if issubclass(path_class, BlobPath) else BlobPath
        _client = client
        _windows = issubclass(path_class, PureWindowsPath)

    pd.api.extensions.register_series_accessor(name)(Accessor)
    pd.api.extensions.register_index_accessor(name)(Accessor)


register_path_accessor("blob")
