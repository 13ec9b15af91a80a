"""What the jobs of one run share: a scratch folder, SeaweedFS, and fixtures made on first use."""

import contextlib
import functools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import servers

from . import environment, files, programs, stores
from .failure import require

TIMEOUT_SECONDS = 900


class Lab:
    def __init__(self, cleanup: contextlib.ExitStack, scale: float, command: Path | None) -> None:
        self.scale = scale
        self._cleanup, self._given_command = cleanup, command
        self.scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        self.home = self.scratch / "home"
        self.home.mkdir()
        self.tree = functools.cache(self._tree)
        self.file = functools.cache(self._file)
        self.bucket_with_tree = functools.cache(self._bucket_with_tree)
        self.bucket_with_file = functools.cache(self._bucket_with_file)

    def scaled(self, amount: int) -> int:
        return max(1, round(amount * self.scale))

    @functools.cached_property
    def command(self) -> Path:
        """With its compiled code cached, as on any run but a user's first."""
        command = self._given_command or programs.release_command()
        self.run(command, "exists", self.scratch)
        return command

    @functools.cached_property
    def s3(self) -> stores.S3:
        [url] = self._cleanup.enter_context(servers.running(servers.seaweedfs)).values()
        return stores.S3(url)

    @contextlib.contextmanager
    def folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            yield Path(folder)

    def run(self, *command: str | Path, s3: str | None = None) -> str:
        """A step that is not timed."""
        variables = environment.sealed(self.home, s3, None)
        done = subprocess.run(
            command,
            env=variables,
            capture_output=True,
            text=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
        require(done.returncode == 0, f"while setting up: {done.stderr[-500:]}")
        return done.stdout

    def generated(self, bucket: str) -> Path:
        """The tree of one of bench-distant's buckets, on disk. Only the latest is kept."""
        kept = self.scratch / "generated"
        if not (kept / bucket).exists():
            shutil.rmtree(kept, ignore_errors=True)
            self.run(programs.tool("bench-distant"), "--write", bucket, kept / bucket)
            os.sync()
        return kept / bucket / "tree"

    def put_tree(self, tree: files.Tree, bucket: str) -> None:
        """Under `tree/`. Our command stores a CRC32 with each blob, which any reader can verify."""
        self.run(self.command, "cp", "-r", tree.folder, f"s3://{bucket}/tree/", s3=self.s3.url)
        self.s3.check_tree(bucket, "tree/", tree)

    def _tree(self, count: int, size: int, *, all_equal: bool = False) -> files.Tree:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        tree = files.make_tree(folder, self.scaled(count), size, all_equal=all_equal)
        # Or the write-back would fall in the first timed run.
        os.sync()
        return tree

    def _file(self, size: int) -> Path:
        file = self.scratch / f"{size}.bin"
        files.make_file(file, self.scaled(size))
        os.sync()
        return file

    def _bucket_with_tree(self, count: int, size: int) -> str:
        bucket = self._cleanup.enter_context(self.s3.bucket())
        self.put_tree(self.tree(count, size), bucket)
        return bucket

    def _bucket_with_file(self, size: int) -> str:
        """As `file.bin`."""
        bucket = self._cleanup.enter_context(self.s3.bucket())
        self.run(self.command, "cp", self.file(size), f"s3://{bucket}/file.bin", s3=self.s3.url)
        self.s3.check_blob(bucket, "file.bin", self.file(size))
        os.sync()
        return bucket
