"""How each command-line tool spells each operation."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from . import programs
from .job import OURS, Command, Contender, Trial
from .lab import Lab


@dataclass(frozen=True)
class Tool:
    name: str
    # None is the command under test.
    program: Path | None
    # Words in which {0} and {1} stand for locations.
    operations: Mapping[str, str]
    flags: str = ""
    slow: bool = False
    # What the program runs, if it is an interpreter.
    script: Path | None = None

    def command(self, lab: Lab, operation: str, *locations: str | Path) -> Command:
        words = f"{self.flags} {self.operations[operation]}".split()
        if self.program == programs.RCLONE:
            locations = tuple(str(location).replace("://", ":") for location in locations)
        program = [self.program or lab.command, *([self.script] if self.script else [])]
        return [*program, *(word.format(*locations) for word in words)]


def contenders(
    tools: Iterable[Tool], prepare: Callable[[Tool, Lab], AbstractContextManager[Trial]]
) -> list[Contender]:
    return [
        Contender(tool.name, functools.partial(prepare, tool), tool.program is not None, tool.slow)
        for tool in tools
    ]


BLOB_PATH = Tool(
    OURS,
    None,
    {
        "copy_tree": "cp -q -r {0}/ {1}/",
        "copy": "cp -q {0} {1}",
        "delete": "rm -q -r {0}/",
        "list": "ls -r -l {0}/",
        "sync": "sync -q {0}/ {1}/",
        "stat": "stat {0}",
        "to_pipe": "cp -q {0} -",
        "from_pipe": "cp -q - {1}",
        "du": "du {0}/",
        "glob": "ls -l --glob {1} {0}/",
    },
)
S5CMD = Tool(
    "s5cmd",
    programs.S5CMD,
    {
        "copy_tree": "--log error cp {0}/* {1}/",
        "copy": "--log error cp {0} {1}",
        "delete": "--log error rm {0}/*",
        "list": "ls {0}/*",
        "sync": "--log error sync {0}/ {1}/",
        "stat": "head {0}",
        "to_pipe": "cat {0}",
        "from_pipe": "--log error pipe {1}",
        "du": "du {0}/*",
        "glob": "ls {0}/{1}",
    },
)
RCLONE = Tool(
    "rclone",
    programs.RCLONE,
    {
        "copy_tree": "copy {0} {1}",
        "copy": "copyto {0} {1}",
        "delete": "delete {0}",
        "list": "ls {0}",
        "sync": "sync {0} {1}",
        "stat": "lsjson --stat {0}",
        "to_pipe": "cat {0}",
        "from_pipe": "rcat {1}",
        "du": "size --json {0}",
        "glob": "ls --include /{1} {0}",
    },
    slow=True,
)
AWS = Tool(
    "aws",
    programs.AWS,
    {
        "copy_tree": "s3 cp --only-show-errors --recursive {0}/ {1}/",
        "copy": "s3 cp --only-show-errors {0} {1}",
        "delete": "s3 rm --only-show-errors --recursive {0}/",
        "list": "s3 ls --recursive {0}/",
        "sync": "s3 sync --only-show-errors {0}/ {1}/",
        "stat": "s3 ls {0}",
    },
    slow=True,
)
ON_DEFAULTS = [BLOB_PATH, S5CMD, RCLONE, AWS]


def _changed(tool: Tool, flags: str = "", **operations: str) -> Tool:
    return dataclasses.replace(tool, flags=flags, operations={**tool.operations, **operations})


# These have 64 files in flight. The peers have 4 parts of 8 MiB, and blob-path its default.
BLOB_PATH_MATCHED = _changed(BLOB_PATH, "--concurrency 64")
S5CMD_MATCHED = _changed(
    S5CMD, "--numworkers 64", copy="--log error cp --concurrency 4 --part-size 8 {0} {1}"
)
AWS_MATCHED = _changed(
    AWS,
    copy_tree=f"--profile files {AWS.operations['copy_tree']}",
    delete=f"--profile files {AWS.operations['delete']}",
    copy=f"--profile parts {AWS.operations['copy']}",
)
RCLONE_TUNED = dataclasses.replace(
    # With this flag it cannot tell a file from a folder, so it suits trees alone.
    _changed(RCLONE, copy_tree="copy --s3-no-head-object {0} {1}"),
    name="rclone tuned",
    slow=False,
    flags="""
        --transfers 64 --checkers 64 --fast-list --use-server-modtime --update
        --multi-thread-streams 4 --multi-thread-chunk-size 8M
        --s3-upload-concurrency 4 --s3-chunk-size 8M
        --s3-no-head --s3-no-check-bucket --s3-disable-checksum
        --azureblob-upload-concurrency 4 --azureblob-chunk-size 8M --azureblob-disable-checksum
    """,
)
MATCHED = [BLOB_PATH_MATCHED, S5CMD_MATCHED, RCLONE_TUNED, RCLONE, AWS_MATCHED]

# Where each connection has a top speed, the way to tune is to open many.
RCLONE_WIDE = dataclasses.replace(
    RCLONE_TUNED,
    flags="""
        --transfers 128 --checkers 64 --fast-list --use-server-modtime --update
        --multi-thread-streams 32 --multi-thread-chunk-size 8M --multi-thread-cutoff 16M
        --s3-upload-concurrency 32 --s3-chunk-size 8M --s3-upload-cutoff 16M
        --s3-no-head --s3-no-check-bucket --s3-disable-checksum --s3-list-version 2
    """,
    # With --s3-no-head-object, it takes its own upload in parts for empty and fails.
    operations=RCLONE.operations,
)
CRT = Tool(
    "AWS CRT",
    programs.PYTHON,
    {"copy_tree": "{0}/ {1}", "copy": "{0} {1}", "to_pipe": "{0} -"},
    script=programs.CRT,
)
AT_A_DISTANCE = [BLOB_PATH, S5CMD, RCLONE_WIDE]
