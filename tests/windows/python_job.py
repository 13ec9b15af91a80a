"""The Python package on Windows, with the standard library alone."""

import asyncio
import os
import tempfile
from pathlib import Path

from blobpath import AnyPath, BlobPath, InvalidPath

folder = Path(tempfile.mkdtemp())
os.environ["BLOB_PATH_STAND_IN"] = str(folder / "clouds")

report = BlobPath("s3://acme/reports/q1.csv")
report.write_bytes(b"total\r\n\x1a42")
with report.open("r+b") as file:
    file.write(b"T")
report.download_to(folder / "out" / "q1.csv")
assert (folder / "out" / "q1.csv").read_bytes() == b"Total\r\n\x1a42"
assert AnyPath(str(folder)) == folder

try:
    (report.parent / "CON").write_text("x")
except InvalidPath:
    pass
else:
    raise AssertionError("a device's name was written")


async def read_many():
    return await asyncio.gather(*(report.aio.read_bytes() for _ in range(50)))


for _ in range(2):
    assert asyncio.run(read_many()) == [report.read_bytes()] * 50
print("the Python package works")
