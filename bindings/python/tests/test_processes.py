"""Threads, signals, forks and the exit."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import stores

from blobpath import BlobPath

# More than the parts that a writer holds in memory, so that its upload has begun.
OPEN_AN_UPLOAD = """
import sys, threading
from blobpath import BlobPath, Client
path = BlobPath(sys.argv[1], client=Client(part_size=5 << 20, part_concurrency=1))
file = path.open("wb")
file.write(bytes(18 << 20))
print("open", flush=True)
"""


def test_io_releases_the_gil(silent_server):
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(BlobPath("s3://acme/f").read_bytes)
        # Only this thread can answer, and it needs the GIL to do so.
        stores.answer(silent_server.accept()[0], body="hi")
    assert answer.result() == b"hi"


def test_threads_share_the_default_client(seaweedfs):
    def round_trip(number):
        (seaweedfs / str(number)).write_text(str(number))
        return int((seaweedfs / str(number)).read_text())

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(round_trip, range(40))) == list(range(40))


def test_ctrl_c_interrupts_a_request(silent_server, start_python):
    process = start_python("""
        from blobpath import BlobPath, Client
        try:
            BlobPath("s3://acme/f", client=Client(timeout=3600)).read_bytes()
        except KeyboardInterrupt:
            print("interrupted")
    """)
    with silent_server.accept()[0]:
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120) == ("interrupted\n", "")


@pytest.mark.parametrize("ending", ["exit", "exception", "ctrl-c"])
def test_an_open_upload_is_aborted_when_the_program_ends(moto, start_python, ending):
    process = start_python(OPEN_AN_UPLOAD + "assert input() == 'exit'", moto / "f")
    assert process.stdout.readline() == "open\n"
    assert len(stores.open_uploads(moto)) == 1
    if ending == "ctrl-c":
        process.send_signal(signal.SIGINT)
    _, errors = process.communicate(ending, timeout=120)
    assert "never closed" in errors
    assert stores.open_uploads(moto) == []
    assert not moto.exists()


def test_a_daemon_threads_upload_is_aborted_at_the_exit(moto, start_python):
    program = OPEN_AN_UPLOAD + (
        "def write_for_ever():\n"
        "    while True: file.write(bytes(1 << 20))\n"
        "threading.Thread(target=write_for_ever, daemon=True).start()"
    )
    process = start_python(program, moto / "f")
    process.communicate(timeout=120)
    assert (process.returncode, stores.open_uploads(moto)) == (0, [])


@pytest.mark.parametrize("ending", ["ctrl-c", "daemon"])
def test_a_copy_that_is_cut_short_is_aborted(moto, start_python, tmp_path, ending):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(2 << 30)
    program = """
        import sys, threading
        from blobpath.shortcuts import cp
        if sys.argv[3] == "daemon":
            threading.Thread(target=cp, args=sys.argv[1:3], daemon=True).start()
            input()
        else:
            try:
                cp(*sys.argv[1:3])
            except KeyboardInterrupt:
                pass
    """
    process = start_python(program, tmp_path / "sparse", moto / "f", ending)
    while not stores.open_uploads(moto):
        assert process.poll() is None
    # The upload's id has to reach the client before it can be aborted.
    [upload] = stores.open_uploads(moto)
    parts = {"Bucket": moto.bucket, "Key": upload["Key"], "UploadId": upload["UploadId"]}
    while "Parts" not in stores.s3_client("MOTO").list_parts(**parts):
        assert process.poll() is None
    if ending == "ctrl-c":
        process.send_signal(signal.SIGINT)
    assert process.communicate("\n", timeout=120) == ("", "")
    assert stores.open_uploads(moto) == []
    assert not moto.exists()


def test_a_forked_child_works_and_leaves_its_parents_upload_alone(moto, start_python):
    program = OPEN_AN_UPLOAD + (
        "import os, warnings\n"
        "warnings.filterwarnings('ignore', '.*multi-threaded')\n"
        "if os.fork() == 0:\n"
        "    path.with_name('child').write_text('from the child')\n"
        "    try: file.write(bytes(1 << 20))\n"
        "    except OSError as error: print(error)\n"
        "    sys.exit(0)\n"
        "assert os.wait()[1] == 0\n"
        "file.close()"
    )
    process = start_python(program, moto / "f")
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    assert "before a fork" in output
    assert (moto / "child").read_text() == "from the child"
    assert (moto / "f").stat().size == 18 << 20


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_paths_cross_to_a_process_pool(seaweedfs, start_python, method):
    program = """
        import multiprocessing, sys
        from blobpath import BlobPath
        paths = [BlobPath(sys.argv[1]) / name for name in "abc"]
        for path in paths:
            path.write_text(path.name)
        with multiprocessing.get_context(sys.argv[2]).Pool(2) as pool:
            print(*pool.map(BlobPath.read_text, paths))
    """
    assert start_python(program, seaweedfs, method).communicate(timeout=120) == ("a b c\n", "")


def test_an_exit_handler_can_still_write(stand_in, start_python):
    program = """
        import atexit, sys
        atexit.register(lambda: path.write_text("last words"))
        from blobpath import BlobPath
        path = BlobPath(sys.argv[1])
        path.exists()
    """
    assert start_python(program, stand_in / "f").communicate(timeout=120) == ("", "")
    assert (stand_in / "f").read_text() == "last words"
