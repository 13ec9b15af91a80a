"""Writes a release's folder, or the named parts of it, from the checkout and its built command."""

import argparse
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import grammar, pickles, plugin, python_api, rust_api, scripts, served, stored
from .release import REPOSITORY, Shell, write_lines


def wit(_: Shell, pin: Path) -> None:
    internal = shutil.ignore_patterns("internal")
    shutil.copytree(REPOSITORY / "wit", pin / "wit", ignore=internal, dirs_exist_ok=True)


def python(_: Shell, pin: Path) -> None:
    names = python_api.describe(REPOSITORY / "bindings/python/python", repeat_members=False)
    write_lines(pin / "python-api.jsonl", [{"name": name, **it} for name, it in names.items()])


def javascript(_: Shell, pin: Path) -> None:
    subprocess.run(["node", REPOSITORY / "bindings/js/scripts/pin-api.js", pin], check=True)


PARTS: dict[str, Callable[[Shell, Path], None]] = {
    "records": stored.records,
    "stand-in": stored.stand_in,
    "sync-state": served.sync_state,
    "disk-sync-state": served.disk_sync_state,
    "azure-blocks": served.azure_blocks,
    "cache": served.cache,
    "pickles": pickles.pickles,
    "plugin": plugin.plugin,
    "mounts": plugin.mounts,
    "grammar": grammar.grammar,
    "scripts": scripts.scripts,
    "wit": wit,
    "rust": lambda _, pin: rust_api.write(pin),
    "python": python,
    "javascript": javascript,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="the release's blob-path")
    parser.add_argument("release", help="the name of its folder")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    pin = REPOSITORY / "tests/releases" / arguments.release
    pin.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        shell = Shell(arguments.command.resolve(), Path(home, "work"))
        for part in arguments.parts or PARTS:
            PARTS[part](shell.beside(part), pin)


if __name__ == "__main__":
    main()
