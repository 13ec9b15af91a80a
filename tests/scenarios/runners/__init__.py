"""One runner for each surface. It translates a call and its answer, and decides nothing about data.

A runner is made from a client's settings, and finds its stores in the environment. Its `answer`
takes a call whose paths are URIs or OS paths, and gives whole keys as `names`. It ignores no
option: one that it cannot translate fails the scenario.
"""

from runners.command import Command
from runners.file_system import FileSystem
from runners.mount import Mount
from runners.paths import AsyncPaths, Paths
from runners.programs import javascript, object_store, rust

BY_SURFACE = {
    "Rust": rust,
    "command": Command,
    "Python": Paths,
    "aio": AsyncPaths,
    "fsspec": FileSystem,
    "JavaScript": javascript,
    "object_store": object_store,
    "mount": Mount,
}
