import asyncio
import io
import os
import threading

import pytest
import stores

import blobpath
from blobpath import BlobPath, Client, S3BlobPath


async def test_the_operations_answer_as_the_blocking_ones_do(folder, tmp_path):
    path = folder / "d/a.txt"
    assert await path.aio.write_text("é\n", newline="\r\n") == 2
    assert await path.aio.read_bytes() == path.read_bytes() == "é\r\n".encode()
    assert await path.aio.read_text() == "é\n"
    assert await path.aio.read_ranges([(0, 2), (3, 9)]) == ["é".encode(), b"\n"]
    assert await path.aio.read_tail(1) == b"\n"
    assert await path.aio.stat() == path.stat()
    assert [await path.aio.exists(), await path.aio.is_dir()] == [True, False]
    await path.aio.cp(folder / "b.txt")
    await (folder / "b.txt").aio.move(folder / "c.txt")
    assert [it async for it in folder.aio.iterdir()] == list(folder.iterdir())
    assert [it async for it in folder.aio.rglob("a.*")] == [path]
    assert [it async for it in folder.aio.scan(recursive=True)] == list(folder.scan(recursive=True))
    assert (
        (await folder.aio.sync(tmp_path / "copy")).copied == (await folder.aio.usage()).files == 2
    )
    with pytest.raises(FileExistsError):
        await path.aio.write_bytes(bytearray(1), create_only=True)
    assert (await folder.aio.delete_tree()).deleted == 2
    with pytest.raises(FileNotFoundError, match=r"a\.txt"):
        await path.aio.unlink()


async def test_files_stream_in_both_directions(seaweedfs):
    path, lines = seaweedfs / "f", [f"{number} ü\n" for number in range(100_000)]
    async with path.aio.open("w", encoding="utf-16", newline="\r\n") as file:
        for line in lines:
            await file.write(line)
        assert not await path.aio.exists()
    async with path.aio.open(encoding="utf-16") as file:
        assert await file.read(2) + await file.readline() == lines[0]
        assert [line async for line in file] == lines[1:]
    content, file = path.read_bytes(), await path.aio.open("rb")
    for start, size in (5, 3), (9, 600_000), (2, 1), (len(content) - 1, 5), (1 << 40, 1):
        assert file.seek(start) == file.tell()
        assert await file.read(size) == content[start : start + size]
    file.seek(-4, os.SEEK_END)
    assert await file.read() == content[-4:]
    with pytest.raises(io.UnsupportedOperation):
        await file.write(b"")
    await file.close()
    with pytest.raises(ValueError, match="closed"):
        await file.read()


@pytest.mark.parametrize(
    ("where", "error"), [((-4, os.SEEK_END), OSError), ((0, 7), ValueError), ((1.5,), TypeError)]
)
async def test_a_wrong_seek_fails_as_the_blocking_one_does(stand_in, where, error):
    (stand_in / "f").write_text("abc")
    with (stand_in / "f").open("rb") as blocking:
        async with (stand_in / "f").aio.open("rb") as awaited:
            for file in blocking, awaited:
                with pytest.raises(error):
                    file.seek(*where)
                assert file.tell() == 0


async def test_cancelling_a_write_leaves_the_old_blob_and_no_upload(moto):
    path, has_begun = moto / "f", asyncio.Event()
    path.write_text("old")

    async def write():
        async with path.aio.open("wb") as file:
            await file.write(bytes(20 << 20))
            while not stores.open_uploads(path):
                await asyncio.sleep(0.05)
            has_begun.set()
            await asyncio.Event().wait()

    task = asyncio.create_task(write())
    await has_begun.wait()
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    for _ in range(600):
        if not stores.open_uploads(path):
            break
        await asyncio.sleep(0.05)
    assert (stores.open_uploads(path), path.read_text()) == ([], "old")


async def test_cancelling_a_request_closes_its_connection(silent_server):
    task = asyncio.create_task(BlobPath("s3://acme/f").aio.write_bytes(b"x"))
    connection, _ = await asyncio.to_thread(silent_server.accept)
    task.cancel()
    with connection:
        connection.settimeout(60)
        while await asyncio.to_thread(connection.recv, 1 << 16):
            pass
    assert task.cancelled()


async def test_many_calls_take_no_threads_and_progress_comes_on_the_loop(seaweedfs, tmp_path):
    paths, before = [seaweedfs / str(number) for number in range(300)], threading.active_count()
    await asyncio.gather(*(path.aio.write_text(path.name) for path in paths))
    texts = await asyncio.gather(*(path.aio.read_text() for path in paths))
    assert (texts, threading.active_count()) == ([path.name for path in paths], before)
    told = []
    await seaweedfs.aio.copy_tree(
        tmp_path, progress=lambda it: told.append((it.files, threading.current_thread()))
    )
    assert told[-1] == (300, threading.main_thread())


async def test_each_end_keeps_its_client_and_no_override_is_bypassed(moto, tmp_path):
    class Logged(S3BlobPath):
        def download(self, handle):
            super().download(handle)

    (source := (moto / "f").with_client(Client(stand_in=tmp_path))).write_text("across")
    await source.aio.cp(moto / "f")
    assert (moto / "f").read_text() == "across"
    with pytest.raises(blobpath.Unsupported, match="overridden"):
        await Logged(moto / "f").aio.read_bytes()


def test_loops_come_and_go(stand_in):
    (stand_in / "f").write_text("x")
    for _ in range(3):
        assert asyncio.run((stand_in / "f").aio.read_text()) == "x"


def test_a_process_may_end_with_calls_under_way(start_python):
    program = """
        import asyncio, socket, blobpath
        server = socket.create_server(("127.0.0.1", 0))
        client = blobpath.Client(endpoint_url=f"http://127.0.0.1:{server.getsockname()[1]}")
        loop = asyncio.new_event_loop()
        task = loop.create_task(blobpath.BlobPath("s3://b/k", client=client).aio.read_bytes())
        loop.run_until_complete(asyncio.sleep(0.2))
        print(task.done())
    """
    process = start_python(program)
    assert (process.communicate()[0], process.returncode) == ("False\n", 0)


def test_an_edit_is_stored_on_close_and_only_if_nothing_has_failed(stand_in):
    blob = stand_in / "notes.txt"
    blob.write_text("one\ntwo\n", metadata={"by": "ana"})

    async def edit(meanwhile):
        async with blob.aio.open("r+") as file:
            line = await file.readline()
            file.seek(0)
            await file.write(line.upper() + "!")
            await file.truncate()
            meanwhile()

    with pytest.raises(ZeroDivisionError):
        asyncio.run(edit(lambda: 1 / 0))
    assert blob.read_text() == "one\ntwo\n"
    asyncio.run(edit(lambda: None))
    assert (blob.read_text(), blob.stat().metadata) == ("ONE\n!", {"by": "ana"})
    with pytest.raises(blobpath.PreconditionFailed):
        asyncio.run(edit(lambda: blob.write_text("theirs")))
    assert blob.read_text() == "theirs"
