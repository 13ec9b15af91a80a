"""Adding a kind of storage."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from blobpath import _native
from blobpath._errors import InvalidInput
from blobpath._path import BlobPath


@dataclass(frozen=True)
class Field:
    """A payload field of a kind. Its values are letters, digits, `.`, `_` and `-`."""

    name: str
    _: KW_ONLY
    identifies: bool = True
    """False for a field such as a region, which tells how to reach a blob and not which it is."""
    variable: str | None = None
    """The implicit variable that `create_default` reads."""
    default: str | None = None
    """Its value where a URI gives none."""


def register_kind(
    path_class: type[BlobPath],
    *,
    scheme: str,
    fields: Sequence[str | Field] = (),
    key_field: str = "key",
    authority: str | None = None,
    globally_unique: bool = True,
    rooted: bool = False,
) -> None:
    """Makes `path_class.kind` known to the process, for pure paths and the stand-in.

    Args:
        path_class: A subclass of `BlobPath` that sets `kind`. Parsing gives its instances.
        scheme: The URI scheme, in lower case.
        fields: The payload fields before the key.
        key_field: The last payload field, which lists the key's parts.
        authority: What stands between `scheme://` and the key, with `{field}` for a value. At
            first, the identifying fields with `@` between them.
        globally_unique: Whether a record means the same file on every machine.
        rooted: Whether keys are file names, so that `.`, `..` and empty parts are refused.
    """
    if not issubclass(path_class, BlobPath) or path_class.kind == BlobPath.kind:
        raise InvalidInput(f"{path_class.__name__} must derive from BlobPath and set kind")
    if isinstance(fields, str):
        raise TypeError("fields must be a sequence of names, not one str")
    described = [Field(field) if isinstance(field, str) else field for field in fields]
    _native.register_kind(
        path_class.kind, scheme, described, key_field, authority, globally_unique, rooted
    )
    _native.bind_class(path_class.kind, path_class)
