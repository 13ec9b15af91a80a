"""Bulk conversion between pandas's arrays and native columns, which hold no missing values."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from blobpath._native import Column

Mask = npt.NDArray[np.bool_]

_OFFSET_SIZE = 8


def _is_arrow_text(dtype: object) -> bool:
    if isinstance(dtype, pd.StringDtype):
        return dtype.storage != "python"
    return isinstance(dtype, pd.ArrowDtype) and dtype.type is str


def to_column(values: Any, missing: Mask | None, *, as_records: bool = False) -> Column:
    """The rows of a pandas array, less the missing ones."""
    if missing is not None:
        values = values[~missing]
    if len(values) == 0 or not _is_arrow_text(values.dtype):
        return Column(np.asarray(values, dtype=object).tolist(), as_records)

    import pyarrow as pa

    array = pa.chunked_array(values.__arrow_array__()).cast(pa.large_string())
    array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    _, offsets, text = array.buffers()
    offsets = offsets.slice(array.offset * _OFFSET_SIZE, (len(array) + 1) * _OFFSET_SIZE)
    # A slice of a large array shares all its text, of which only a part is wanted.
    ends = np.frombuffer(offsets, dtype=np.int64)
    text = text.slice(int(ends[0]), int(ends[-1] - ends[0]))
    return Column.from_arrow((ends - ends[0]).tobytes(), text.to_pybytes())


def missing_mask(*arrays: Any) -> Mask | None:
    """Where any of the arrays lacks a value, if anywhere."""
    missing: Mask = np.logical_or.reduce([np.asarray(pd.isna(array)) for array in arrays])
    return missing if missing.any() else None


def to_text_array(column: Column, like: Any) -> Any:
    """A pandas array of the same string type as `like`, or else of objects."""
    if _is_arrow_text(like.dtype):
        import pyarrow as pa

        offsets, text = column.to_arrow()
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        array = pa.Array.from_buffers(pa.large_string(), len(offsets) // _OFFSET_SIZE - 1, buffers)
        if isinstance(like.dtype, pd.ArrowDtype):
            array = array.cast(like.dtype.pyarrow_dtype)
        return like.dtype.__from_arrow__(pa.chunked_array([array]))
    if isinstance(like.dtype, pd.StringDtype):
        return pd.array(column.to_list(), dtype=like.dtype)
    return to_object_array(column.to_list())


def to_object_array(items: list[Any]) -> Any:
    return np.fromiter(items, dtype=object, count=len(items))


def restore_missing(values: Any, missing: Mask | None) -> Any:
    """Spreads the answers for the present rows over all rows."""
    if missing is None:
        return values
    sources = np.where(missing, -1, np.cumsum(~missing) - 1)
    return pd.api.extensions.take(values, sources, allow_fill=True)
