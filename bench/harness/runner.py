"""Runs a job's contenders in turn, and measures and checks each run."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from . import environment, programs
from .failure import Failure, require
from .job import Contender, Figures, Job, Trial
from .lab import TIMEOUT_SECONDS, Lab
from .processes import Stream, counting_server, started
from .results import Outcome


def execute(trial: Trial, variables: dict[str, str], folder: Path) -> Figures:
    """Leaves the program's output in the folder, and returns what its process cost."""
    with contextlib.ExitStack() as cleanup:
        stdin: Stream = subprocess.DEVNULL
        stdout: Stream = cleanup.enter_context((folder / "stdout").open("wb"))
        stderr = cleanup.enter_context((folder / "stderr").open("wb"))
        comparing = None
        if trial.piped_in:
            feeding = started(["cat", trial.piped_in], stdout=subprocess.PIPE)
            stdin = cleanup.enter_context(feeding).stdout
        if trial.piped_out:
            compare = started(["cmp", "-", trial.piped_out], stdin=subprocess.PIPE, stdout=stderr)
            comparing = cleanup.enter_context(compare)
            stdout = comparing.stdin
        command = [programs.tool("bench-measure"), folder / "cost", *trial.command]
        with started(
            command, variables=variables, stdin=stdin, stdout=stdout, stderr=stderr
        ) as process:
            status = process.wait(TIMEOUT_SECONDS)
        if comparing:
            comparing.communicate(timeout=TIMEOUT_SECONDS)
    complaints = (folder / "stderr").read_text(errors="replace").strip()[-500:]
    require(status == 0, f"exit status {status}: {complaints}")
    require(not comparing or comparing.returncode == 0, f"wrong bytes in the pipe: {complaints}")
    if complaints:
        print(complaints, file=sys.stderr)
    cost: Figures = json.loads((folder / "cost").read_text())
    return cost


def run_once(lab: Lab, job: Job, contender: Contender, *, proxied: bool) -> Figures:
    with contender.prepare(lab) as trial, lab.folder() as folder, contextlib.ExitStack() as cleanup:
        proxies = []

        def endpoint(url: str | None) -> str | None:
            if not (url and proxied):
                return url
            proxy = counting_server("bench-proxy", str(urlsplit(url).port), job.delay_ms)
            proxies.append(cleanup.enter_context(proxy))
            return proxies[-1].url

        variables = environment.sealed(lab.home, endpoint(trial.s3), endpoint(trial.azure))
        cost = execute(trial, variables | dict(trial.variables), folder)
        figures = (cost if job.times_process else {}) | (trial.check(folder / "stdout") or {})
        if proxied:
            figures["requests"] = sum(proxy.take_count() for proxy in proxies)
        return figures


def run_job(
    lab: Lab, job: Job, contenders: Sequence[Contender], runs: int, *, counting: bool
) -> dict[str, Outcome]:
    outcomes = {contender.name: Outcome() for contender in contenders}

    def record(contender: Contender, *, only_count: bool) -> None:
        outcome, label = outcomes[contender.name], f"{job.name}, {contender.name}:"
        try:
            figures = run_once(lab, job, contender, proxied=only_count or job.delay_ms > 0)
        except (Failure, OSError, subprocess.SubprocessError) as failure:
            outcome.failures.append(str(failure))
            print(label, "FAILED", failure, file=sys.stderr)
            return
        figures = {"requests": figures["requests"]} if only_count else figures
        outcome.runs += not only_count
        for name, value in figures.items():
            outcome.samples.setdefault(name, []).append(value)
        print(label, *(f"{name}={value:.5g}" for name, value in figures.items()), file=sys.stderr)

    for number in range(runs):
        # Each round starts with another tool, so that none always follows the same one.
        first = number % len(contenders)
        for contender in [*contenders[first:], *contenders[:first]]:
            if number == 0 or not contender.slow:
                record(contender, only_count=False)
    if counting and job.counts_requests and not (job.delay_ms or job.is_distant):
        for contender in contenders:
            if not contender.slow:
                record(contender, only_count=True)
    return outcomes
