"""The JSON file that runs merge their results into."""

import dataclasses
import json
import statistics
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Outcome:
    """All runs of one contender in one job."""

    runs: int = 0
    samples: dict[str, list[float]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    scale: float = 1
    # The machine, and the versions of what ran.
    setting: dict[str, str] = field(default_factory=dict)

    def median(self, figure: str) -> float | None:
        return statistics.median(self.samples[figure]) if figure in self.samples else None


# By job, then by contender.
Results = dict[str, dict[str, Outcome]]


def load(file: Path) -> Results:
    stored = json.loads(file.read_text()) if file.exists() else {}
    return {
        job: {contender: Outcome(**outcome) for contender, outcome in outcomes.items()}
        for job, outcomes in stored.items()
    }


def merge(file: Path, job: str, outcomes: dict[str, Outcome], scale: float) -> None:
    """Earlier results of other contenders stay, if they are of the same size."""
    results = load(file)
    kept = {name: old for name, old in results.get(job, {}).items() if old.scale == scale}
    results[job] = kept | outcomes
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(results, default=dataclasses.asdict, indent=1))
