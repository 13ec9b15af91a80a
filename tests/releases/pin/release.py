"""The release's command, run in a folder and an environment of its own."""

import json
import subprocess
from dataclasses import dataclass, field, replace
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[3]


@dataclass(frozen=True)
class Shell:
    """Runs programs as `Shell` in tests/e2e/support does, with the release's command on PATH."""

    command: Path
    folder: Path
    variables: dict[str, str] = field(default_factory=dict)

    def environment(self) -> dict[str, str]:
        return {
            "PATH": f"{self.command.parent}:/usr/bin:/bin",
            "HOME": str(self.folder.parent),
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_GCE_CHECK": "true",
            "BLOB_PATH_STAND_IN": "clouds",
            **self.variables,
        }

    def beside(self, name: str) -> "Shell":
        """The same shell in a new folder."""
        folder = self.folder.with_name(name)
        folder.mkdir()
        return replace(self, folder=folder)

    def attempt(self, *program: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            program,
            cwd=self.folder,
            env=self.environment(),
            input=stdin,
            capture_output=True,
            encoding="utf-8",
        )

    def run(self, *arguments: str, stdin: str = "") -> str:
        """The output of the command, which must succeed."""
        ran = self.attempt("blob-path", *arguments, stdin=stdin)
        if ran.returncode != 0:
            raise RuntimeError(f"blob-path {arguments}: {ran.stderr}")
        return ran.stdout

    def pack(self, name: str, archive: Path) -> None:
        """Archives a folder with what git would lose: empty folders, modes and exact times."""
        anonymous = ["--owner=0", "--group=0", "--numeric-owner", "--sort=name"]
        exact = ["--format=posix", "--pax-option=delete=atime,delete=ctime"]
        tar = ["tar", *anonymous, *exact, "-czf", str(archive), name]
        subprocess.run(tar, cwd=self.folder, check=True)


def write_json(file: Path, value: object) -> None:
    file.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def write_lines(file: Path, values: list[dict[str, object]]) -> None:
    """Writes JSON Lines."""
    lines = (json.dumps(value, ensure_ascii=False) + "\n" for value in values)
    file.write_text("".join(lines), encoding="utf-8")
