"""Fixtures that the tests share with the examples in docstrings."""

import contextlib
import os
import sys

import pytest

from sweep.execution import clusters
from sweep.execution.progress import Progress
from sweep.search.plugins.registry import REGISTERED

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True)
def forgetting_plugins():
    """A plug-in that one test names like a built-in must not reach the next."""
    before = dict(REGISTERED)
    yield
    REGISTERED.clear()
    REGISTERED.update(before)


@pytest.fixture(autouse=True)
def closing_figures():
    """Otherwise pyplot warns of too many in whichever test comes twenty figures later."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def client():
    with clusters.Connection(workers=2).open(Progress()) as cluster:
        yield cluster.client


@pytest.fixture
def shared_cluster(request, monkeypatch):
    """Let calls that would start a local cluster use the one of `client`, which saves seconds each."""
    start = clusters.local_cluster

    def local_cluster(workers, meanwhile):
        monkeypatch.setattr(clusters, "local_cluster", start)
        cluster = request.getfixturevalue("client").cluster
        monkeypatch.setattr(clusters, "local_cluster", local_cluster)
        return contextlib.nullcontext(cluster)

    monkeypatch.setattr(clusters, "local_cluster", local_cluster)


@pytest.fixture(autouse=True)
def example_surroundings(request):
    """Run each docstring's example in an empty folder."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        request.getfixturevalue("shared_cluster")
