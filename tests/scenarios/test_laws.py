"""Two laws over random calls: all surfaces end in the same state, and no bytes vanish unasked."""

import pytest

import table
from accounting import lost
from generator import Generator, files_in, folders_in, folders_of
from player import Player
from scenario import PATHS, features_of
from stage import Stage

CALLS = 10
# MinIO lists no `p/f` beside a blob `p`, so a state with both could not be seen there.
SHARES_NAMES = {"stand-in": True, "MinIO": False, "Azurite": True}


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        first, count = map(metafunc.config.getoption, ["first_seed", "seeds"])
        metafunc.parametrize("seed", range(first, first + count))


def meets_a_shared_name(call, blobs):
    """Whether a call passes a blob as if that were a folder, or uses a folder's name for a blob."""
    files, folders = set(files_in(blobs)), set(folders_in(blobs))
    names = [call[member] for member in PATHS if member in call]
    if call["op"] == "mkdir":
        names = [f"{call['path']}/"]
    if call["op"] == "write" and call["path"] in folders:
        return True
    is_inside = any(f"{shared}/".startswith(f"{it}/") for shared in files & folders for it in names)
    return is_inside or any(not files.isdisjoint(folders_of(name)) for name in names)


@pytest.mark.parametrize("store", SHARES_NAMES)
def test_surfaces_agree_and_lose_nothing(store, seed):
    generator = Generator(f"{store} {seed}", SHARES_NAMES[store])
    stages = {surface: Stage(store) for surface in table.surfaces_with({store})}
    blobs = generator.blobs()
    for stage in stages.values():
        stage.change(blobs)
    for _ in range(CALLS):
        call = generator.call(blobs)
        features = features_of(call) | {store}
        if store != "stand-in" and meets_a_shared_name(call, blobs):
            features.add("shared names")
        if call["op"] == "mkdir" and call["path"] in folders_in(blobs):
            features.add("marking a full folder")
        able, states = table.surfaces_with(features), {}
        print(f"\nbefore = {blobs}\ncall = {call}")
        for surface, stage in stages.items():
            # Where a surface lacks the call, another keeps its folder in step.
            player = surface if surface in able else able[0]
            print(player, Player(player, stage).ask(call).get("message", "succeeds"))
            states[surface] = stage.texts()
            assert not lost(call, blobs, states[surface]), f"{player} has left {states[surface]}"
        blobs = states[able[0]]
        for surface, state in states.items():
            assert state == blobs, f"{surface} differs from {able[0]}"


@pytest.mark.parametrize(
    ("call", "after", "names"),
    [
        ({"op": "move_tree", "from": "d", "to": "d/old"}, {"e/b": "3"}, ["d/a", "d/b"]),
        (
            {"op": "move", "from": "e/b", "to": "d/", "create_only": True},
            {"d/a": "1", "d/b": "3"},
            ["d/b"],
        ),
        ({"op": "copy", "from": "d/b", "to": "e/b"}, {"d/a": "1", "d/b": "2", "e/b": ""}, ["e/b"]),
        ({"op": "delete_tree", "path": "d", "exclude": ["a"]}, {"e/b": "3"}, ["d/a"]),
        ({"op": "sync", "from": "x", "to": "e", "delete": True}, {"d/a": "1", "d/b": "2"}, ["e/b"]),
        ({"op": "sync", "from": "e", "to": "d", "delete": True}, {"d/b": "3", "e/b": "3"}, []),
    ],
)
def test_the_second_law_sees_a_loss(call, after, names):
    assert lost(call, {"d/a": "1", "d/b": "2", "e/b": "3"}, after) == names
