"""Paths as fields of pydantic 2 models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from blobpath import _native
from blobpath._pure import PureBlobPath

if TYPE_CHECKING:
    from pydantic_core import CoreSchema


def core_schema_of(path_class: type[PureBlobPath]) -> CoreSchema:
    # Imported here, since pydantic is optional.
    from pydantic_core import core_schema

    def validate(value: object) -> PureBlobPath:
        if isinstance(value, path_class):
            return value
        if isinstance(value, Mapping):
            return path_class.deserialise(value)
        if isinstance(value, str | PureBlobPath):
            return _native.Path.__new__(path_class, value)
        # Pydantic reports a ValueError, and would let a TypeError through.
        raise ValueError(f"expected a path, a URI or a record, not {type(value).__name__}")

    to_record = core_schema.plain_serializer_function_ser_schema(
        PureBlobPath.serialise, when_used="json"
    )
    return core_schema.no_info_plain_validator_function(validate, serialization=to_record)


def json_schema_of(path_class: type[PureBlobPath], mode: str) -> dict[str, Any]:
    is_any_kind = path_class.kind == PureBlobPath.kind
    kind = {"type": "string"} if is_any_kind else {"const": path_class.kind}
    record = {
        "type": "object",
        "properties": {"kind": kind, "payload": {"type": "object"}},
        "required": ["kind", "payload"],
    }
    return record if mode == "serialization" else {"anyOf": [record, {"type": "string"}]}
