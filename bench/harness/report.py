"""The results as Markdown."""

import math
from collections.abc import Iterable, Iterator, Sequence

from .job import BEST_PEER, OURS, Goal, Job
from .results import Outcome, Results

COSTS = {"wall_s": "Wall s", "cpu_s": "CPU s", "peak_mib": "Peak MiB", "requests": "Requests"}
DISTANT_COSTS = COSTS | {"listings": "Listings", "connections": "Connections"}
DISTANT_TOOLS = [OURS, "s5cmd", "rclone tuned", "AWS CRT"]
UNITS = {
    "_per_s": " a second",
    "_us": " µs",
    "_ms": " ms",
    "_mib": " MiB",
    "_kib": " KiB",
    "_kb": " KB",
}

Row = Sequence[str]


def label(figure: str) -> str:
    for suffix, unit in UNITS.items():
        figure = COSTS.get(figure) or figure.replace(suffix, unit)
    return figure[0].upper() + figure[1:].replace("_", " ")


def number(value: float | None, unit: str = "") -> str:
    """To three figures, or whole."""
    if value is None:
        return ""
    decimals = 0 if value == int(value) else max(0, 2 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}{unit}"


def ratio(ours: float | None, theirs: float | None) -> float | None:
    return ours / theirs if ours is not None and theirs else None


def best_peer(job: Job, results: Results, figure: str) -> tuple[float | None, str]:
    """The lowest median, and whose it is."""
    peers = {contender.name for contender in job.contenders if contender.is_peer}
    medians = [
        (median, name)
        for name, outcome in results[job.name].items()
        if name in peers and (median := outcome.median(figure)) is not None
    ]
    return min(medians) if medians else (None, "")


def title(job: Job, results: Results) -> str:
    scale = next(iter(results[job.name].values())).scale
    return job.title if scale == 1 else f"{job.title} (at scale {scale:g})"


def yardstick(job: Job, goal: Goal, results: Results) -> tuple[float | None, str]:
    if goal.against == BEST_PEER:
        return best_peer(job, results, goal.figure)
    other = results.get(goal.against_job or job.name, {}).get(goal.against or OURS)
    if not other or other.scale != results[job.name][OURS].scale:
        return None, ""
    return other.median(goal.figure), goal.against or f"`{goal.against_job}`"


def goal_row(job: Job, goal: Goal, results: Results) -> Row:
    outcome = results[job.name][OURS]
    ours = outcome.median(goal.figure)
    relative = bool(goal.against or goal.against_job)
    theirs, whose = yardstick(job, goal, results) if relative else (None, "")
    judged, unit = (ratio(ours, theirs), "\N{MULTIPLICATION SIGN}") if relative else (ours, "")
    if outcome.failures:
        verdict = "**failed**"
    elif goal.bound is None:
        verdict = ""
    elif judged is None:
        verdict = "not measured"
    else:
        met = judged >= goal.bound if goal.at_least else judged <= goal.bound
        verdict = "yes" if met else "**no**"
    bound = "" if goal.bound is None else f"{'≥' if goal.at_least else '≤'} {goal.bound:g}{unit}"
    compared = [number(theirs, f" ({whose})"), number(judged if relative else None, unit)]
    return [label(goal.figure), number(ours), *compared, bound, verdict]


def runs(outcome: Outcome) -> str:
    failed = f", **{len(outcome.failures)} failed**" if outcome.failures else ""
    return f"{outcome.runs}{failed}"


def measured(job: Job, results: Results) -> list[tuple[str, Outcome]]:
    outcomes = results[job.name]
    return [(each.name, outcomes[each.name]) for each in job.contenders if each.name in outcomes]


def distant_rows(job: Job, results: Results) -> Iterator[Row]:
    """Each tool's wall time, and beside it a row for each goal."""
    outcomes = [results[job.name].get(name, Outcome()) for name in DISTANT_TOOLS]
    walls = ["**failed**" if each.failures else number(each.median("wall_s")) for each in outcomes]
    goals = [
        [f"{figure} {bound}", share or ours, verdict]
        for figure, ours, _, share, bound, verdict in goal_rows(job, results)
    ]
    for index, goal in enumerate(goals or [["", "", ""]]):
        yield [*("" if index else wall for wall in walls), *goal]


def cost_rows(job: Job, results: Results) -> Iterator[Row]:
    if not job.times_process:
        return
    costs = DISTANT_COSTS if job.is_distant else COSTS
    for name, outcome in measured(job, results):
        yield [name, runs(outcome), *(number(outcome.median(figure)) for figure in costs)]
    ours = results[job.name].get(OURS, Outcome())
    ratios = [ratio(ours.median(figure), best_peer(job, results, figure)[0]) for figure in costs]
    if any(ratios):
        cells = (number(value, "\N{MULTIPLICATION SIGN}") for value in ratios)
        yield ["*ours to the best peer*", "", *cells]


def goal_rows(job: Job, results: Results) -> Iterator[Row]:
    if OURS in results[job.name]:
        yield from (goal_row(job, goal, results) for goal in job.goals)


def other_rows(job: Job, results: Results) -> Iterator[Row]:
    """Figures that neither other table shows."""
    shown = {*COSTS, *(goal.figure for goal in job.goals)}
    for name, outcome in measured(job, results):
        for figure in outcome.samples:
            if figure not in shown:
                yield [name, label(figure), number(outcome.median(figure))]


def failure_rows(job: Job, results: Results) -> Iterator[Row]:
    for name, outcome in measured(job, results):
        for failure in outcome.failures:
            yield [name, " ".join(failure.replace("|", "/").split())]


def table(heading: str, columns: Row, rows: Iterable[Row]) -> str:
    lines = ["| " + " | ".join(row) + " |\n" for row in (columns, ["---"] * len(columns), *rows)]
    return f"## {heading}\n\n{''.join(lines)}\n" if len(lines) > 2 else ""


def markdown(jobs: Sequence[Job], results: Results) -> str:
    jobs = [job for job in jobs if job.name in results]
    distant = [job for job in jobs if job.is_distant]
    near = [job for job in jobs if not job.is_distant]
    main = [*(f"{name} s" for name in DISTANT_TOOLS), "Goal (ratios to s5cmd)", "Ours", "Met"]
    goals = ["Figure", "blob-path", "Against", "Ratio", "Goal", "Met"]
    sections = [
        ("A store at a distance, modelled", distant, main, distant_rows),
        ("Goals on loopback", near, goals, goal_rows),
        ("Medians at a distance", distant, ["Tool", "Runs", *DISTANT_COSTS.values()], cost_rows),
        ("Medians on loopback", near, ["Tool", "Runs", *COSTS.values()], cost_rows),
        ("Other figures", near, ["Tool", "Figure", "Median"], other_rows),
        ("Failed runs", jobs, ["Tool", "Failure"], failure_rows),
    ]
    text = ""
    for heading, shown, columns, rows_of in sections:
        rows = (
            ["" if index else title(job, results), *row]
            for job in shown
            for index, row in enumerate(rows_of(job, results))
        )
        text += table(heading, ["Job", *columns], rows)
    # Merged runs can differ, and then each value is shown.
    settings: dict[str, set[str]] = {}
    for outcome in (outcome for job in jobs for outcome in results[job.name].values()):
        for name, value in outcome.setting.items():
            settings.setdefault(name, set()).add(value)
    used = ([name, "; ".join(sorted(values))] for name, values in settings.items())
    return text + table("Hardware and versions", ["Part", "Used"], used)
