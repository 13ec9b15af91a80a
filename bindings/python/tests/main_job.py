"""The package's main job, with nothing installed beside it: a record carries a blob elsewhere."""

import importlib.resources
import json
import os
import subprocess
import sys
import urllib.request
import uuid
from pathlib import Path

from blobpath import BlobPath
from blobpath.shortcuts import cp

bucket = f"wheel-{uuid.uuid4().hex[:12]}"
request = urllib.request.Request(f"{os.environ['AWS_ENDPOINT_URL']}/{bucket}", method="PUT")
urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()

report = BlobPath(f"s3://{bucket}/reports/q1.csv")
report.write_text("total,42")

RECEIVER = """
import json, sys
from blobpath.deserialise import deserialise
path = deserialise(json.loads(sys.argv[1]))
path.cp(path.parent / "backup" / path.name)
"""
subprocess.run([sys.executable, "-c", RECEIVER, json.dumps(report.serialise())], check=True)

cp(report.parent / "backup/q1.csv", Path("q1.csv"))
assert Path("q1.csv").read_text() == "total,42"
package = importlib.resources.files("blobpath")
assert (package / "py.typed").is_file()
assert (package / "_native.pyi").is_file()
print("the wheel works in an empty folder")
