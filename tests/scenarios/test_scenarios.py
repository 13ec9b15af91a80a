"""Plays each scenario on each of its stores, through each surface that has all that it needs."""

import time

import pytest

import table
from player import Player
from scenario import SCENARIOS, as_list
from stage import Stage, as_blob, text_of

CASES = [
    pytest.param(scenario, store, surface, id=f"{scenario.name}/{store}/{surface}")
    for scenario in SCENARIOS
    for store in scenario.on
    for surface in table.surfaces_with(scenario.features | {store})
]


def is_as_expected(member, given, expected):
    if member == "errors":
        # An exit status can stand for two kinds, which the runner joins with a bar.
        pairs = zip(sorted(given), sorted(expected), strict=False)
        return len(given) == len(expected) and all(it in kinds.split("|") for kinds, it in pairs)
    if member in ("dropped", "warnings"):
        is_named = (any(part.lower() in line.lower() for line in given) for part in expected)
        return len(given) == len(expected) and all(is_named)
    if member in ("names", "capabilities"):
        return sorted(given) == sorted(expected)
    return given == (text_of(expected) if member == "text" else expected)


def check_answer(surface, answer, expected):
    answer = {"errors": []} | answer
    for member, value in ({"errors": []} | expected).items():
        if f"answer.{member}" not in table.lacked_by(surface):
            is_right = member in answer and is_as_expected(member, answer[member], value)
            assert is_right, f"{member} is not {value!r} in {answer!r:.1000}"


def check_blobs(stage, expected):
    assert sorted(stage.listing()) == sorted(expected)
    for name, blob in expected.items():
        found = stage.inspect(name, members := as_blob(blob))
        # pytest would take long to show how two large texts differ.
        is_right = found == members
        assert is_right, f"{name} is {found!r:.1000}"


def times_to_outlast(stage, names):
    """The blobs' times, once a new time would be a later one. Some stores keep whole seconds."""
    times = {name: stage.listing()[name].time for name in names}
    for old in times.values():
        time.sleep(max(0, old + (1.05 if old.is_integer() else 0.05) - time.time()))
    return times


@pytest.mark.parametrize(("scenario", "store", "surface"), CASES)
def test(scenario, store, surface):
    stage, blobs = Stage(store), scenario.before
    stage.change(blobs)
    is_watched = any(step.is_watched for step in scenario.steps)
    player = Player(surface, stage, scenario.client, is_watched)
    for step in scenario.steps:
        stage.change(step.change)
        old_times = times_to_outlast(stage, step.renewed)
        if is_watched:
            player.proxy.arm(stage, as_list(step.fault))

        answer = player.ask(step.call)

        check_answer(surface, answer, step.answer)
        blobs = blobs | step.change if step.after is None else step.after
        check_blobs(stage, {name: blob for name, blob in blobs.items() if blob is not False})
        for name, old in old_times.items():
            assert stage.listing()[name].time > old, f"{name} has its old time"
        if is_watched:
            assert all(fault.met for fault in player.proxy.faults), "no request met a fault"
        if step.most_downloaded is not None:
            assert player.proxy.downloaded <= step.most_downloaded
