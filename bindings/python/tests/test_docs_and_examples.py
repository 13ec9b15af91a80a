import json
import re
import subprocess
import sys


def run(*arguments, cwd=None):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_manuals_code_runs(repository, blob_stand_in, tmp_path):
    manual = (repository / "docs/python.md").read_text()
    blocks = re.findall(r"^```python\n(.*?)^```", manual, re.DOTALL | re.MULTILINE)
    # The blocks make one program, which ends with a test of its own.
    (tmp_path / "test_manual.py").write_text("\n".join(blocks))
    assert "1 passed" in run("-m", "pytest", "-p", "no:cacheprovider", cwd=tmp_path)


def test_dask_spreads_a_listing_over_workers(repository, seaweedfs):
    for number in range(12):
        (seaweedfs / f"day-{number % 3}/{number}.log").write_text("line\n" * number)
    (seaweedfs / "other.txt").write_text("not counted\n")
    output = run(repository / "examples/dask_listing.py", seaweedfs, "**/*.log", "--batch", 2)
    assert output == "66 lines in 12 files, on 2 workers\n"


def test_the_benchmark_agrees_with_its_peers(repository):
    options = "--paths", 50, "--rows", 200, "--repeats", 1
    results = json.loads(run(repository / "bindings/python/bench.py", *options))
    assert set(results["parse_parent_str"]["seconds"]) == {"blobpath", "cloudpathlib", "s3pathlib"}
    assert set(results["columns"]) == {"name[str]", "name[object]", "parent[str]", "parent[object]"}
