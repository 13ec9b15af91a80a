"""A new folder on each store, and a scenario's names within those."""

import gzip
import re
import uuid
from email.message import Message
from urllib.parse import unquote

import stores

# A name such as `disk:f` lies on another store than the one under test.
OTHER_STORES = {"azure": "Azurite", "gcs": "fake-gcs", "disk": "disk", "os": "disk"}


def place_of(name):
    place, colon, _ = name.partition(":")
    return place if colon and place in OTHER_STORES else ""


def text_of(text):
    """A text is itself, or is repeated as in `{ repeat = "ab", times = 9 }`."""
    return text if isinstance(text, str) else text["repeat"] * text["times"]


def as_blob(blob):
    """A blob's members, of which the data may give the text alone."""
    if isinstance(blob, str):
        return {"text": blob}
    return blob | {"text": text_of(blob["text"])} if "text" in blob else blob


def _file_name(disposition):
    """The name under which a browser would save the blob."""
    if encoded := re.search(r"filename\*=UTF-8''([^;]*)", disposition, re.IGNORECASE):
        return unquote(encoded[1])
    header = Message()
    header["content-disposition"] = disposition
    return header.get_filename()


class Stage:
    def __init__(self, store):
        self.store = stores.named(store)
        self.folder = f"{uuid.uuid4().hex[:12]}/"
        self._used = {"": self.store}
        self._texts = {}

    def locate(self, name):
        """The store and the key that a name stands for."""
        if not (place := place_of(name)):
            return self.store, self.folder + name
        label = "disk:" if place == "os" else f"{place}:"
        store = self._used[label] = stores.named(OTHER_STORES[place])
        return store, self.folder + name.partition(":")[2]

    def spell(self, name):
        """The URI or the OS path that a surface is given for a name."""
        store, key = self.locate(name)
        return f"{store.folder}/{key}" if place_of(name) == "os" else store.root + key

    def change(self, blobs):
        """Writes blobs, and deletes those that are `false`."""
        for name, blob in blobs.items():
            store, key = self.locate(name)
            if blob is False:
                store.delete(key)
            else:
                members = dict(as_blob(blob))
                store.put(key, members.pop("text").encode(), **members)

    def listing(self):
        """The ETag and the time of every blob, by name."""
        return {
            label + key.removeprefix(self.folder): listed
            for label, store in self._used.items()
            for key, listed in store.list(self.folder).items()
        }

    def texts(self):
        """The text of every blob, by name. One is fetched again only if its ETag is new."""
        versions = [(name, listed.etag) for name, listed in self.listing().items()]
        for name, etag in set(versions) - self._texts.keys():
            self._texts[name, etag] = self.inspect(name, ["text"])["text"]
        return {name: self._texts[name, etag] for name, etag in versions}

    def inspect(self, name, members):
        """These members of a blob. One that the blob lacks is `False`."""
        store, key = self.locate(name)
        content, found = store.get(key)
        derived = {
            "text": lambda: content.decode(errors="replace"),
            "gzip": lambda: gzip.decompress(content).decode(),
            "tags": lambda: store.tags(key),
            "file_name": lambda: _file_name(found["content_disposition"] or ""),
        }
        values = {it: derived[it]() if it in derived else found[it] for it in members}
        return {member: False if value is None else value for member, value in values.items()}
