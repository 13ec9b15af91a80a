"""Copies each file of one folder to another, in capitals."""

import sys

import blob
from componentize_py_types import Err
from wit_world import exports


def shout(source: str, destination: str) -> None:
    for name in blob.names(source):
        content = blob.read(blob.join(source, name))
        blob.write(blob.join(destination, name), content.upper())


class Run(exports.Run):
    def run(self) -> None:
        problem = "the arguments are SOURCE DESTINATION"
        if len(sys.argv) == 3:
            try:
                return shout(sys.argv[1], sys.argv[2])
            except Err as failure:
                problem = f"{failure.value.path}: {failure.value.message}"
        print(problem, file=sys.stderr, flush=True)
        raise Err(None)
