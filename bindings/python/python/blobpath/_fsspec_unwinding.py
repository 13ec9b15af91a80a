"""Whether a file is being closed because its writer has failed, which `close` is not told."""

from __future__ import annotations

import dis
import traceback
from types import FrameType

# The libraries that close a half-written file in a `finally` or `except` clause.
_LIBRARIES = {"fsspec", "pandas", "pyarrow"}
# The instructions between the call of `__aexit__` and the wait for it.
_AWAITING = {"GET_AWAITABLE", "LOAD_CONST", "PUSH_NULL", "SEND", "YIELD_FROM"}


def is_unwinding(error: BaseException) -> bool:
    """Whether this exception is leaving a `with` block, or one of those libraries has caught it.

    It is false in a program's own `except` and `finally` clauses, where a close is meant.
    """
    reached = {frame for frame, _ in traceback.walk_tb(error.__traceback__)}
    running = (frame for frame, _ in traceback.walk_stack(None) if frame in reached)
    return any(_is_in_library(frame) or _is_leaving_with(frame) for frame in running)


def _is_in_library(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in _LIBRARIES


def _is_leaving_with(frame: FrameType) -> bool:
    """Read from the instruction that is running, since an `__exit__` in C has no frame."""
    done = [it.opname for it in dis.get_instructions(frame.f_code) if it.offset <= frame.f_lasti]
    return next(name for name in reversed(done) if name not in _AWAITING) == "WITH_EXCEPT_START"
