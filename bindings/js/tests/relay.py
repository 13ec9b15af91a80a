"""The relay's first leg: writes a blob, and prints its record."""

import json
import sys

from blobpath.backends.s3 import S3BlobPath

bucket, region, key, content = sys.argv[1:]
path = S3BlobPath(bucket, region, key)
with path.open("w", encoding="utf-8") as file:
    file.write(content)
print(json.dumps(path.serialise()))
