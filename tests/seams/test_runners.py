"""A second runner needs no change to the batch, the store or the analysis."""

import numpy as np
import pytest

import sweep
from sweep.graphs.generators import generate
from tests import oracles
from tests.support import assert_same_results, begin_in_format, in_memory, run_here, small_spec

SPEC = small_spec(operators={"plain": {"mu": 10}, "star": {"algorithm": "star"}})


@pytest.mark.parametrize("version", [1, 2])
def test_its_cells_lie_beside_compiled_ones(added, client, version, tmp_path):
    begin_in_format(version, store := tmp_path / "store")
    ds = sweep.run(SPEC, store, client=client).sel(operator=["plain", "star"]).isel(instance=slice(-4, None))
    assert_same_results(ds, in_memory(small_spec(operators={"plain": {"mu": 10}}), tmp_path))
    stars = ds.sel(operator="star").load()
    assert (stars.best_tree == -1).all() and stars.cost_trace.isnull().all()
    for i, s in np.ndindex(stars.status.shape):
        graph, centre = (
            generate("euclidean", int(stars.n[i]), int(stars.instance_index[i])),
            int(stars.centre[i, s]),
        )
        edges = {(min(v, centre), max(v, centre)) for v in range(graph.n) if v != centre}
        assert stars.best_cost[i, s] == pytest.approx(oracles.communication_cost(graph, edges))
    assert sweep.compare(ds).ranks.index.tolist() == ["plain", "star"]
    assert sweep.verify(store, sample=None, client=client).ok
    sweep.report(ds, tmp_path / "report.html")
    assert "star" in (tmp_path / "report.html").read_text()


def test_it_can_be_tuned_against_but_not_replayed(added, client, tmp_path):
    assert sweep.tune(SPEC, tmp_path, budget=40, client=client).best == {"mu": 10}
    with pytest.raises(sweep.SweepError, match="records no improvements"):
        sweep.replay(tmp_path, operator="star", client=client)


def test_cells_that_do_not_repeat_are_not_compared(added, client, tmp_path):
    spec = small_spec(operators={"plain": {"mu": 10}, "dice": {"algorithm": "unseeded-star"}})
    run_here(spec, tmp_path / "a"), run_here(spec, tmp_path / "b")
    found = sweep.verify(tmp_path / "a", sample=None, client=client)
    assert (found.ok, found.replayed, found.unrepeatable) == (True, 12, 12)
    sweep.merge([tmp_path / "a", tmp_path / "b"], tmp_path / "merged")
    assert_same_results(sweep.open(tmp_path / "merged"), sweep.open(tmp_path / "a"))
