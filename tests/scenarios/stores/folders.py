"""The disk behind `local://`, and the stand-in, as the folders that they are."""

import hashlib
import json
import tempfile
from pathlib import Path

from stores.common import Listed

HEADERS = "content_type", "cache_control", "content_disposition"


class Disk:
    root = "local://"
    url = None

    def __init__(self):
        self._temporary = tempfile.TemporaryDirectory(prefix="blob-path-scenarios-")
        self.top = self.folder = Path(self._temporary.name)

    def variables(self, _url):
        return {"IMPLICIT_BLOB_PATH_LOCAL_RELATIVE_BASE_DIR": str(self.top)}

    def put(self, key, content):
        (self.folder / key.rpartition("/")[0]).mkdir(parents=True, exist_ok=True)
        if not key.endswith("/"):
            (self.folder / key).write_bytes(content)

    def get(self, key):
        return b"" if key.endswith("/") else (self.folder / key).read_bytes(), {}

    def delete(self, key):
        (self.folder / key).unlink()

    def _is_marked(self, key):
        return not any((self.folder / key).iterdir())

    def list(self, prefix):
        """The files, hidden ones too, and a marker for each empty folder."""
        found = {}
        for path in (self.folder / prefix).rglob("*"):
            key, stat = path.relative_to(self.folder).as_posix() + "/" * path.is_dir(), path.stat()
            if path.is_file() or self._is_marked(key):
                found[key] = Listed(f"{stat.st_ino}-{stat.st_ctime_ns}", stat.st_mtime)
        return found


class StandIn(Disk):
    """What a file cannot hold lies in a sidecar, named by a digest of the bucket and the key."""

    root = "s3://acme/"

    def __init__(self):
        super().__init__()
        self.folder, self._sidecars = self.top / "s3/acme", self.top / ".blob-path/v1"
        self._sidecars.mkdir(parents=True)

    def variables(self, _url):
        return {"BLOB_PATH_STAND_IN": str(self.top)}

    def _sidecar(self, key):
        texts = b"s3/acme", key.encode()
        digest = hashlib.sha256(b"".join(len(it).to_bytes(8, "little") + it for it in texts))
        return self._sidecars / f"{digest.hexdigest()[:32]}.json"

    def _stored(self, key):
        return json.loads(self._sidecar(key).read_bytes()) if self._sidecar(key).exists() else {}

    def _is_marked(self, key):
        return self._sidecar(key).exists() or super()._is_marked(key)

    def put(self, key, content, **members):
        super().put(key, content)
        if not members and not key.endswith("/"):
            return self._sidecar(key).unlink(missing_ok=True)
        stored = {
            "headers": {it.replace("_", "-"): members.pop(it) for it in HEADERS if it in members},
            "metadata": members.pop("metadata", {}),
            "tags": members.pop("tags", {}),
            "storage": {
                "class": members.pop("storage_class", None),
                "kms_key_id": members.pop("kms_key", None),
            },
        }
        assert not members, members
        return self._sidecar(key).write_text(json.dumps(stored))

    def get(self, key):
        stored = self._stored(key)
        headers, storage = stored.get("headers", {}), stored.get("storage", {})
        return super().get(key)[0], {
            **{member: headers.get(member.replace("_", "-")) for member in HEADERS},
            "metadata": stored.get("metadata", {}),
            "storage_class": storage.get("class"),
            "kms_key": storage.get("kms_key_id"),
        }

    def tags(self, key):
        return self._stored(key).get("tags", {})
