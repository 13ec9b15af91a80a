"""`RelativePath`, and matching keys as `pathlib` does. Every answer comes from the component."""

from __future__ import annotations

import re
from pathlib import PurePath

from blobpath import _native
from blobpath._errors import InvalidInput


def key_text(key: str | PurePath) -> str:
    """A key as text. A `PurePath` gives its parts joined by `/`, as in a record."""
    if isinstance(key, PurePath):
        return "/".join(key.parts)
    if not isinstance(key, str):
        raise TypeError(f"a key is a str or a PurePath, not {type(key).__name__}")
    return key


def pattern_text(pattern: str | PurePath) -> str:
    return pattern.as_posix() if isinstance(pattern, PurePath) else key_text(pattern)


class RelativePath(str):
    """The exact piece of a key that `relative_to` gives. `/` appends it with every slash kept."""

    __slots__ = ()
    __module__ = "blobpath"

    @property
    def _path(self) -> _native.Path:
        return _native.Path._of_key(self)

    @property
    def parts(self) -> tuple[str, ...]:
        """The parts between the slashes."""
        return self._path.parts

    @property
    def name(self) -> str:
        """The last part."""
        return self._path.name

    @property
    def stem(self) -> str:
        """The name without its suffix."""
        return self._path.stem

    @property
    def suffix(self) -> str:
        """The name's last suffix, with its dot."""
        return self._path.suffix

    @property
    def suffixes(self) -> list[str]:
        """All of the name's suffixes."""
        return self._path.suffixes

    @property
    def parent(self) -> RelativePath:
        """Without the last part. The empty path is its own parent."""
        return RelativePath(self._path.parent.key)

    @property
    def parents(self) -> tuple[RelativePath, ...]:
        """Every ancestor, nearest first."""
        return tuple(RelativePath(parent.key) for parent in self._path.parents)

    def with_name(self, name: str) -> RelativePath:
        """With another last part."""
        return RelativePath(self._path._change("name", name).key)

    def with_stem(self, stem: str) -> RelativePath:
        """With another name before the same suffix."""
        return RelativePath(self._path._change("stem", stem).key)

    def with_suffix(self, suffix: str) -> RelativePath:
        """With another suffix, or with none if it is empty."""
        return RelativePath(self._path._change("suffix", suffix).key)

    def as_posix(self) -> str:
        """The plain text."""
        return str(self)

    def __truediv__(self, other: str | PurePath) -> RelativePath:
        return RelativePath(self._path._join(key_text(other)).key)

    def full_match(self, pattern: str | PurePath, *, case_sensitive: bool | None = None) -> bool:
        """Whether all of it matches a glob of `*`, `?`, `[...]`, `{a,b}` and `**`."""
        key, glob = str(self), pattern_text(pattern)
        if case_sensitive is False:
            key, glob = key.lower(), glob.lower()
        return _native.Path._of_key(key)._matches(glob)

    def match(self, path_pattern: str | PurePath, *, case_sensitive: bool | None = None) -> bool:
        """Whether its end matches a glob, in which `**` is `*`. After a `/`, all of it must."""
        glob = re.sub(r"\*\*+", "*", pattern_text(path_pattern))
        if not glob:
            raise InvalidInput("empty pattern")
        glob = glob.rstrip("/")[1:] if glob.startswith("/") else f"**/{glob.rstrip('/')}"
        return self.full_match(glob, case_sensitive=case_sensitive) if glob else not self
