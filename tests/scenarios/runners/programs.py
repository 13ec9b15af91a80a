"""The runners in other languages, which take one call a line as JSON and answer likewise."""

import json
import os
import select
import subprocess

from runners import built

TIMEOUT = 120

# A program reads its environment once, so there is one process for each.
_running = {}


class Program:
    def __init__(self, command, settings):
        self._key = command, frozenset(it for it in os.environ.items() if "PYTEST" not in it[0])
        if self._key not in _running:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            _running[self._key] = subprocess.Popen(command, encoding="utf-8", **pipes)
        self.answer({"op": "connect", **settings})

    def answer(self, call):
        process = _running[self._key]
        print(json.dumps(call), file=process.stdin, flush=True)
        has_answered = select.select([process.stdout], [], [], TIMEOUT)[0]
        if not (line := has_answered and process.stdout.readline()):
            _stop(_running.pop(self._key))
            raise RuntimeError(f"{process.args[-1]} gave no answer")
        return json.loads(line)


def _stop(process):
    with process:
        process.kill()


def stop_all():
    while _running:
        _stop(_running.popitem()[1])


def rust(settings):
    return Program((built.RUST_RUNNER, "client"), settings)


def object_store(settings):
    return Program((built.RUST_RUNNER, "object_store"), settings)


def javascript(settings):
    return Program((built.NODE, built.JAVASCRIPT_RUNNER), settings)
