"""Times the pure paths and the pandas accessor beside their peers, and prints JSON.

    pip install ./bindings/python -r bindings/python/requirements-dev.txt
    python bindings/python/bench.py

Contenders take turns, each figure is a median, and all answers must be equal. No request is made.
"""

import argparse
import gc
import json
import operator
import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cloudpathlib
import pandas as pd
import pandas_path.path  # noqa: F401
import s3pathlib.api

import blobpath.pandas  # noqa: F401
from blobpath import BlobPath


def compare(contenders: dict[str, Callable[[], Any]], repeats: int) -> dict[str, Any]:
    times: dict[str, list[float]] = {name: [] for name in contenders}
    expected = list(contenders["blobpath"]())
    for _ in range(repeats):
        for name, run in contenders.items():
            gc.collect()
            start = time.perf_counter()
            answer = run()
            times[name].append(time.perf_counter() - start)
            # s3pathlib spells a parent as a folder.
            if [text.removesuffix("/") for text in answer] != expected:
                raise SystemExit(f"{name} gave other answers")
            del answer
    seconds = {name: statistics.median(samples) for name, samples in times.items()}
    peers = [name for name in seconds if name != "blobpath"]
    speed_up = {name: round(seconds[name] / seconds["blobpath"], 1) for name in peers}
    return {"seconds": seconds, "times_as_fast_as": speed_up}


def keys(count: int) -> list[str]:
    return [f"events/day={number % 365}/part-{number}.parquet" for number in range(count)]


def parse_parent_str(count: int, repeats: int) -> dict[str, Any]:
    uris = [f"s3://acme/{key}" for key in keys(count)]
    # cloudpathlib makes a client for its first path. This one looks for no credentials.
    client = cloudpathlib.S3Client(no_sign_request=True, endpoint_url="http://127.0.0.1:1")
    client.set_as_default_client()
    contenders: dict[str, Callable[[], Any]] = {
        "blobpath": lambda: [str(BlobPath(uri).parent) for uri in uris],
        "cloudpathlib": lambda: [str(cloudpathlib.S3Path(uri).parent) for uri in uris],
        "s3pathlib": lambda: [s3pathlib.api.S3Path(uri).parent.uri for uri in uris],
    }
    return {"paths": count, **compare(contenders, repeats)}


def columns(count: int, repeats: int) -> dict[str, Any]:
    results = {}
    for dtype in "str", "object":
        # Plain paths, since pandas-path would turn `s3://` into `s3:/`.
        series = pd.Series(keys(count), dtype=dtype)
        for attribute in "name", "parent":
            contenders: dict[str, Callable[[], Any]] = {
                "blobpath": partial(operator.attrgetter(f"blob.{attribute}"), series),
                "pandas-path": partial(operator.attrgetter(f"path.{attribute}"), series),
            }
            results[f"{attribute}[{dtype}]"] = {"rows": count, **compare(contenders, repeats)}
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description="Times blobpath beside its peers.")
    parser.add_argument("--paths", type=int, default=50_000)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    results = {
        "parse_parent_str": parse_parent_str(arguments.paths, arguments.repeats),
        "columns": columns(arguments.rows, arguments.repeats),
    }
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
