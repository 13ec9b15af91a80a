"""The table of what each surface lacks fits the scenarios, the runners and the manual."""

import os

import runners
import table
from scenario import SCENARIOS

PAGE = table.REPOSITORY / "docs/surfaces.md"
# The table lies between the comment that says so and the next heading.
COMMENT_END = "-->\n\n"
NAMES = {name for row in table.ROWS for name in row["names"]}
OPERATIONS = {name for row in table.SECTIONS["Operations"].values() for name in row["names"]}


def test_the_manual_prints_the_table():
    start, _, rest = PAGE.read_text(encoding="utf-8").partition(COMMENT_END)
    page = f"{start}{COMMENT_END}{table.as_markdown()}\n{rest[rest.index('## ') :]}"
    if os.environ.get("BLOB_PATH_TEST_UPDATE"):
        PAGE.write_text(page, encoding="utf-8")
    assert PAGE.read_text(encoding="utf-8") == page


def test_aio_lacks_no_operation_and_nothing_that_a_blocking_path_has():
    assert table.lacked_by("aio") <= table.lacked_by("Python") - OPERATIONS


def test_the_table_names_the_surfaces_that_have_runners():
    assert list(runners.BY_SURFACE) == table.SURFACES
    assert {surface for row in table.ROWS for surface in row["lacking"]} <= set(table.SURFACES)


def test_every_name_of_the_table_is_in_a_scenario():
    steps = [step for scenario in SCENARIOS for step in scenario.steps]
    used = {name for scenario in SCENARIOS for name in (*scenario.features, *scenario.on)}
    assert NAMES - used - {f"answer.{member}" for step in steps for member in step.answer} == set()


def test_every_operation_and_need_of_a_scenario_is_in_the_table():
    assert {step.call["op"] for scenario in SCENARIOS for step in scenario.steps} <= OPERATIONS
    assert {need for scenario in SCENARIOS for need in scenario.needs} <= NAMES


def test_every_scenario_is_played_on_each_of_its_stores():
    idle = [
        (it.name, on)
        for it in SCENARIOS
        for on in it.on
        if not table.surfaces_with(it.features | {on})
    ]
    assert idle == []
