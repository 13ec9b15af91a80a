"""Scenarios, as `tests/vectors/README.md` describes them."""

import tomllib
from dataclasses import dataclass, field, replace

from stage import place_of
from table import VECTORS

PATHS = "path", "from", "to"


def as_list(one_or_many):
    return one_or_many if isinstance(one_or_many, list) else [one_or_many]


def features_of(call):
    """What a call asks of a surface, under the names that the table uses."""
    op = call["op"]
    places = {place_of(name) for member in PATHS for name in as_list(call.get(member, []))}
    shapes = {
        "several paths": any(isinstance(call.get(member), list) for member in PATHS),
        "into a folder": op in ("copy", "move") and call["to"].endswith("/"),
        "two stores": len(places) > 1,
    }
    options = call.keys() - {"op", *PATHS}
    return {
        op,
        *options,
        *(f"{op}.{option}" for option in options),
        *(f"{place}:" for place in places if place),
        *(shape for shape, is_so in shapes.items() if is_so),
    }


@dataclass(frozen=True)
class Step:
    call: dict
    change: dict = field(default_factory=dict)
    fault: dict | list = field(default_factory=list)
    answer: dict = field(default_factory=dict)
    after: dict | None = None
    renewed: list = field(default_factory=list)
    most_downloaded: int | None = None

    @property
    def is_watched(self):
        return bool(self.fault) or self.most_downloaded is not None


@dataclass(frozen=True)
class Scenario:
    name: str
    steps: list
    before: dict = field(default_factory=dict)
    on: tuple | list = ("stand-in", "MinIO", "Azurite")
    client: dict = field(default_factory=dict)
    needs: list = field(default_factory=list)

    @property
    def features(self):
        of_calls = (feature for step in self.steps for feature in features_of(step.call))
        return {*self.needs, *(f"client.{name}" for name in self.client), *of_calls}


def _scenarios_of(name, data):
    """One scenario for each operation that its first call names."""
    whole = {it: data.pop(it) for it in ("before", "on", "client", "needs") if it in data}
    later = [Step(**step) for step in data.pop("then", [])]
    first = Step(**data)
    for op in as_list(first.call["op"]):
        steps = [replace(first, call=first.call | {"op": op}), *later]
        yield Scenario(f"{name}/{op}", steps, **whole)


SCENARIOS = [
    scenario
    for file in sorted((VECTORS / "scenarios").glob("*.toml"))
    for name, data in tomllib.loads(file.read_text(encoding="utf-8")).items()
    for scenario in _scenarios_of(f"{file.stem}/{name}", data)
]
