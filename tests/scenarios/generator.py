"""Random calls, from a seed, on a few trees that overlap and have odd names."""

import itertools
import random

FOLDERS = ["d", "d2", "d e", "d[1]", "d.x", "%2F", "é"]
FILES = [
    *("f", "f.txt", "r[1].csv", "r1.csv", "a b", "a%20b", "a+b", "r#1", "q?", "*", "{a,b}", "-n"),
    *(".hidden", "a&b=c", "<x>", "caf\u00e9", "cafe\u0301"),
]
TREES = "copy_tree", "move_tree", "sync"
OPS = [
    *TREES,
    *TREES,
    "delete_tree",
    "copy",
    "move",
    "rename",
    "write",
    "append",
    "delete",
    "mkdir",
]


def folders_of(name):
    """The folders on the way to a name: `a` and `a/b`, for `a/b/c` and for `a/b/`."""
    return [name[:at] for at, letter in enumerate(name) if letter == "/"]


def files_in(blobs):
    return sorted(name for name in blobs if not name.endswith("/"))


def folders_in(blobs):
    return sorted({folder for name in blobs for folder in folders_of(name)})


class Generator:
    """Every text that it writes is new, so that any bytes can be traced."""

    def __init__(self, seed, shares_names):
        self._random, self._serial = random.Random(seed), itertools.count()
        self._folders = self._random.sample(FOLDERS, 2)
        self._files = self._random.sample(FILES, 4)
        # The name of a folder as that of a file, so that calls run into what is in their way.
        self._clashing = self._folders[:1] * 2 if shares_names else []

    def _text(self):
        return f"<{next(self._serial)}>"

    def _new_folder(self):
        return "/".join(self._random.choices(self._folders, k=self._random.choice([1, 1, 2, 2, 3])))

    def _new_file(self, more_names=()):
        return f"{self._new_folder()}/{self._random.choice([*self._files, *more_names])}"

    def _mostly(self, existing):
        """One of these or, now and then, a name that is missing."""
        is_found = existing and self._random.random() < 0.93
        return self._random.choice(existing) if is_found else "gone"

    def _maybe(self, **options):
        """At most one of these options."""
        name = self._random.choice([*options, None, None])
        return {name: options[name]} if name else {}

    def blobs(self):
        blobs = {self._new_file(): self._text() for _ in range(8)}
        return blobs | {f"{self._new_folder()}/": ""}

    def call(self, blobs):
        """A call on what is there. One that follows an empty state writes."""
        op = self._random.choice(OPS) if files_in(blobs) else "write"
        return {"op": op} | self._arguments(op, files_in(blobs), folders_in(blobs))

    def _arguments(self, op, files, folders):
        choose = self._random.choice
        file, folder = self._mostly(files), self._mostly(folders)
        target = choose([self._new_file(), self._new_file(self._clashing), *files[:1], *files[-1:]])
        literal = "".join(f"[{it}]" if it in "*?[{" else it for it in choose(self._files))
        patterns = {"exclude": [literal]}
        match op:
            case "write":
                return {"path": target, "text": self._text()} | self._maybe(create_only=True)
            case "append":
                return {"path": choose(files), "text": self._text()}
            case "delete":
                return {"path": file}
            case "mkdir":
                return {"path": self._new_folder()}
            case "delete_tree":
                return {"path": folder} | self._maybe(**patterns)
            case "copy" | "move":
                to = choose([target, target, f"{self._new_folder()}/"])
                return {"from": file, "to": to} | self._maybe(create_only=True)
            case "rename":
                ends = choose([(file, target), (folder, self._new_folder())])
                return dict(zip(("from", "to"), ends, strict=True))
        # A folder's contents may go up, onto names that are still to be taken.
        ends = {"from": folder, "to": choose([self._new_folder(), *folders_of(folder)[-1:]])}
        if op == "sync":
            return ends | {"delete": True} | self._maybe(**patterns)
        return ends | self._maybe(create_only=True, skip_existing=True, **patterns)
