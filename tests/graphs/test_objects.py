"""Arrays and tables from Python."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.graphs.fixed_point import rounding_problem
from sweep.graphs.generators import generate
from sweep.graphs.readers.objects import as_graph
from tests.support import small_spec

NAMES, MIXED = list("pqrst"), [3, 0, 4, 1, 2]
RIGHT = generate("euclidean", 5, 0)
W, D = (pd.DataFrame(matrix, NAMES, NAMES) for matrix in (RIGHT.weights, RIGHT.demands))
PLACES = pd.DataFrame(RIGHT.positions, NAMES, ["x", "y"])


@pytest.mark.parametrize(
    "given",
    [
        {"weights": W, "demands": D.iloc[MIXED, MIXED], "positions": PLACES.iloc[MIXED, ::-1]},
        {"weights": W.iloc[MIXED], "demands": D.iloc[::-1, MIXED]},
        {"weights": W.reset_index(drop=True), "demands": D.iloc[MIXED, MIXED].reset_index(drop=True)},
        {"weights": W.iloc[MIXED, MIXED], "demands": D, "names": NAMES},
        {"weights": W.to_numpy(), "demands": D.iloc[MIXED, MIXED], "names": NAMES},
        {"weights": W, "demands": pd.DataFrame(RIGHT.demands)},
        {"weights": xr.DataArray(W), "demands": xr.DataArray(D.iloc[MIXED, MIXED])},
        {"weights": pd.DataFrame(RIGHT.weights), "demands": pd.DataFrame(RIGHT.demands).iloc[MIXED, MIXED]},
        {"weights": W.set_axis(range(1, 6)).set_axis(list("12345"), axis=1).iloc[MIXED], "demands": D.values},
    ],
)
def test_labelled_tables_are_matched_by_label(given):
    graph = as_graph(given)
    assert graph.digest == RIGHT.digest
    assert "positions" not in given or (graph.positions == RIGHT.positions).all()


def test_demands_may_leave_nodes_out():
    graph = as_graph({"weights": W, "demands": D.loc[["t", "p"], ["q"]]})
    assert graph.demands.sum() / 2 == D.q.t + D.q.p and "leave out" in graph.notes[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"weights": W, "demands": D.rename(index={"p": "P"}, columns={"p": "P"})},
            "no node 'P'; did you mean 'p'",
        ),
        ({"weights": W.rename(index={"p": "x"})}, "row 'x' has no column"),
        ({"weights": W.rename(columns={"p": "q"})}, "'q' is used twice"),
        ({"weights": np.ma.masked_greater(RIGHT.weights, 5)}, "masked"),
        ({"weights": RIGHT.weights + 1j}, "complex"),
    ],
)
def test_tables_that_do_not_match_are_refused(given, message):
    with pytest.raises(sweep.InputError, match=message):
        as_graph(given)


def test_demands_are_never_rounded_away():
    weights = np.array([[0, 0, 5, 9], [0, 0, 4, 9], [5, 4, 0, 2], [9, 9, 2, 0]], float)
    demands = np.triu(np.full((4, 4), 0.01), 1)
    demands[0, 1] = 1e15
    given = {"weights": weights, "demands": demands}
    for use in (sweep.solve, lambda graph: sweep.plan(small_spec(instances=[{"graphs": {"g": graph}}]))):
        with pytest.raises(sweep.InputError, match=r"beside 1e\+15, the 0.01 .* would be rounded"):
            use(given)
    demands[0, 1] = 1e3
    assert sweep.solve(given).cost == pytest.approx(0.22, rel=1e-9)


def test_demands_too_small_to_matter_are_no_obstacle():
    gravity = as_graph({"weights": RIGHT.weights, "demands": np.exp(-20 * RIGHT.weights)})
    assert rounding_problem(gravity) is None and rounding_problem(generate("random", 600, 0)) is None
