import pytest

import environment
import runners.programs
import stores


def pytest_addoption(parser):
    parser.addoption(
        "--without",
        action="append",
        default=[],
        choices=stores.SERVERS,
        help="leave out what is played on this server",
    )
    parser.addoption("--seeds", type=int, default=4, help="how many random runs each store gets")
    parser.addoption("--first-seed", type=int, default=0)


def pytest_collection_modifyitems(config, items):
    def store_of(item):
        return item.callspec.params.get("store") if hasattr(item, "callspec") else None

    without = config.getoption("without")
    config.hook.pytest_deselected(items=[it for it in items if store_of(it) in without])
    items[:] = [it for it in items if store_of(it) not in without]


@pytest.fixture(scope="session", autouse=True)
def loopback_only():
    environment.seal()
    yield
    runners.programs.stop_all()
