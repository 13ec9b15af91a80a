"""Measures blob-path beside its peers, on servers of its own on loopback."""

import argparse
import contextlib
import fnmatch
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import servers

from . import programs, report, results, runner, setting
from .job import Contender, Job
from .jobs import JOBS
from .lab import Lab


def positive(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/bench",
        description=__doc__,
        epilog="jobs:\n" + "\n".join(f"  {job.name:22}{job.title}" for job in JOBS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    tools = sorted({contender.name for job in JOBS for contender in job.contenders})
    add = parser.add_argument
    add("jobs", nargs="*", default=["*"], metavar="JOB", help="names or patterns; all by default")
    add("--runs", type=int, metavar="N", help="timed runs of each tool but the slow peers")
    add("--scale", type=positive, default=1, help="multiplies every count, size and duration")
    add("--no-peers", action="store_true", help="run blob-path alone")
    add("--no-slow", action="store_true", help="leave out the slow peers")
    add("--tool", action="append", choices=tools, metavar="NAME", help="run only these; repeatable")
    add("--no-count", action="store_true", help="leave out the runs that count requests")
    add("--command", type=Path, metavar="FILE", help="a built blob-path, instead of building one")
    add("--results", type=Path, default=programs.TARGET / "bench/results.json", metavar="FILE")
    add("--report", action="store_true", help="run nothing; print the tables and draw the chart")
    arguments = parser.parse_args()
    for pattern in arguments.jobs:
        if not fnmatch.filter([job.name for job in JOBS], pattern):
            parser.error(f"no job matches {pattern}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def is_wanted(contender: Contender, arguments: argparse.Namespace) -> bool:
    left_out = (arguments.no_peers and contender.is_peer) or (arguments.no_slow and contender.slow)
    return not left_out and (not arguments.tool or contender.name in arguments.tool)


def run(jobs: Sequence[Job], arguments: argparse.Namespace) -> bool:
    """Whether every run succeeded."""
    if not all(job.is_distant for job in jobs):
        servers.install()
    programs.S5CMD.chmod(0o755)
    command = arguments.command and arguments.command.resolve()
    described, succeeded = setting.describe(command), True
    with contextlib.ExitStack() as cleanup:
        lab = Lab(cleanup, arguments.scale, command)
        for job in jobs:
            contenders = [each for each in job.contenders if is_wanted(each, arguments)]
            if not contenders:
                continue
            began, runs = time.monotonic(), arguments.runs or job.runs
            outcomes = runner.run_job(lab, job, contenders, runs, counting=not arguments.no_count)
            for outcome in outcomes.values():
                outcome.scale, outcome.setting = arguments.scale, described
                succeeded &= not outcome.failures
            results.merge(arguments.results, job.name, outcomes, arguments.scale)
            print(f"{job.name} took {time.monotonic() - began:.0f} s\n", file=sys.stderr)
    return succeeded


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    jobs = [job for job in JOBS if any(fnmatch.fnmatch(job.name, each) for each in arguments.jobs)]
    succeeded = arguments.report or run(jobs, arguments)
    merged = results.load(arguments.results)
    print(report.markdown(jobs, merged), end="")
    if arguments.report or jobs == JOBS:
        # Importing matplotlib takes longer than the quickest jobs.
        from . import chart

        chart.draw(jobs, merged, arguments.results.with_suffix(".svg"))
    return 0 if succeeded else 1


sys.exit(main())
