"""One chart: our wall time and CPU as a share of the best peer's."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from . import report
from .job import BEST_PEER, OURS, Job
from .results import Results

PANELS = {"wall_s": "Wall time", "cpu_s": "Client CPU"}
FASTER, SLOWER, INK = "#2a6fb0", "#c8611a", "#333333"


def draw(jobs: Sequence[Job], results: Results, file: Path) -> None:
    """The file's suffix picks the format."""
    jobs = [
        job
        for job in jobs
        if OURS in results.get(job.name, {})
        and any(goal.against in (BEST_PEER, "s5cmd") for goal in job.goals)
        and report.best_peer(job, results, "wall_s")[0]
    ]
    if not jobs:
        file.unlink(missing_ok=True)
        return
    # Text stays text, which keeps the file small; the salt keeps its ids the same each time.
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "bench", "font.size": 9})
    chart = Figure(figsize=(8.5, 1 + 0.26 * len(jobs)), layout="constrained")
    chart.suptitle("blob-path against the best peer in each job (shorter is better)")
    panels = chart.subplots(1, len(PANELS), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (figure, heading) in zip(panels, PANELS.items(), strict=True):
        shares, labels = [], []
        for job in jobs:
            ours = results[job.name][OURS]
            share = report.ratio(ours.median(figure), report.best_peer(job, results, figure)[0])
            shares.append(0 if ours.failures else share or 0)
            labels.append("failed" if ours.failures else f"{share:.2f}\N{MULTIPLICATION SIGN}")
        colours = [FASTER if share <= 1 else SLOWER for share in shares]
        bars = axes.barh([report.title(job, results) for job in jobs], shares, 0.65, color=colours)
        axes.bar_label(bars, labels, padding=3, color=INK, bbox={"color": "white", "pad": 0})
        axes.axvline(1, color=INK, linewidth=0.8, linestyle="--", zorder=0)
        axes.set_xticks([1], ["best peer"])
        axes.set_title(heading, loc="left", fontsize=10)
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
        axes.margins(x=0.2, y=0.02)
    panels[0].invert_yaxis()
    chart.savefig(file, metadata={"Date": None})
