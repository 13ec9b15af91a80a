"""The one table of what each surface lacks, and its form in the manual."""

import tomllib
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
VECTORS = REPOSITORY / "tests/vectors"

_TABLE = tomllib.loads((VECTORS / "surfaces.toml").read_text(encoding="utf-8"))
SURFACES = _TABLE.pop("surfaces")
SECTIONS = _TABLE
ROWS = [row for section in SECTIONS.values() for row in section.values()]


def lacked_by(surface):
    return {name for row in ROWS if surface in row["lacking"] for name in row["names"]}


def surfaces_with(features):
    return [surface for surface in SURFACES if features.isdisjoint(lacked_by(surface))]


def as_markdown():
    lines = [["", *SURFACES], ["---"] * (1 + len(SURFACES))]
    for title, rows in SECTIONS.items():
        lines.append([f"**{title}**", *[""] * len(SURFACES)])
        for what, row in rows.items():
            lines.append([what, *("no" if it in row["lacking"] else "yes" for it in SURFACES)])
    return "".join(f"| {' | '.join(cells)} |\n".replace("  ", " ") for cells in lines)
