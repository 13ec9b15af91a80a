"""A new sandbox, and `serve` under load."""

import contextlib
import json
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

from .. import environment, files, programs
from ..failure import Failure, require
from ..job import OURS, Contender, Figures, Goal, Job, Trial
from ..lab import Lab
from ..processes import started
from ..stores import REGION
from .library import printed_figures

SANDBOXES = 10_000
SIZE, SECONDS, READINGS = 16 * files.KIB, 60, 6
START_SECONDS = 120


@contextlib.contextmanager
def sandbox(lab: Lab) -> Iterator[Trial]:
    arguments = ["sandbox", str(programs.plugin("summary")), str(lab.scaled(SANDBOXES))]
    yield Trial([programs.package("bench-library"), *arguments], printed_figures)


def memory_mib(pid: int, field: str) -> float:
    match = re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    if not match:
        raise Failure("the server has ended")
    return int(match[1]) / 1024


@contextlib.contextmanager
def serving(lab: Lab, bucket: str) -> Iterator[tuple[int, str]]:
    """The process id and the port."""
    command: list[str | Path] = [lab.command, "serve", programs.plugin("edge")]
    command += ["--listen=127.0.0.1:0", f"--allow=read=s3://{bucket}/tree/"]
    variables = environment.sealed(lab.home, lab.s3.url, None)
    log, deadline = lab.scratch / "serve.log", time.monotonic() + START_SECONDS
    with log.open("wb") as stderr, started(command, variables=variables, stderr=stderr) as server:
        while not (address := re.search(r"listening on http://.*:(\d+)\n", log.read_text())):
            starting = server.poll() is None and time.monotonic() < deadline
            require(starting, f"serve did not start: {log.read_text()}")
            time.sleep(0.05)
        yield server.pid, address[1]


@contextlib.contextmanager
def serve(lab: Lab) -> Iterator[Trial]:
    load, seconds = programs.package("bench-library"), SECONDS * lab.scale
    bucket, name = lab.bucket_with_tree(1, SIZE), files.relative_name(0)
    payload = {"bucket": bucket, "region": REGION, "object_key": ["tree", *name.split("/")]}
    query = urlencode({"record": json.dumps({"kind": "blob-path-aws", "payload": payload})})
    with serving(lab, bucket) as (pid, port):
        readings: Figures = {}

        def watch_memory() -> None:
            for number in range(1, READINGS + 1):
                time.sleep(seconds / READINGS)
                readings[f"memory_at_{seconds * number / READINGS:g}_s_mib"] = memory_mib(
                    pid, "VmRSS"
                )

        def check(output: Path) -> Figures:
            watcher.join()
            peak = memory_mib(pid, "VmHWM")
            first, *_, last = readings.values()
            memory = {"memory_growth_mib": last - first, "highest_memory_mib": peak}
            return printed_figures(output) | memory | readings

        watcher = threading.Thread(target=watch_memory, daemon=True)
        watcher.start()
        expected = lab.tree(1, SIZE).folder / name
        yield Trial([load, "load", port, f"/blob?{query}", expected, str(seconds)], check)


JOBS = [
    Job(
        "sandbox",
        "A new sandbox with its grants and a mount",
        [Contender(OURS, sandbox, is_peer=False)],
        [Goal("new_sandbox_us", 100)],
        counts_requests=False,
        times_process=False,
    ),
    Job(
        "serve",
        "serve, 64 connections for 60 s",
        [Contender(OURS, serve, is_peer=False)],
        [Goal("errors", 0), Goal("memory_growth_mib")],
        runs=1,
        counts_requests=False,
        times_process=False,
    ),
]
