"""The part of `BlobPath` that makes no request. Every answer comes from the component."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, ClassVar, TypedDict

from blobpath import _native
from blobpath._client import Client
from blobpath._errors import InvalidInput, InvalidPath
from blobpath._relative import RelativePath, key_text, pattern_text

if TYPE_CHECKING:
    from typing_extensions import Self


class SerialisedBlobPath(TypedDict):
    """A path's record, ready for `json.dumps`."""

    kind: str
    payload: Any


class PureBlobPath(_native.Path):
    __slots__ = ()

    kind: ClassVar[str] = "BlobPath"
    """The `kind` of this class's records."""

    @classmethod
    def from_fields(cls, key: str | PurePath = "", /, **fields: str) -> Self:
        """A path of this class's kind, from its key and each of the kind's fields by name."""
        names = _native.field_names(cls.kind)
        if set(fields) != set(names):
            raise InvalidPath(f"{cls.kind} has the fields {names}, not {list(fields)}")
        return cls._from_fields([fields[name] for name in names], key_text(key), None)

    @classmethod
    def _from_uri_or_fields(cls, client: Client | None, /, **arguments: Any) -> Self:
        """Makes a path from a constructor's arguments: a URI alone, or each field and the key."""
        first, *others = arguments.values()
        if all(other is None for other in others):
            return _native.Path.__new__(cls, first, client=client)
        if missing := [name for name, value in arguments.items() if value is None]:
            raise TypeError(f"{cls.__name__}() lacks {' and '.join(missing)}")
        return cls._from_fields([first, *others[:-1]], key_text(others[-1]), client)

    @classmethod
    def deserialise(cls, data: Mapping[str, Any] | str) -> Self:
        """Reads a record, or its JSON. `BlobPath` takes any kind, and a subclass only its own."""
        if not isinstance(data, str):
            try:
                data = json.dumps(dict(data) if isinstance(data, Mapping) else data)
            except (TypeError, ValueError) as cause:
                raise InvalidPath(f"the record is not JSON: {cause}") from None
        return cls._from_json(data)

    def serialise(self) -> SerialisedBlobPath:
        """The record that names this file in any process and language. It holds no secret."""
        record: SerialisedBlobPath = json.loads(self.to_json())
        return record

    def inspect(self) -> dict[str, Any]:
        """Every attribute by name, with `https_url`, `arn` and others where the kind has them."""
        attributes: dict[str, Any] = json.loads(self._inspect())
        return attributes

    @property
    def fields(self) -> dict[str, str]:
        """The kind's fields by name, such as `bucket` and `region`."""
        return dict(zip(_native.field_names(self.kind), self._field_values, strict=True))

    def as_uri(self) -> str:
        """The same as `str(path)`."""
        return str(self)

    as_posix = as_uri

    @classmethod
    def from_uri(cls, uri: str) -> Self:
        """The same as calling the class."""
        return _native.Path.__new__(cls, uri)

    def with_segments(self, *segments: str | PureBlobPath) -> Self:
        """The path of a URI with the other segments appended, and with this path's client."""
        first, *others = segments
        path = _native.Path.__new__(type(self), first, client=self._bound_client)
        return path.joinpath(*map(str, others))

    @property
    def anchor(self) -> str:
        """The URI of the root, such as `s3://acme/`."""
        return str(self.root)

    @property
    def drive(self) -> str:
        """What the URI has between its scheme and its key, such as the bucket."""
        return self.anchor.partition("://")[2].removesuffix("/")

    def is_absolute(self) -> bool:
        """True: what is relative is a `RelativePath`."""
        return True

    def absolute(self) -> Self:
        """The path itself."""
        return self

    expanduser = absolute

    def full_match(self, pattern: str | PurePath, *, case_sensitive: bool | None = None) -> bool:
        """Whether the whole key matches a glob of `*`, `?`, `[...]`, `{a,b}` and `**`."""
        glob = pattern_text(pattern).removeprefix(self.anchor)
        return RelativePath(self.key).full_match(glob, case_sensitive=case_sensitive)

    def match(self, path_pattern: str | PurePath, *, case_sensitive: bool | None = None) -> bool:
        """Whether the key's end matches a glob. After `/` or the anchor, all of it must."""
        glob = pattern_text(path_pattern)
        glob = f"/{glob.removeprefix(self.anchor)}" if glob.startswith(self.anchor) else glob
        return RelativePath(self.key).match(glob, case_sensitive=case_sensitive)

    def __truediv__(self, other: str | PurePath) -> Self:
        if isinstance(other, RelativePath):
            return self._join_exactly(other)
        if isinstance(other, str | PurePath):
            return self._join(key_text(other))
        return NotImplemented

    def joinpath(self, *others: str | PurePath) -> Self:
        """Appends each, as `/` does: slashes are forgiven at the seam and kept elsewhere."""
        path = self
        for other in others:
            path = path / other
        return path

    def relative_to(self, other: PureBlobPath | str, *, walk_up: bool = False) -> RelativePath:
        """The way from the folder `other` to this path. The region is ignored.

        With `walk_up` it may begin with `..` parts, which only `resolve` follows.
        """
        base = self._as_base(other)
        if walk_up and self.is_relative_to(base.root):
            return RelativePath(self._walk_up_from(base))
        return RelativePath(self._relative_to(base))

    def is_relative_to(self, other: PureBlobPath | str) -> bool:
        """Whether this path is that folder, or inside it."""
        base = self._as_base(other)
        try:
            self._relative_to(base)
        except InvalidPath:
            return False
        return True

    def _as_base(self, other: PureBlobPath | str) -> PureBlobPath:
        return PureBlobPath(other, client=self._bound_client)

    def with_name(self, name: str) -> Self:
        """With another last part."""
        return self._change("name", name)

    def with_stem(self, stem: str) -> Self:
        """With another name before the same suffix."""
        return self._change("stem", stem)

    def with_suffix(self, suffix: str) -> Self:
        """With another suffix, or with none if it is empty."""
        return self._change("suffix", suffix)

    def with_key(self, key: str | PurePath) -> Self:
        """With another whole key."""
        return self._change("key", key_text(key))

    def with_field(self, name: str, value: str) -> Self:
        """With another value for one of `fields`."""
        if name not in self.fields:
            raise InvalidInput(f"{self}: {name} is not one of the fields {list(self.fields)}")
        return self._change(name, value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles the record without the client, which may hold credentials.
        return type(self).deserialise, (self.to_json(),), getattr(self, "__dict__", None) or None

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
