"""The command's grammar, as lines that the release accepts and defaults that its help states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .release import REPOSITORY, Shell, write_lines

# Values by the name that the help gives them. Any other name takes free text.
SAMPLES = {
    "N": ["7"],
    "SIZE": ["6MiB", "6291456"],
    "SECONDS": ["7", "0.5"],
    "K=V": ["k=v"],
    "NAME=VALUE": ["k=v"],
    "PART=VALUE": ["name=v"],
    "FIRST-LAST": ["0-9", "5-"],
    "OPS=PREFIX": ["read=s3://acme/"],
    "DIR=PREFIX": ["/in=s3://acme/"],
    "ADDR": ["127.0.0.1:0"],
}
FLAG = re.compile(r" +(?:(-\w), )?(--[\w-]+)(?:\.\.\.)?(?: <(.+?)>)?")
POSITIONAL = re.compile(r" +([<\[])(.+?)[>\]](?: <\2>)*(\.\.\.)?")


@dataclass(frozen=True)
class Item:
    """One entry of the help, with the title of its section."""

    section: str
    text: str

    def values(self, name: str) -> list[str]:
        possible = re.search(r"\[possible values: (.+?)\]", self.text)
        return possible[1].split(", ") if possible else SAMPLES.get(name, ["text"])


def items_of(help_text: str) -> list[Item]:
    items = []
    for section, body in re.findall(r"^(\w[\w ]*):\n((?: .*\n)+)", help_text, re.MULTILINE):
        items += [Item(section, text) for text in re.split(r"\n(?= {2,6}\S)", body)]
    return items


def commands(shell: Shell, words: list[str]) -> Iterator[tuple[list[str], str]]:
    """Every command that runs, with its help."""
    help_text = shell.run(*words, "-h")
    names = [item.text.split()[0] for item in items_of(help_text) if item.section == "Commands"]
    if not names:
        yield words, help_text
    for name in names:
        if name != "help":
            yield from commands(shell, [*words, name])


def aliases(owner: str) -> list[str]:
    """The aliases of each `command` or `arg`. The help hides them, so the source is read."""
    sources = sorted((REPOSITORY / "host/src/cli").rglob("*.rs"))
    pattern = rf'#\[{owner}\([^\]]*?\b(?:visible_)?alias = "(.+?)"'
    return [name for file in sources for name in re.findall(pattern, file.read_text())]


def positionals(help_text: str) -> list[list[str]]:
    """Lists of positional arguments: first the shortest, then each value and each repeat."""
    usage = help_text.partition("Usage: ")[2].splitlines()[0]
    least: list[str] = []
    changes: list[tuple[int, int, list[str]]] = []
    for item in items_of(help_text):
        if item.section == "Arguments" and (found := POSITIONAL.match(item.text)):
            bracket, name, repeats = found.groups()
            values = item.values(name)
            count = usage.count(f"<{name}>") if bracket == "<" else 0
            count += "then the destination" in item.text
            dashes = ["--"] if f"-- <{name}>" in usage else []
            choices = [[value] * max(count, 1) for value in values]
            choices += [values[:1] * (count + 2)] if repeats else []
            changes += [(len(least), count, dashes + choice) for choice in choices]
            least += values[:1] * count
    return [least, *(least[:at] + new + least[at + count :] for at, count, new in changes)]


def spellings(item: Item) -> list[list[str]]:
    """Ways to give a flag, of which the release may refuse some, such as giving it twice."""
    found = FLAG.match(item.text)
    if not found or found[2] == "--help":
        return []
    short, long, name = found.groups()
    if name is None:
        ways = [[flag] for flag in (long, short) if flag]
    else:
        values = item.values(name)
        ways = [[f"{long}={value}"] for value in values] + ([[short, values[0]]] if short else [])
    return [*ways, ways[0] * 2]


def grammar(shell: Shell, pin: Path) -> None:
    def accepts(line: list[str]) -> bool:
        return not shell.attempt("blob-path", *line).stderr.startswith("error:")

    rows: list[dict[str, object]] = []
    every = [*commands(shell, []), *(([it], shell.run(it, "-h")) for it in aliases("command"))]
    other_names = [f"--{name}{value}" for name in aliases("arg") for value in ("", "=text")]
    for index, (words, help_text) in enumerate(every):
        least, *others = positionals(help_text)
        # An argument is shown as optional where a flag can stand in for it.
        if not accepts(words + least) and others:
            least = others[0]
        lines = [words + arguments for arguments in [least, *others]]
        if refused := [line for line in lines if not accepts(line)]:
            raise RuntimeError(f"the help was misread, or SAMPLES lacks a value: {refused}")
        shared, shorts, defaults = [], {}, {}
        for item in items_of(help_text):
            if not (ways := spellings(item)):
                continue
            flag = ways[0][0].partition("=")[0]
            if not accepts(words + ways[0] + least):
                raise RuntimeError(f"SAMPLES lacks a value for {flag}")
            if item.section == "Global options":
                shared += ways[0]
                # One command shows their other spellings for all.
                if index > 0:
                    continue
            # Flags go first, where one that came to take a value would swallow a positional.
            lines += filter(accepts, (words + way + least for way in ways))
            if short := re.match(r" +(-\w),", item.text):
                shorts[flag] = short[1]
            if default := re.search(r"\[default: (\S+)\]", item.text):
                defaults[flag] = default[1]
        lines += filter(accepts, ([*words, flag, *least] for flag in other_names))
        lines += [words + shared + least, shared + words + least]
        unique = list(dict.fromkeys(" ".join(line) for line in lines))
        rows.append({"command": words, "lines": unique, "shorts": shorts, "defaults": defaults})
    write_lines(pin / "grammar.jsonl", rows)
