import math
import os

import pytest

import sweep
from sweep.execution.crashes import KILLED
from tests.support import THOROUGH, assert_same_results, in_memory, small_spec

PLUGIN = """
import math
import sweep

@sweep.objective
def leaves(tree, graph):
    return math.fsum([{} * len(set(tree))])
"""


@sweep.mutation
def fails_on_nine_nodes(tree, graph, rng):
    if math.fsum([graph.n]) == 9:
        raise RuntimeError("not nine")


@sweep.initialisation
def kills(tree, graph, rng, at_nodes=0):
    if graph.n >= at_nodes:
        os._exit(1)
    tree[1:] = 0


def with_operator(spec, **settings):
    return spec | {"operators": spec["operators"] | {"odd": settings}}


def test_a_raising_replicate_spares_its_batch_and_is_retried(client, tmp_path, capsys):
    store, spec = tmp_path / "s", with_operator(small_spec(), mutation=fails_on_nine_nodes)
    with pytest.warns(sweep.SweepWarning, match="6 cells failed"):
        ds = sweep.run(spec, store, client=client)
    said = capsys.readouterr().err
    assert "Failed: odd on euclidean-n9-" in said and "plain Python, which is slow" in said
    assert ((ds.status == 2) == (ds.operator == "odd") & (ds.n == 9)).all() and (ds.status > 0).all()
    assert "RuntimeError: not nine" in ds.error.values[-1, -1, -1]
    assert [(f["operator"], f["count"]) for f in sweep.status(store)["failures"]] == [("odd", 6)]
    assert sweep.plan(spec, store).cells_to_do == 6
    with pytest.raises(sweep.IncompleteRun, match=r"first failure: .*not nine"):
        sweep.run(spec, store, client=client, fail_fast=True)


def test_an_operator_without_results_may_be_mended(client, tmp_path):
    spec = small_spec(instances=[{"generate": "random", "n": 9}])
    with pytest.warns(sweep.SweepWarning):
        sweep.run(with_operator(spec, mutation=fails_on_nine_nodes), tmp_path / "s", client=client)
    ds = sweep.run(with_operator(spec, mutation="none"), tmp_path / "s", client=client)
    assert (ds.status == 1).all() and (ds.error == "").all() and ds.mutation.values[-1] == "none"


def test_a_replicate_that_kills_its_worker_is_isolated(tmp_path):
    spec = small_spec(seeds=1, instances=[{"generate": "random", "n": [5, 6, 7, 8]}])
    with pytest.warns(sweep.SweepWarning, match="1 cell failed"):
        ds = sweep.run(with_operator(spec, init=kills, at_nodes=8), workers=2)
    assert ((ds.status == 1) == (ds.operator != "odd") | (ds.n < 8)).all()
    assert ds.error.values[-1, -1].tolist() == [KILLED]
    assert_same_results(ds, in_memory(spec, tmp_path))


@pytest.mark.skipif(not THOROUGH, reason="takes a minute; test_crashes.py covers its logic")
def test_an_operator_that_always_kills_is_given_up():
    with pytest.warns(sweep.SweepWarning, match="400 cells failed"):
        ds = sweep.run(with_operator(small_spec(seeds=100), init=kills), workers=2)
    assert (ds.error == KILLED).sum() <= 6 and (ds.status.sel(operator=["plain", "biased"]) == 1).all()


def test_an_edited_plugin_is_refused_and_a_strangers_needs_trust(client, tmp_path, monkeypatch):
    module, store = tmp_path / "mine.py", tmp_path / "s"
    spec = small_spec(problem="leaves", plugins=[str(module)], steps=5)
    module.write_text(PLUGIN.format(1))
    sweep.run(spec, store, client=client)
    module.write_text(PLUGIN.format(2))
    with pytest.raises(sweep.InputError, match=r"source of its custom objective differs:\n-.*1 \* len"):
        sweep.run(spec, store, client=client)
    assert sweep.verify(store, client=client).replayed == 24
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path / "another user"))
    with pytest.raises(sweep.InputError, match="--trust-code"):
        sweep.verify(store, client=client)
    assert sweep.verify(store, client=client, trust_code=True).ok
