"""fake-gcs-server, through the JSON API. Scenarios use it only as a destination."""

import json
from datetime import datetime
from urllib.parse import quote
from urllib.request import Request, urlopen

from stores.common import Listed, bucket_name


class FakeGcs:
    def __init__(self, url):
        self.url, name = url, bucket_name()
        self.root, self._objects = f"gs://{name}/", f"{url}/storage/v1/b/{name}/o"
        body, headers = json.dumps({"name": name}).encode(), {"Content-Type": "application/json"}
        urlopen(Request(f"{url}/storage/v1/b?project=test", body, headers)).close()

    def variables(self, url):
        return {"STORAGE_EMULATOR_HOST": url}

    def _fetch(self, rest):
        with urlopen(self._objects + rest) as reply:
            return reply.read()

    def get(self, key):
        name = f"/{quote(key, safe='')}"
        found = json.loads(self._fetch(name))
        members = {"content_type": found.get("contentType"), "metadata": found.get("metadata", {})}
        return self._fetch(f"{name}?alt=media"), members

    def list(self, prefix):
        return {
            it["name"]: Listed(it["generation"], datetime.fromisoformat(it["updated"]).timestamp())
            for it in json.loads(self._fetch(f"?prefix={quote(prefix)}")).get("items", [])
        }
