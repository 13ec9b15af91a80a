"""A pytest plugin, which pytest loads by itself once the package is installed."""

import pytest

from blobpath._native import StandIn

__all__ = ["blob_stand_in"]


@pytest.fixture
def blob_stand_in(
    tmp_path_factory: pytest.TempPathFactory, monkeypatch: pytest.MonkeyPatch
) -> StandIn:
    """Keeps every cloud's blobs in an empty folder for one test, in its child processes too."""
    stand_in = StandIn(tmp_path_factory.mktemp("blob-stand-in"))
    monkeypatch.setenv("BLOB_PATH_STAND_IN", str(stand_in.folder))
    monkeypatch.setenv("BLOB_PATH_STATE_DIR", str(tmp_path_factory.mktemp("blob-state")))
    return stand_in
