"""The core module, called from C. bindings/core/test builds the programs that these tests run."""

import json
import re
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from extract import core_module, sections

REPOSITORY = Path(__file__).parents[3]
CORE = REPOSITORY / "bindings/core"
BUILT = REPOSITORY / "target/core"
COMPONENT = (REPOSITORY / "host/components/paths.wasm").read_bytes()
MODULE = (CORE / "paths.core.wasm").read_bytes()
PAGE = (REPOSITORY / "docs/other-languages.md").read_text("utf-8")
IMPORT_SECTION = 2

Json = dict[str, Any]


class Driver:
    """A running driver.c, whose first comment describes the requests."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin
        assert process.stdout
        self.requests, self.answers = process.stdin, process.stdout

    def ask(self, *words: str | bytes) -> Json:
        self.requests.write(struct.pack("=I", len(words)))
        for word in words:
            data = word.encode() if isinstance(word, str) else word
            self.requests.write(struct.pack("=I", len(data)) + data)
        self.requests.flush()
        answer: Json = json.loads(self.answers.readline().decode())
        return answer


@pytest.fixture
def driver() -> Iterator[Driver]:
    pipe = subprocess.PIPE
    with subprocess.Popen([BUILT / "driver"], stdin=pipe, stdout=pipe) as process:
        yield Driver(process)
    assert process.returncode == 0


def vectors(name: str) -> list[Json]:
    rows = (REPOSITORY / "tests/vectors" / name).read_bytes().splitlines()
    assert rows
    return [json.loads(row) for row in rows]


def pick(answer: Json, *names: str) -> Json:
    return {name: answer[name] for name in names}


def block_on_the_page(language: str) -> str:
    [block] = re.findall(rf"^```{language}\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)
    return str(block)


def test_the_module_is_the_one_in_the_component() -> None:
    is_current = core_module(COMPONENT) == MODULE
    assert is_current, "paths.core.wasm is stale: run scripts/build-guest"


def test_the_module_imports_nothing() -> None:
    assert IMPORT_SECTION not in dict(sections(MODULE))


@pytest.mark.parametrize(
    ("binary", "problem"),
    [
        (MODULE, "not a WebAssembly component"),
        (COMPONENT[:8], "has 0 core modules"),
        (COMPONENT + COMPONENT[8:], "has 2 core modules"),
        (COMPONENT[:-1], "ends inside a section"),
    ],
    ids=["module", "empty", "doubled", "cut"],
)
def test_extracting_needs_a_whole_component_with_one_module(binary: bytes, problem: str) -> None:
    with pytest.raises(ValueError, match=problem):
        core_module(binary)


@pytest.mark.parametrize("row", vectors("paths.jsonl"))
def test_a_text_parses_as_its_vector_says(driver: Driver, row: Json) -> None:
    path = driver.ask("parse", row["text"])
    if "error" in path:
        answer = pick(path, "error")
    else:
        answer = pick(path, "uri", "record", "name", "stem", "suffix")
        answer["parent"] = path["parent"]["uri"]
    assert {"text": row["text"], **answer} == row


@pytest.mark.parametrize("row", vectors("python-blob-path.jsonl"))
def test_a_record_reads_as_its_vector_says(driver: Driver, row: Json) -> None:
    record = json.dumps(row["record"])
    path = driver.ask("deserialise", record)
    assert row == {
        **pick(path, "record", "key", "name", "stem", "suffix", "suffixes"),
        "parent": path["parent"]["record"],
        "joined_with_x.txt": driver.ask("join", record, "x.txt")["record"],
    }


@pytest.mark.parametrize("name", ["a\0b", "\0", "é", "日本語", "😀", "\x80\ud7ff\ue000\U0010ffff"])
def test_a_key_keeps_nul_and_non_ascii_characters(driver: Driver, name: str) -> None:
    key = f"{name}/{name}.csv"
    path = driver.ask("parse", f"s3://acme/{key}")
    assert pick(path, "uri", "key", "stem") == {"uri": f"s3://acme/{key}", "key": key, "stem": name}
    assert path["record"]["payload"]["object_key"] == [name, f"{name}.csv"]
    assert driver.ask("deserialise", json.dumps(path["record"], ensure_ascii=False)) == path
    assert driver.ask("join", path["parent"]["uri"], f"{name}.csv") == path


def test_defaults_fill_the_fields_that_a_uri_lacks(driver: Driver) -> None:
    defaults = ["region", "eu-west-1", "storage_account", "acme"]
    assert driver.ask("parse", "s3://logs/a", *defaults)["fields"] == ["logs", "eu-west-1"]
    assert driver.ask("parse", "az://logs/a", *defaults)["fields"] == ["acme", "logs"]


def test_an_error_comes_with_its_message_path_and_hint(driver: Driver) -> None:
    error = driver.ask("parse", "az://box/é")
    assert error["error"] == "missing-variable"
    assert "AZURE_BLOB_STORAGE_ACCOUNT is not set" in error["message"]
    assert pick(error, "path", "code") == {"path": "az://box/é", "code": None}
    assert error["hint"] == "set it, or give the storage_account in the path"
    assert driver.ask("parse", "gs://box/é")["key"] == "é"


def test_error_kinds_are_in_the_order_of_the_contract() -> None:
    contract = (REPOSITORY / "wit/types.wit").read_text("utf-8")
    cases = contract.split("enum error-kind {")[1].split("}")[0]
    table = (CORE / "blob_path.c").read_text("utf-8").split("ERROR_KINDS[] = {")[1].split("}")[0]
    kinds = re.findall(r"^ *([a-z-]+),$", cases, re.MULTILINE)
    assert re.findall(r'"([a-z-]+)"', table) == kinds
    on_the_page = re.findall(r"(\d+)\sis\s`([a-z-]+)`", PAGE)
    assert on_the_page
    assert all(kinds[int(number)] == kind for number, kind in on_the_page)


@pytest.mark.parametrize(
    "wrong", ["80", "ff", "c3", "c328", "c080", "e08080", "eda080", "f0808080", "f4908080"]
)
def test_text_that_is_not_utf8_is_refused(driver: Driver, wrong: str) -> None:
    text = bytes.fromhex(wrong)
    for answer in [
        driver.ask("parse", b"s3://acme/" + text),
        driver.ask("parse", "s3://acme/a", "region", text),
        driver.ask("deserialise", text),
        driver.ask("join", "s3://acme", text),
    ]:
        assert (answer["error"], answer["message"]) == ("invalid-path", "the text is not UTF-8")


def test_a_call_survives_the_memory_growing(driver: Driver) -> None:
    before = driver.ask("memory")["bytes"]
    assert driver.ask("deserialise", "[" * 2 * before)["error"] == "limit-exceeded"
    assert driver.ask("memory")["bytes"] > before
    assert driver.ask("parse", "s3://acme/a")["key"] == "a"


def test_repeated_calls_do_not_grow_the_memory(driver: Driver) -> None:
    name = "a" * 300 + "." + "b" * 300

    def size_after(rounds: int) -> int:
        for _ in range(rounds):
            path = driver.ask("join", f"s3://acme/{name}", name)
            assert driver.ask("deserialise", json.dumps(path["record"])) == path
            assert "error" in driver.ask("parse", f"az://box/{name}", "region", "eu-west-1")
        return int(driver.ask("memory")["bytes"])

    assert size_after(10) == size_after(500)


def test_the_page_shows_the_example_and_what_it_prints() -> None:
    assert block_on_the_page("c") in (CORE / "example.c").read_text("utf-8")
    printed = subprocess.run([BUILT / "example"], check=True, capture_output=True).stdout
    assert printed.decode() == block_on_the_page("text")
