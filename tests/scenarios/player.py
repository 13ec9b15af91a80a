"""Gives a scenario's calls to one surface, and brings its answers back in the scenario's names."""

import functools
import os
import tempfile
from unittest import mock

import environment
import runners
from proxy import Proxy
from scenario import PATHS
from stage import text_of

_proxy_of = functools.cache(Proxy)


class Player:
    """One client of one surface."""

    def __init__(self, surface, stage, settings=None, is_watched=False):
        self.stage, store, settings = stage, stage.store, dict(settings or {})
        self.proxy = _proxy_of(store.url) if is_watched else None
        self._variables = environment.variables(store, (self.proxy or store).url)
        if settings.get("cache"):
            self._cache = tempfile.TemporaryDirectory(prefix="blob-path-scenarios-")
            settings["cache"] = self._cache.name
        if "grants" in settings:
            settings["grants"] = {stage.spell(at): it for at, it in settings["grants"].items()}
        self._etag = None
        with mock.patch.dict(os.environ, self._variables):
            self._runner = runners.BY_SURFACE[surface](settings)

    def _spell(self, member, value):
        if member in PATHS:
            spell = self.stage.spell
            return list(map(spell, value)) if isinstance(value, list) else spell(value)
        if member == "text":
            return text_of(value)
        return self._etag if value == "$etag" else value

    def ask(self, call):
        spelled = {member: self._spell(member, value) for member, value in call.items()}
        with mock.patch.dict(os.environ, self._variables):
            answer = self._runner.answer(spelled)
        if call["op"] == "stat":
            self._etag = answer.get("etag")
        if "names" in answer:
            answer["names"] = [key.removeprefix(self.stage.folder) for key in answer["names"]]
        return answer
