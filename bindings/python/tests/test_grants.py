"""Each end of a transfer answers to its own client's grants."""

import itertools
import pickle

import pytest

from blobpath import BlobPathError, Cache, Client, Grants, LimitExceeded, PermissionDenied

EVERYTHING = "read,list,write,delete"
TRANSFERS = {
    "cp": lambda source, target: (source / "f").cp(target / "f"),
    "move": lambda source, target: (source / "f").move(target / "f"),
    "rename": lambda source, target: (source / "f").rename(target / "f"),
    "copy_tree": lambda source, target: source.copy_tree(target),
    "move_tree": lambda source, target: source.move_tree(target),
    "sync": lambda source, target: source.sync(target),
}


def under(path, allowed, **quotas):
    return path.with_client(Client().with_grants(Grants({path: allowed}, **quotas)))


@pytest.fixture(params=itertools.product(["local", "seaweedfs"], repeat=2), ids="-to-".join)
def ends(request):
    source, target = (request.getfixturevalue(name) for name in request.param)
    (source / "from/f").write_text("text")
    return source / "from", target / "to"


@pytest.mark.parametrize("transfer", TRANSFERS.values(), ids=TRANSFERS)
def test_an_end_that_its_grants_deny_is_left_alone(ends, transfer):
    source, target = ends
    for pair in [
        (under(source, "list,write"), target),
        (source, under(target, "read,list")),
        (under(source, "list,write"), under(target, EVERYTHING)),
        (under(source, EVERYTHING), under(target, "read,list")),
    ]:
        with pytest.raises(BlobPathError, match="no grant allows"):
            transfer(*pair)
        assert (source / "f").read_text() == "text"
        assert not (target / "f").exists()


@pytest.mark.parametrize("transfer", TRANSFERS.values(), ids=TRANSFERS)
@pytest.mark.parametrize("confined", [(True, True), (True, False), (False, True)], ids=str)
def test_an_end_needs_no_grant_for_the_other(ends, transfer, confined):
    transfer(
        *(
            under(end, EVERYTHING) if is_on else end
            for end, is_on in zip(ends, confined, strict=True)
        )
    )
    assert (ends[1] / "f").read_text() == "text"


def test_each_end_is_charged_and_audited_for_its_own_share(ends):
    source, target = ends
    heard = [], []
    reader = under(source, "read", max_bytes_read=7, max_bytes_written=0, audit=heard[0].append)
    writer = under(target, "list,write", max_bytes_read=0, audit=heard[1].append)
    (reader / "f").cp(writer / "f")
    with pytest.raises(LimitExceeded):
        (reader / "f").cp(writer / "g")
    for lines, end in zip(heard, ends, strict=True):
        assert lines
        assert all(f" {end}" in line for line in lines)


def test_a_download_under_other_grants_still_uses_its_cache(seaweedfs, local, tmp_path):
    cache = Cache(tmp_path / "cache")
    (seaweedfs / "f").write_text("text")
    (seaweedfs / "f").with_client(Client(cache=cache)).cp(under(local, EVERYTHING) / "f")
    assert cache.usage().files == 1


def test_a_pickled_local_path_keeps_its_grants(local):
    with pytest.raises(PermissionDenied):
        pickle.loads(pickle.dumps(under(local, "read") / "f")).write_text("text")


@pytest.mark.parametrize("store", ["local", "seaweedfs"])
def test_a_touch_needs_a_grant_to_write(store, request):
    folder = request.getfixturevalue(store)
    (folder / "f").write_text("text")
    before = (folder / "f").stat().st_mtime
    with pytest.raises(PermissionDenied):
        (under(folder, "read,list") / "f").touch()
    assert (folder / "f").stat().st_mtime == before
    (under(folder, EVERYTHING) / "f").touch()
    assert (folder / "f").read_text() == "text"
