"""A fork at any moment hangs neither parent nor child."""

import pytest
import stores

# The limit only ends a hang.
FORK = """
import os, signal, sys, threading, time
from blobpath import BlobPath, Cache, Client

def fork(work):
    if (child := os.fork()) == 0:
        signal.alarm(30)
        work()
        os._exit(0)
    return child

def ended_well(child):
    return os.waitpid(child, 0)[1] == 0
"""

DURING_THE_FIRST_CALL = """
import asyncio
path = BlobPath(sys.argv[1])
read = path.read_text if sys.argv[2] == "blocking" else lambda: asyncio.run(path.aio.read_text())

def first_call(delay):
    thread = threading.Thread(target=lambda: (read(), list(path.parent.scan())))
    thread.start()
    time.sleep(delay)
    child = fork(lambda: (read(), list(path.parent.scan())))
    thread.join()
    assert ended_well(child)

# Each of these children has made no call yet.
print(all(ended_well(fork(lambda: first_call(step**2 / 4000))) for step in range(16)))
"""


@pytest.mark.parametrize("how", ["blocking", "awaited"])
@pytest.mark.parametrize("store", ["seaweedfs", "local"])
def test_a_child_works_that_was_forked_during_the_first_call(store, how, request, start_python):
    path = request.getfixturevalue(store) / "f"
    path.write_text("text")
    output, errors = start_python(FORK + DURING_THE_FIRST_CALL, path, how).communicate(timeout=600)
    assert output == "True\n", errors


AMID_BUSY_THREADS = """
folder = BlobPath(sys.argv[1], client=Client(cache=Cache(sys.argv[2])))
is_over = False

def work(name):
    (folder / name).write_text(name)
    assert (folder / name).read_text() == name and list(folder.iterdir())

def keep_working(name):
    while not is_over:
        work(name)

threads = [threading.Thread(target=keep_working, args=name) for name in "abc"]
[thread.start() for thread in threads]
print(all(ended_well(fork(lambda: work("a"))) for _ in range(25)))
is_over = True
"""


@pytest.mark.parametrize("store", ["seaweedfs", "local"])
def test_children_work_that_were_forked_amid_busy_threads(store, request, start_python, tmp_path):
    process = start_python(FORK + AMID_BUSY_THREADS, request.getfixturevalue(store), tmp_path)
    assert process.communicate(timeout=600) == ("True\n", "")


DURING_A_FILL = """
cache = Cache(sys.argv[1])
path = BlobPath("s3://acme/f", client=Client(cache=cache, timeout=600))
thread = threading.Thread(target=path.read_text)
thread.start()
input()
# The child does nothing until its parent has ended.
alive, _ = os.pipe()
fork(lambda: (os.close(_), os.read(alive, 1)))
print("forked", flush=True)
thread.join()
signal.alarm(30)
print(path.read_text())
cache.clear()
print(cache.usage().files)
"""


def test_a_child_that_was_forked_during_a_fill_holds_no_lock(silent_server, start_python, tmp_path):
    process = start_python(FORK + DURING_A_FILL, tmp_path)
    first = silent_server.accept()[0]
    print(file=process.stdin, flush=True)
    assert process.stdout.readline() == "forked\n"
    # The child has the first connection open too, so the client must not use it again.
    stores.answer(first, "200 OK\r\nConnection: close", "text")
    silent_server.settimeout(30)
    stores.answer(silent_server.accept()[0], "304 Not Modified")
    assert process.communicate(timeout=120) == ("text\n0\n", "")


WITH_AN_OPEN_EDIT = """
path = BlobPath(sys.argv[1])
for mode, expected in [("r+b", b"ABCD456789"), ("w+b", b"ABCD")]:
    for use in ["close()", "read()", "seek(8)", "truncate(1)", "write(bytes(1 << 20))"]:
        for is_flushed in (False, True):
            path.write_bytes(b"0123456789")
            with path.open(mode) as file:
                file.write(b"AB")
                is_flushed and file.flush()

                def try_to_use():
                    try:
                        eval(f"file.{use}")
                    except OSError as error:
                        assert "before a fork" in str(error)

                assert ended_well(fork(try_to_use))
                file.write(b"CD")
            assert path.read_bytes() == expected, (mode, use, is_flushed)
"""


@pytest.mark.parametrize("store", ["seaweedfs", "local"])
def test_a_child_cannot_damage_a_file_that_its_parent_edits(store, request, start_python):
    process = start_python(FORK + WITH_AN_OPEN_EDIT, request.getfixturevalue(store) / "f")
    assert process.communicate(timeout=600) == ("", "")
