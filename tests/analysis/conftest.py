import numpy as np
import pytest
import xarray as xr

import sweep
from tests import oracles
from tests.support import run_here, small_spec

AWKWARD = ["<b>", "a_b%", "=1+1", "_$x^$ | [y]"]


@pytest.fixture(scope="session")
def half_finished_store(tmp_path_factory):
    """Seed 4 is done for one operator alone, and labels are hard to quote."""
    named = {"weights": oracles.awkward_graph("real", 4).weights, "names": ["Köln", "=A1", "$x^$", "<i>"]}
    groups = [
        {"generate": "euclidean", "n": 9, "count": 3},
        {"graphs": {"$a^$ <i>": named}, "demands": "unit"},
    ]
    settings = [{}, {"mutation": "heuristic"}, {"encoding": "netkey"}, {"mu": 5}]
    spec = small_spec(seeds=4, steps=400, instances=[group | {"optimum": "solve"} for group in groups])
    store = tmp_path_factory.mktemp("analysis") / "store.zarr"
    run_here(spec | {"operators": dict(zip(AWKWARD, settings, strict=True))}, store)
    run_here(spec | {"operators": {AWKWARD[0]: {}}, "seeds": 5}, store)
    return store


@pytest.fixture
def ds(half_finished_store):
    return sweep.open(half_finished_store)


def synthetic(costs, optimum=np.nan, best_step=1):
    """A Dataset with these costs [instance, operator, seed]."""
    costs, dims = np.asarray(costs, float), ("instance", "operator", "seed")
    count, operators, seeds = costs.shape
    variables = {
        "best_cost": (dims, costs),
        "best_step": (dims, np.broadcast_to(best_step, costs.shape)),
        "status": (dims, 1 - np.isnan(costs)),
        "optimum_cost": ("instance", np.full(count, optimum)),
    }
    coords = {
        "instance": np.arange(count),
        "operator": list("abcdefgh"[:operators]) if operators <= 8 else list(map(str, range(operators))),
        "seed": np.arange(seeds),
    }
    extra = {
        "steps": (dims[:2], np.full((count, operators), 100)),
        "operator_index": ("operator", np.arange(operators)),
    }
    return xr.Dataset(variables, coords | extra)
