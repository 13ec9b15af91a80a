import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import blobpath
from blobpath import BlobPath, Client, Grants
from blobpath.plugins import Plugin


@pytest.fixture(scope="module")
def cpython():
    return Plugin(os.environ["BLOB_PATH_TEST_CPYTHON"])


def test_a_client_under_grants_reaches_only_its_prefixes(stand_in):
    (stand_in / "in/a").write_text("read me")
    heard = []
    grants = Grants(
        {f"{stand_in}/in/": "read, list", stand_in / "out/": "write"},
        max_bytes_written=10,
        audit=heard.append,
    )
    folder = stand_in.with_client(Client().with_grants(grants))
    (folder / "in/a").cp(folder / "out/a")
    with pytest.raises(PermissionError):
        (folder / "out2/a").write_text("x")
    with pytest.raises(blobpath.LimitExceeded):
        (folder / "out/b").write_text("too long")
    assert f"deny write {stand_in}/out2/a: no grant allows write" in heard
    narrowed = folder.client.with_grants(Grants({stand_in: "read,write"}))
    assert (folder / "in/a").with_client(narrowed).read_text() == "read me"
    with pytest.raises(PermissionError):
        (folder / "in/a").with_client(narrowed).write_text("")


@pytest.mark.parametrize("allow", [{"s3://acme/": "rede"}, {"./folder": "read"}])
def test_a_wrong_grant_fails_where_it_is_given(allow):
    with pytest.raises((blobpath.InvalidInput, blobpath.InvalidPath)):
        Client().with_grants(Grants(allow))


def test_one_plugin_serves_tenants_at_once(cpython, moto, azurite):
    program = """import os, sys
open("/out/a", "w").write(open("/in/a").read() + os.environ["END"] + sys.stdin.read())
print(sorted(os.listdir("/")))"""

    def serve(tenant):
        (moto / tenant / "a").write_text(tenant)
        mounts, outputs = {"/in": moto / tenant}, {"/out": f"{azurite}/{tenant}"}
        return cpython.run(
            "-c", program, mounts=mounts, writable_mounts=outputs, env={"END": "!"}, stdin=b"?"
        )

    tenants = ["one", "two", "three"]
    with ThreadPoolExecutor() as threads:
        assert {run.stdout for run in threads.map(serve, tenants)} == {b"['in', 'out', 'tmp']\n"}
    assert [(azurite / it / "a").read_text() for it in tenants] == [f"{it}!?" for it in tenants]


def test_a_failure_has_the_denial_and_the_end_of_stderr(cpython, stand_in):
    arguments, mounts = ["-c", "open('/in/a', 'w')"], {"/in": stand_in}
    with pytest.raises(blobpath.BlobPathError, match=r"(?s)mount is read-only.*Read-only file"):
        cpython.run(*arguments, mounts=mounts)
    finished = cpython.run(*arguments, mounts=mounts, check=False)
    assert b"Traceback" in finished.stderr
    assert "read-only" in str(finished.error)


@pytest.mark.parametrize(
    ("program", "limit"),
    [
        ("while True: pass", {"max_time": 2}),
        ("x = bytearray(1 << 27)", {"max_memory": 1 << 26}),
        ("f.write(bytes(1 << 21)); f.seek(0); f.write(b'x'); f.close()", {"max_scratch": 1 << 20}),
        ("f.write(bytes(9)); f.close()", {"grants": Grants({}, max_bytes_written=8)}),
    ],
)
def test_a_limit_stops_a_run_and_leaves_the_old_blob(cpython, stand_in, program, limit):
    (stand_in / "a").write_text("old")
    program = f"f = open('/out/a', 'wb')\n{program}"
    with pytest.raises(blobpath.LimitExceeded):
        cpython.run("-c", program, writable_mounts={"/out": stand_in}, **limit)
    assert (stand_in / "a").read_text() == "old"


def test_output_has_a_limit(cpython):
    assert cpython.run("-c", "print('x' * 9)", max_output=10).stdout == b"xxxxxxxxx\n"
    with pytest.raises(blobpath.LimitExceeded, match="output"):
        cpython.run("-c", "print('x' * 10)", max_output=10)


def test_prefixes_choose_the_client_and_may_not_disagree(cpython, tmp_path):
    here, there = (BlobPath("s3://b/d", client=Client(stand_in=tmp_path / it)) for it in "ab")
    cpython.run("-c", "open('/out/a', 'w').close()", writable_mounts={"/out": here})
    assert (here / "a").exists()
    with pytest.raises(blobpath.InvalidInput, match="one client"):
        cpython.run(mounts={"/a": here, "/b": there})


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_time_limit_holds_in_a_forked_child(cpython):
    def spin():
        error = cpython.run("-c", "while True: pass", max_time=1, check=False).error
        os._exit(0 if isinstance(error, blobpath.LimitExceeded) else 1)

    cpython.run("-c", "")
    child = multiprocessing.get_context("fork").Process(target=spin, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_a_program_is_read_from_a_blob_and_checked(stand_in):
    (stand_in / "p.wasm").write_text("no wasm")
    for program in stand_in / "p.wasm", f"{stand_in}/p.wasm", b"":
        with pytest.raises(blobpath.InvalidInput, match="not a WebAssembly"):
            Plugin(program)
