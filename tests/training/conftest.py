import sys
from types import SimpleNamespace

import pytest

from dpp_env import load_game
from dpp_training import Settings, train
from dpp_training._runs import registry as algorithms


@pytest.fixture(scope="session")
def town():
    """Three goals behind a trunk that is no goal's shortest way, with two-way streets."""
    trunk = [["s", "m", 3], ["m", "n", 3], ["n", "a", 1], ["n", "b", 2], ["n", "c", 1]]
    direct = [["s", "a", 6], ["s", "b", 7], ["m", "c", 3.5]]
    return load_game({"edges": trunk + direct, "start": "s", "goals": ["a", "b", "c"]})


@pytest.fixture(scope="session")
def finished(town, tmp_path_factory):
    """A run of four checkpoints. Copy its folder before changing it."""
    settings = Settings(seed=3, steps=4 * 16_384)
    return train(town, tmp_path_factory.mktemp("finished"), settings, cores=1)


@pytest.fixture
def registry(monkeypatch):
    """What the test registers is forgotten afterwards, or at `forget()`."""
    paths = dict(algorithms._import_paths)

    def forget():
        algorithms._import_paths = dict(paths)
        algorithms._refresh_names()

    monkeypatch.setattr(sys, "path", list(sys.path))
    yield SimpleNamespace(forget=forget)
    forget()


@pytest.fixture
def scheduler(tmp_path):
    """The address of a cluster of one worker, in this process and on loopback."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        yield cluster.scheduler_address
